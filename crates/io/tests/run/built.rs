//! A run that is built from arrays equals the run that is read from a file of the same numbers.

use lowvar_core::RandomStream;
use lowvar_io::{
    Chain, DrawSource, ErrorKind, Estimate, Input, Precision, Reader, Result, Run, RunBuilder,
    Warning, WarningKind,
};
use lowvar_testing::assert_relative;

use crate::{assert_refused, npy, read};

/// The first two chains end inside a block of draws, and the last is shorter than one.
const LENGTHS: [usize; 3] = [600, 301, 7];

/// Two coordinates, their scores and a further quantity.
const HEADER: &str = "a,b,grad_a,grad_b,cost";
type Draw = [f64; 5];

/// Chains of standard normal draws, each changed by `edit(chain, index, draw)`.
fn chains(edit: impl Fn(usize, usize, &mut Draw)) -> Vec<Vec<Draw>> {
    let mut stream = RandomStream::new(1, 0);
    let mut draw = |chain, index| {
        let a = stream.normal();
        let b = stream.normal();
        let mut draw = [a, b, -a, -b, a * b];
        edit(chain, index, &mut draw);
        draw
    };
    let chain = |(chain, &length)| (0..length).map(|index| draw(chain, index)).collect();
    LENGTHS.iter().enumerate().map(chain).collect()
}

fn builder(chains: &[Vec<Draw>]) -> RunBuilder<'static> {
    let mut builder = Run::builder().coordinates(["a", "b"]).quantities(["cost"]);
    for draws in chains {
        let columns = |from: usize, to: usize| -> Vec<f64> {
            draws.iter().flat_map(|draw| draw[from..to].to_vec()).collect()
        };
        builder =
            builder.chain(Chain::new(columns(0, 2)).scores(columns(2, 4)).values(columns(4, 5)));
    }
    builder
}

fn table(chains: &[Vec<Draw>], write: fn(&f64) -> String) -> String {
    let mut table = format!("chain,{HEADER}\n");
    for (chain, draws) in chains.iter().enumerate() {
        for draw in draws {
            table += &format!("{chain},{}\n", draw.each_ref().map(write).join(","));
        }
    }
    table
}

fn exactly(number: &f64) -> String {
    format!("{number:?}")
}

fn kinds(warnings: &[Warning]) -> Vec<WarningKind> {
    warnings.iter().map(Warning::kind).collect()
}

/// The least standard error that each quantity may claim.
fn error_floors(run: &Run) -> Vec<f64> {
    let claim = Estimate::new(0.0, Some(1e-14));
    let floor = |quantity: &lowvar_io::Quantity| quantity.allowing_for_rounding(&claim);
    run.quantities().iter().map(|quantity| floor(quantity).standard_error().unwrap()).collect()
}

#[track_caller]
fn assert_alike(built: &Run, from_file: &Run) {
    assert!(built.draws() == from_file.draws());
    assert_eq!(built.has_scores(), from_file.has_scores());
    assert_eq!(kinds(built.warnings()), kinds(from_file.warnings()));
    assert_eq!(error_floors(built), error_floors(from_file));
    for (k, (own, other)) in built.quantities().iter().zip(from_file.quantities()).enumerate() {
        // As text, so that NaN equals NaN.
        assert_eq!(format!("{:?}", built.values(k)), format!("{:?}", from_file.values(k)));
        assert_eq!(own.fault().map(Warning::kind), other.fault().map(Warning::kind));
        assert_eq!(own.coarse_unit(), other.coarse_unit());
    }
}

fn names(run: &Run) -> Vec<&str> {
    run.quantities().iter().map(|quantity| quantity.name()).collect()
}

#[test]
fn a_built_run_holds_the_numbers_that_it_was_given() {
    let chains = chains(|_, _, _| ());
    let run = builder(&chains).build().unwrap();
    assert_eq!(run.coordinates(), ["a", "b"]);
    assert_eq!(names(&run), ["a", "b", "cost"]);
    assert!(run.warnings().is_empty());
    for (chain, draws) in chains.iter().enumerate() {
        let column = |j: usize| draws.iter().map(|draw| draw[j]).collect::<Vec<_>>();
        assert_eq!(run.values(1)[chain], column(1));
        assert_eq!(run.draws().scores(chain).unwrap().column(1), column(3));
        assert_eq!(run.values(2)[chain], column(4));
        assert!(run.log_densities(chain).is_none() && run.divergence_flags(chain).is_none());
    }
    assert_alike(&run, &read(table(&chains, exactly)).unwrap());
}

#[test]
fn a_position_or_a_score_that_is_not_finite_is_refused_with_its_place() {
    for (column, fault, cause) in [
        (1, f64::NAN, "chain 2, draw 5: the coordinate \"b\" is NaN"),
        (2, f64::NEG_INFINITY, "chain 2, draw 5: the score of \"a\" is -inf"),
    ] {
        let chains = chains(|chain, index, draw| {
            if chain == 1 && index >= 4 {
                draw[column] = fault;
            }
        });
        assert_refused(builder(&chains).build(), ErrorKind::NotFinite, cause);
        assert_refused(read(table(&chains, exactly)), ErrorKind::NotFinite, "line 606");
    }
}

#[test]
fn a_quantity_that_is_not_finite_gets_a_fault() {
    let chains = chains(|chain, _, draw| {
        if chain == 2 {
            draw[4] = f64::NAN;
        }
    });
    let run = builder(&chains).build().unwrap();
    let fault = run.quantities()[2].fault().unwrap().to_string();
    assert_eq!(fault, "chain 3, draw 1: the quantity \"cost\" is NaN, so it has no estimate");
    assert_alike(&run, &read(table(&chains, exactly)).unwrap());
}

#[test]
fn a_copied_coordinate_or_score_is_left_out_of_the_controls() {
    for column in [1, 3] {
        let chains = chains(|_, _, draw| draw[column] = draw[column - 1]);
        let run = builder(&chains).build().unwrap();
        let from_file = read(table(&chains, exactly)).unwrap();
        assert_eq!(run.coordinates(), ["a"]);
        assert_eq!(kinds(run.warnings()), [WarningKind::RankDeficient]);
        assert_eq!(run.warnings(), from_file.warnings());
        assert_alike(&run, &from_file);
    }
}

#[test]
fn single_precision_counts_as_it_does_in_an_array_of_float32() {
    // At this offset, float32 has steps of 1/8, which is too coarse for a spread of 1.
    let draws = chains(|_, _, draw| draw[1] += 1.5e6).remove(0);
    let draws: Vec<Draw> = draws.iter().map(|draw| draw.map(|x| f64::from(x as f32))).collect();
    let array = |from: usize, to: usize| {
        let numbers = draws.iter().flat_map(|draw| &draw[from..to]);
        let bytes: Vec<u8> = numbers.flat_map(|&x| (x as f32).to_le_bytes()).collect();
        [Input::bytes("array", npy("<f4", false, &format!("(600, {})", to - from), &bytes))]
    };
    let from_files = Reader::new(array(0, 2)).gradients(array(2, 4)).values(array(4, 5)).read();
    let builder = builder(std::slice::from_ref(&draws));
    let run = builder.clone().precision(Precision::Single).build().unwrap();
    assert_alike(&run, &from_files.unwrap());
    assert_eq!(run.coordinates(), ["a"]);
    assert!(run.warnings()[0].to_string().ends_with("run the sampler in double precision"));
    assert_relative(error_floors(&run)[1], 0.125 / 20.0, 1e-12);
    assert_alike(&builder.clone().build().unwrap(), &run);
    assert_eq!(builder.precision(Precision::Double).build().unwrap().coordinates(), ["a", "b"]);
}

#[test]
fn more_chains_than_draws_give_a_warning_as_they_do_in_a_numpy_file() {
    let chains = chains(|_, _, _| ());
    assert!(builder(&chains).build().unwrap().warnings().is_empty());
    let swapped: Vec<Vec<Draw>> = chains[0].chunks(4).map(<[Draw]>::to_vec).collect();
    let run = builder(&swapped).build().unwrap();
    assert!(run.warnings()[0].to_string().contains("150 chains of at most 4 draws"));
}

#[test]
fn significant_digits_count_as_they_do_in_a_table() {
    let six_digits = |number: &f64| format!("{number:.5e}");
    let chains = chains(|_, _, draw| {
        draw[0] += 5000.0;
        *draw = draw.map(|x| six_digits(&x).parse().unwrap());
    });
    let run = builder(&chains).precision(Precision::SignificantDigits(6)).build().unwrap();
    assert_alike(&run, &read(table(&chains, six_digits)).unwrap());
    let allowed = run.quantities()[0].allowing_for_rounding(&Estimate::new(5000.0, Some(1e-9)));
    assert_relative(allowed.standard_error().unwrap(), 0.01 / 20.0, 1e-12);
    assert!(allowed.warnings()[0].to_string().starts_with("the stored digits limit its precision"));
}

#[test]
fn without_scores_every_column_is_only_a_quantity() {
    let table = Input::bytes("t", "a,cost\n0.51234567890123456,2\n-1.25,3\n");
    let from_file = Reader::new([table]).needs_gradients(false).read().unwrap();
    let a = from_file.values(0).remove(0);
    let chain = Chain::new(&a).values(&[2.0, 3.0]);
    let with_positions = Run::builder().coordinates(["a"]).quantities(["cost"]).chain(chain);
    let chain = Chain::new(&[]).values(vec![a[0], 2.0, a[1], 3.0]);
    let with_values_only = Run::builder().quantities(["a", "cost"]).chain(chain);
    for builder in [with_positions, with_values_only] {
        let run = builder.build().unwrap();
        assert!(!run.has_scores() && run.coordinates().is_empty());
        assert_eq!(names(&run), ["a", "cost"]);
        assert_alike(&run, &from_file);
    }
}

/// Three draws of σ in CmdStan's two files, which have these log densities.
fn read_stan(log_densities: [&str; 3]) -> Run {
    let [first, second, third] = log_densities;
    let sample = format!(
        "# thin = 1\nlp__,divergent__,sigma\n{first},0,1.10517\n{second},1,0.81873\n{third},0,1.34986\n"
    );
    let diagnostic = format!(
        "# thin = 1\nlp__,divergent__,sigma,p_sigma,g_sigma\n{first},0,0.100001,0,0.100001\n\
         {second},1,-0.200001,0,-0.200001\n{third},0,0.300001,0,0.300001\n"
    );
    Reader::new([Input::bytes("s", sample), Input::bytes("d", diagnostic)]).read().unwrap()
}

/// The same draws from arrays.
fn build_stan(log_densities: &[f64]) -> Run {
    let chain = Chain::new(&[0.100001, -0.200001, 0.300001])
        .scores(&[-0.100001, 0.200001, -0.300001])
        .values(&[1.10517, 0.81873, 1.34986])
        .log_densities(log_densities)
        .divergences(&[false, true, false]);
    Run::builder()
        .coordinates(["sigma"])
        .reports_coordinates(false)
        .quantities(["sigma"])
        .precision(Precision::SignificantDigits(6))
        .chain(chain)
        .build()
        .unwrap()
}

#[test]
fn log_densities_and_divergences_are_kept_as_stan_has_them() {
    let log_densities = [-0.005, -0.02, -0.045];
    let runs = [build_stan(&log_densities), read_stan(["-0.005", "-0.02", "-0.045"])];
    assert_alike(&runs[0], &runs[1]);
    for run in &runs {
        assert_eq!(run.values(0), [[1.10517, 0.81873, 1.34986]]);
        assert_eq!(run.log_densities(0).unwrap(), log_densities);
        assert_eq!(run.divergence_flags(0).unwrap(), [false, true, false]);
        assert_eq!(run.divergences(), 1);
        assert_eq!(kinds(run.warnings()), [WarningKind::Divergences]);
        assert!(run.log_densities(1).is_none() && run.divergence_flags(1).is_none());
    }
}

#[test]
fn log_densities_and_divergences_stay_with_their_draws_across_blocks() {
    let log_densities = |chain: usize| (0..LENGTHS[chain]).map(move |k| (1000 * chain + k) as f64);
    let flags = |chain: usize| (0..LENGTHS[chain]).map(move |k| k % 100 == chain);
    let mut builder = Run::builder().coordinates(["x"]);
    for (chain, length) in LENGTHS.into_iter().enumerate() {
        let arrays = Chain::new(vec![0.5; length])
            .log_densities(Vec::from_iter(log_densities(chain)))
            .divergences(Vec::from_iter(flags(chain)));
        builder = builder.chain(arrays);
    }
    let run = builder.build().unwrap();
    for chain in 0..LENGTHS.len() {
        assert_eq!(run.log_densities(chain).unwrap(), Vec::from_iter(log_densities(chain)));
        assert_eq!(run.divergence_flags(chain).unwrap(), Vec::from_iter(flags(chain)));
    }
    assert_eq!(run.divergences(), 6 + 3 + 1);
}

#[test]
fn log_densities_that_are_not_finite_are_left_out_with_a_warning() {
    for (run, place) in [
        (build_stan(&[-0.005, f64::NAN, -0.045]), "chain 1, draw 2: the log density is NaN"),
        (read_stan(["-0.005", "nan", "-0.045"]), "line 4: the column \"lp__\" is \"nan\""),
    ] {
        assert!(run.log_densities(0).is_none());
        assert!(run.warnings()[0].to_string().contains(place), "{:?}", run.warnings());
    }
}

#[test]
fn arrays_that_do_not_fit_their_names_or_each_other_are_refused() {
    let sound = || Chain::new(&[0.1, 0.2, 0.3, 0.4]).scores(&[1.1, 1.2, 1.3, 1.4]);
    let with_second = |second: Chain<'static>| -> Result<Run> {
        Run::builder().coordinates(["a", "b"]).chain(sound()).chain(second).build()
    };
    assert!(with_second(sound()).is_ok());
    for (second, cause) in [
        (Chain::new(&[0.1; 3]).scores(&[0.1; 3]), "chain 2: its positions hold 3 numbers, which"),
        (sound().scores(&[0.1; 2]), "its scores hold 2 numbers, and its 2 draws of 2 coordinates"),
        (sound().values(&[0.1; 2]), "2 draws of 0 quantities need 0; name all quantities"),
        (Chain::new(&[0.1; 4]), "chain 2: it has no scores, and chain 1 has them"),
        (sound().log_densities(&[0.1; 2]), "it has log densities, and chain 1 has none"),
        (sound().divergences(&[true; 2]), "it has divergences, and chain 1 has none"),
    ] {
        assert_refused(with_second(second), ErrorKind::ShapeMismatch, cause);
    }
    let named = || Run::builder().coordinates(["a", "b"]);
    for (builder, cause) in [
        (Run::builder().chain(sound()), "name all coordinates"),
        (named().quantities(["f"]).chain(sound()), "its values hold 0 numbers"),
        (named().chain(sound().log_densities(&[0.1; 3])), "2 draws and 3 log densities"),
        (named().chain(sound().divergences(&[true])), "2 draws and 1 divergence flags"),
    ] {
        assert_refused(builder.build(), ErrorKind::ShapeMismatch, cause);
    }
    let empty = with_second(Chain::new(&[]).scores(&[]));
    assert_refused(empty, ErrorKind::TooFewDraws, "chain 2: it has no draws");
    assert_refused(named().build(), ErrorKind::TooFewDraws, "no chain");
}

#[test]
fn faulty_names_and_settings_are_refused() {
    let chains = chains(|_, _, _| ());
    let sound = || builder(&chains);
    let unreported = Run::builder().coordinates(["a"]).reports_coordinates(false);
    for (builder, cause) in [
        (sound().coordinates(["a", "a"]), "two coordinates are called \"a\""),
        (sound().quantities(["b"]), "two variables are called \"b\""),
        (sound().coordinates(["a", " "]), "coordinate 2 has no name"),
        (unreported.chain(Chain::new(&[0.5])), "no quantity to estimate; name some quantities"),
    ] {
        assert_refused(builder.build(), ErrorKind::Malformed, cause);
    }
    let renamed = table(&chains, exactly).replacen("cost", "b", 1);
    assert_refused(read(renamed), ErrorKind::Malformed, "two columns are called \"b\"");
    let no_digits = sound().precision(Precision::SignificantDigits(0)).build();
    assert_refused(no_digits, ErrorKind::InvalidSetting, "significant digits is 0");
    assert_eq!(sound().build().unwrap().draws().total_draws(), 908);
}
