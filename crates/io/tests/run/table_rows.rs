//! Which rows of a table are draws, in which chains and in which order.

use lowvar_io::{DrawSource, ErrorKind, Input};
use lowvar_testing::seeded;
use proptest::prelude::*;

use crate::assert_refused;
use crate::tables::*;

const LENGTH: usize = 50;
const ROWS: usize = 3 * LENGTH;

/// The draws of three chains, one chain after another.
fn draws() -> Vec<f64> {
    normals(ROWS, 1)
}

fn in_chains(draws: &[f64]) -> Vec<Vec<f64>> {
    draws.chunks(LENGTH).map(<[f64]>::to_vec).collect()
}

/// Those draws with their chain and a counter, in this order.
fn numbered(counter: &str, rows: impl IntoIterator<Item = usize>) -> String {
    let x = draws();
    table(&format!("chain,{counter},x"), rows, |k| {
        format!("{},{},{}", k / LENGTH, k % LENGTH, x[k])
    })
}

fn interleaved() -> impl Iterator<Item = usize> {
    (0..ROWS).map(|k| k % 3 * LENGTH + k / 3)
}

proptest! {
    #![proptest_config(seeded(60))]

    #[test]
    fn shuffled_and_repeated_rows_give_the_run_of_the_ordered_ones(
        seed: u64,
        thinning in 1..1000usize,
        repeats in 0..ROWS / 2,
        counter in prop::sample::select(vec![".iteration", "draw", "Gen", "state", "index"]),
    ) {
        let x = draws();
        let row = |k: usize| {
            format!("{},{},{},{}", k / LENGTH + 9, 7 + thinning * (k % LENGTH), x[k], -x[k])
        };
        let header = format!("chain,{counter},x,grad_x");
        let ordered = plain(&table(&header, 0..ROWS, row));
        let rows = shuffled(ROWS + repeats, seed).into_iter().map(|k| k % ROWS);
        let run = plain(&table(&header, rows, row));
        prop_assert!(run.draws() == ordered.draws() && ordered.warnings().is_empty());
        prop_assert_eq!(names(&run), ["x"]);
        prop_assert_eq!(run.warnings().len(), 1 + usize::from(repeats > 0));
    }

    #[test]
    fn a_discrete_variable_is_no_counter_whatever_it_is_called(
        seed: u64,
        bound in prop::sample::select(vec![2, 5, 40, 300, 1_000_000]),
        name in prop::sample::select(vec!["draw", "state", "iter", "index", "k"]),
    ) {
        let (x, k) = (normals(400, seed), integers(400, bound, seed));
        let run = plain(&table(&format!("{name},x"), 0..400, |row| format!("{},{}", k[row], x[row])));
        prop_assert_eq!(names(&run), [name, "x"]);
        prop_assert!(run.values(1) == [x] && run.warnings().is_empty());
    }
}

#[test]
fn interleaved_chains_are_sound_and_descending_ones_are_turned() {
    let run = plain(&numbered("draw", interleaved()));
    assert_eq!(run.values(0), in_chains(&draws()));
    assert_warnings(&run, &[]);

    let run = plain(&numbered("draw", (0..ROWS).rev()));
    assert_eq!(run.values(0), in_chains(&draws()));
    assert_warnings(&run, &["sorted by the column \"draw\""]);
}

#[test]
fn rows_that_were_written_again_count_once() {
    let resumed = (0..30).chain(20..ROWS);
    let doubled = (0..2 * ROWS).map(|k| k / 2);
    for (text, phrase) in [
        (numbered("iter", resumed), "10 rows repeat"),
        (numbered("iter", doubled), "150 rows repeat"),
    ] {
        let run = plain(&text);
        assert_eq!(run.values(0), in_chains(&draws()));
        assert_warnings(&run, &[phrase]);
    }
}

#[test]
fn rejected_proposals_are_kept_beside_a_count_of_accepted_ones() {
    let x = draws();
    let accepted = |k: usize| k - k / 15;
    let run =
        plain(&table("accepted,x", 0..ROWS, |k| format!("{},{}", accepted(k), x[accepted(k)])));
    assert_eq!(run.draws().total_draws(), ROWS);
}

#[test]
fn a_counter_that_starts_again_begins_a_chain() {
    let x = draws();
    let row = |k: usize| format!("{},{},{}", k + 1, k % LENGTH + 1, x[k]);
    let run = plain(&table(".draw,.iteration,x", 0..ROWS, row));
    assert_eq!(run.values(0), in_chains(&x));
    assert_warnings(&run, &["read as 3 chains"]);

    let run = plain(&table(".draw,.iteration,x", shuffled(ROWS, 1), row));
    assert_eq!(run.values(0), in_chains(&x));
    assert_warnings(&run, &["sorted by the column \".draw\"", "read as 3 chains"]);
}

#[test]
fn discrete_chains_that_agree_by_chance_lose_no_row() {
    let flips = integers(ROWS, 2, 1);
    let run = plain(&table("iter,heads", 0..ROWS, |k| format!("{},{}", k % LENGTH, flips[k])));
    assert_eq!((run.draws().chain_count(), run.draws().total_draws()), (3, ROWS));
}

#[test]
fn an_order_that_cannot_be_known_is_reported() {
    let x = draws();
    for rows in [interleaved().collect(), shuffled(ROWS, 1)] {
        let run = plain(&table("iter,x", rows, |k| format!("{},{}", k % LENGTH, x[k])));
        assert_warnings(&run, &["their order is unknown"]);
    }
    let run = plain(&table("chain,x", shuffled(ROWS, 1), |k| format!("{},{}", k / LENGTH, x[k])));
    assert_warnings(&run, &["too small if the rows were shuffled"]);
}

#[test]
fn an_index_orders_the_rows_unless_a_counter_does() {
    let x = draws();
    let order = shuffled(ROWS, 1);
    let by_index = table(",x", order.clone(), |k| format!("{k},{}", x[k]));
    let renewed = table(",iter,x", 0..ROWS, |k| format!("{k},{},{}", order[k], x[order[k]]));
    let stale = table(",iter,x", 0..ROWS, |k| format!("{},{k},{}", order[k], x[k]));
    for text in [by_index, renewed, stale] {
        assert_eq!(plain(&text).values(0).concat(), x);
    }
}

#[test]
fn the_other_files_follow_the_order_of_the_draws() {
    let x = draws();
    let order = shuffled(ROWS, 1);
    let draws = numbered("draw", order.clone());
    let gradients = table("x", order.clone(), |k| (-x[k]).to_string());
    let values = table("copy", order, |k| x[k].to_string());
    let reader = reader(&draws).gradients([Input::bytes("g", gradients)]);
    let run = reader.values([Input::bytes("f", values)]).read().unwrap();
    assert_eq!(run.values(1), in_chains(&x));
    assert_eq!(run.draws().scores(2).unwrap().column(0)[0], -x[2 * LENGTH]);

    let own = |header, rows: Vec<usize>| table(header, rows, |k| format!("{k},{}", x[k]));
    let outcome =
        with_values(&own("draw,x", (0..ROWS).collect()), &own("draw,f", shuffled(ROWS, 1)));
    assert_refused(outcome, ErrorKind::ShapeMismatch, "different orders");
}

#[test]
fn log_densities_among_the_gradients_follow_the_order_too() {
    let x = draws();
    let order = shuffled(ROWS, 1);
    let log_prob = table("lp__,g_x", order.clone(), |k| format!("{k},{}", -x[k]));
    let reader = reader(&numbered("draw", order)).gradients([Input::bytes("g", log_prob)]);
    let expected: Vec<f64> = (LENGTH..2 * LENGTH).map(|k| k as f64).collect();
    assert_eq!(reader.read().unwrap().log_densities(1), Some(&expected[..]));
}

#[test]
fn flagged_warm_up_is_left_out_and_counted() {
    let x = draws();
    let kept: Vec<Vec<f64>> = in_chains(&x).iter().map(|chain| chain[10..].to_vec()).collect();
    for (name, yes, no) in [
        ("warmup", "1", "0"),
        ("Burn_In", "TRUE", "FALSE"),
        ("tune", "True", "False"),
        ("is_warmup", "yes", "no"),
        ("phase", "warm-up", "sampling"),
    ] {
        let row = |k: usize| match k % LENGTH {
            // What the warm-up holds does not matter, even where it is no number.
            0 => format!("{},0,{yes},nan", k / LENGTH),
            draw => format!("{},{draw},{},{}", k / LENGTH, if draw < 10 { yes } else { no }, x[k]),
        };
        for rows in [(0..ROWS).collect(), interleaved().collect(), shuffled(ROWS, 1)] {
            let run = plain(&table(&format!("chain,draw,{name},x"), rows, row));
            assert!(names(&run) == ["x"] && run.quantities()[0].fault().is_none());
            assert_eq!((run.values(0), run.warm_up_rows()), (kept.clone(), 30));
            assert!(run.warnings()[0].to_string().contains("marks 30 rows as warm-up"));
        }
    }
}

#[test]
fn the_counter_may_start_again_after_the_warm_up() {
    let x = draws();
    let row = |k: usize| format!("{},{},{}", k % 100, u8::from(k < 100), x[k]);
    let run = plain(&table("iteration,warmup,x", 0..ROWS, row));
    assert_eq!(run.values(0), [&x[100..]]);
    assert_warnings(&run, &["marks 100 rows"]);
}

#[test]
fn a_flag_that_is_no_warm_up_leaves_the_rows_alone() {
    let (x, flips) = (draws(), integers(ROWS, 2, 1));
    let with_flags = |name: &str, flag: &dyn Fn(usize) -> u64| {
        reader(&table(&format!("x,{name}"), 0..ROWS, |k| format!("{},{}", x[k], flag(k)))).read()
    };
    let run = with_flags("warmup", &|k| flips[k]).unwrap();
    assert!(names(&run) == ["x", "warmup"] && run.draws().total_draws() == ROWS);
    assert_warnings(&run, &["no row was left out as warm-up"]);
    assert_warnings(&with_flags("tune", &|k| flips[k]).unwrap(), &[]);
    assert_warnings(&with_flags("phase", &|k| u64::from(k < 10)).unwrap(), &[]);
    assert_warnings(&with_flags("warmup", &|_| 0).unwrap(), &[]);
    assert_refused(with_flags("warmup", &|_| 1), ErrorKind::TooFewDraws, "every row as warm-up");
}

#[test]
fn variables_that_share_a_column_are_refused() {
    let x = draws();
    let name = |k: usize| ["a", "b", "c"][k / LENGTH];
    let long = |k: usize| format!("{},1,{},{}", k % LENGTH, name(k), x[k]);
    for text in [
        table("Iteration,Chain,Parameter,value", 0..ROWS, long),
        table(".iteration,.chain,.variable,.value", interleaved(), long),
        table("iter,chain,what,how_much", interleaved(), long),
        table(".draw,i,.variable,.value", 0..ROWS, |k| {
            format!("{},{},b,{}", k % LENGTH, k / LENGTH, x[k])
        }),
        table("name,value", 0..ROWS, |k| format!("{},{}", name(k), x[k])),
        table("variable,value", 0..ROWS, |k| format!("{},{}", k / LENGTH, x[k])),
    ] {
        assert_refused(reader(&text).read(), ErrorKind::Malformed, "long form");
    }
    let coda = |rows| table("", 0..rows, |k| format!("{}  {}", 1001 + 5 * (k % LENGTH), x[k]));
    for text in [&coda(ROWS), "a 1 50\nb 51 100\nc 101 150\n"] {
        assert_refused(reader(text).read(), ErrorKind::Malformed, "CODA");
    }
    // With one variable, nothing is pooled.
    let labelled = table("name,x", 0..LENGTH, |k| format!("draw {k},{}", x[k]));
    for text in [labelled, coda(LENGTH), table("Iteration,Chain,Parameter,value", 0..LENGTH, long)]
    {
        assert_eq!(plain(&text).values(0), [&x[..LENGTH]]);
    }
}
