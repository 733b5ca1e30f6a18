//! When warnings and notes come, and how often.

use lowvar_summary::WarningKind;

use super::*;

#[test]
fn few_rows_of_small_normal_runs_have_a_warning() {
    const RUNS: u64 = 100;
    const DIM: usize = 5;
    for method in [Method::Auto, Method::Plain] {
        let mut warned = 0;
        for seed in 0..RUNS {
            let mut stream = RandomStream::new(seed, 0);
            let x: Vec<f64> = (0..400 * DIM).map(|_| stream.normal()).collect();
            let scores: Vec<f64> = x.iter().map(|x| -x).collect();
            let builder = Run::builder().coordinates(["a", "b", "c", "d", "e"]);
            let run = builder.chain(Chain::new(x).scores(scores)).build().unwrap();
            let request = Request::new().method(method).standard_deviations(true).interval(0.95);
            let summary = summarise(&run, request);
            warned += summary.rows().iter().filter(|row| !row.warnings().is_empty()).count();
        }
        let most = 0.02 * (RUNS as usize * DIM) as f64;
        assert!(warned as f64 <= most + 2.0 * most.sqrt(), "{method:?}: {warned}");
    }
}

#[test]
fn the_assumptions_come_once_and_leave_out_what_is_known() {
    let x = log_gammas(1000, 1);
    let run =
        Run::builder().coordinates(["x"]).chain(Chain::new(&x).scores(scores(&x))).build().unwrap();
    let assumptions = |request: Request| {
        let summary = summarise(&run, request.standard_deviations(true));
        assert_eq!(summary.warnings(), []);
        let notes = summary.notes().into_iter().filter(|own| own.kind() == WarningKind::Assumption);
        notes
            .map(|note| ["bound", "gradients"].map(|word| note.to_string().contains(word)))
            .collect::<Vec<_>>()
    };
    assert_eq!(assumptions(Request::new()), [[true, true]]);
    assert_eq!(assumptions(Request::new().unbounded(true)), [[false, true]]);
    assert!(assumptions(Request::new().method(Method::Plain)).is_empty());
}

#[test]
fn warnings_that_differ_in_their_figures_come_once() {
    let names: Vec<String> = (1..=30).map(|k| format!("slow[{k}]")).collect();
    let wave = |row: usize, k: usize| (row as f64 / (20 + k) as f64).sin();
    let values: Vec<f64> = (0..1000).flat_map(|row| (0..30).map(move |k| wave(row, k))).collect();
    let chain = Chain::new(log_gammas(1000, 1)).values(values);
    let run = Run::builder().coordinates(["x"]).quantities(&names).chain(chain).build().unwrap();
    let summary = summarise(&run, Request::new().method(Method::Plain));
    let warnings = summary.warnings();
    let few: Vec<_> =
        warnings.iter().filter(|own| own.kind() == WarningKind::FewEffectiveDraws).collect();
    assert_eq!(few.len(), 1);
    assert!(
        few[0]
            .to_string()
            .starts_with("slow[1], slow[2], slow[3], slow[4] and 26 more: as for slow[1], ")
    );
    assert_ne!(summary.rows()[1].warnings()[0], summary.rows()[30].warnings()[0]);
}

#[test]
fn every_method_checks_the_scores_against_the_log_density() {
    let x = log_gammas(1000, 1);
    let tempered: Vec<f64> = scores(&x).iter().map(|score| 1.02 * score).collect();
    let log_densities: Vec<f64> = x.iter().map(|x| 3.0 * x - x.exp()).collect();
    let chain = Chain::new(&x).scores(tempered).log_densities(log_densities);
    let run = Run::builder().coordinates(["x"]).chain(chain).build().unwrap();
    for method in [Method::Auto, Method::Zv, Method::Langevin, Method::Esvm] {
        let summary = summarise(&run, Request::new().method(method));
        assert!(summary.warnings()[0].to_string().contains("stored log density in coordinate x"));
        assert_eq!(summary.rows()[0].mean().unwrap().method() == "plain", method == Method::Auto);
    }
}

#[test]
fn chains_that_were_interleaved_into_one_are_warned_of() {
    const DRAWS: usize = 4000;
    for (chains, persistence) in [(1, 0.9f64), (1, 0.0), (1, -0.8), (2, 0.5), (50, 0.9)] {
        let mut stream = RandomStream::new(1, 0);
        let mut x: Vec<f64> = (0..chains).map(|_| stream.normal()).collect();
        for row in chains..DRAWS {
            let noise = (1.0 - persistence * persistence).sqrt() * stream.normal();
            x.push(persistence * x[row - chains] + noise);
        }
        let scores: Vec<f64> = x.iter().map(|x| -x).collect();
        let run = Run::builder().coordinates(["x"]).chain(Chain::new(x).scores(scores)).build();
        let warnings = summarise(&run.unwrap(), Request::new()).warnings();
        let phrase = format!("as if {chains} chains or walkers were interleaved");
        let says = |text: &str| warnings.iter().any(|own| own.to_string().contains(text));
        assert_eq!([says(&phrase), says("interleaved")], [chains > 1; 2], "{chains} {persistence}");
    }
}
