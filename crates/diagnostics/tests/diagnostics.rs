//! The diagnostics against their definitions, closed forms and ArviZ.

use std::f64::consts::PI;

use lowvar_core::RandomStream;
use lowvar_diagnostics::*;
use lowvar_testing::*;
use proptest::prelude::*;

/// A stationary AR(1) series with skewed noise: mean 0, variance 1 / (1 − φ²), τ = (1 + φ) / (1 − φ).
fn ar1(phi: f64, length: usize, stream: &mut RandomStream) -> Vec<f64> {
    let mut x = 0.0;
    let step = |_| {
        x = phi * x + stream.exponential() - 1.0;
        x
    };
    (0..length + 500).map(step).collect::<Vec<_>>().split_off(500)
}

fn chains(phi: f64, lengths: &[usize], seed: u64) -> Vec<Vec<f64>> {
    let mut stream = RandomStream::new(seed, 0);
    lengths.iter().map(|&length| ar1(phi, length, &mut stream)).collect()
}

fn running(chains: &[Vec<f64>]) -> Estimate {
    let longest = chains.iter().map(Vec::len).max().unwrap();
    let read = |chain: &Vec<f64>| {
        let mut series = RunningSeries::new(longest);
        chain.chunks(97).for_each(|part| series.push(part));
        series
    };
    let series: Vec<_> = chains.iter().map(read).collect();
    RunningSeries::estimate_mean(&series.iter().collect::<Vec<_>>()).unwrap()
}

proptest! {
    #![proptest_config(seeded(100))]

    #[test]
    fn spectral_variances_equal_their_definition(x in prop::collection::vec(0.0..9.0f64, 1..300), share in 0.0..1.0f64) {
        let (n, width) = (x.len(), 1 + (share * x.len() as f64) as usize);
        let mean = x.iter().sum::<f64>() / n as f64;
        let omega = |k: usize| (k..n).map(|t| (x[t] - mean) * (x[t - k] - mean)).sum::<f64>() / n as f64;
        for (lag, value) in autocovariances(&x, width).unwrap().into_iter().enumerate() {
            assert_close(value, omega(lag), 1e-12);
        }
        let sum = |w: fn(f64) -> f64| {
            omega(0) + (1..width).map(|k| 2.0 * w(k as f64 / width as f64) * omega(k)).sum::<f64>()
        };
        let ours = |window: Result<LagWindow>| spectral_variance(&x, window.unwrap()).unwrap();
        assert_close(ours(LagWindow::bartlett(width)), sum(|u| 1.0 - u), 1e-10);
        assert_close(ours(LagWindow::tukey_hanning(width)), sum(|u| 0.5 + 0.5 * (PI * u).cos()), 1e-10);
    }

    #[test]
    fn a_running_series_keeps_every_draw(long in 4..30_000usize, short in 1..40usize) {
        let chains = chains(0.5, &[long, short], long as u64);
        let mean = chains.concat().iter().sum::<f64>() / (long + short) as f64;
        assert_close(running(&chains).mean(), mean, 1e-13);
    }
}

#[test]
fn autocorrelation_times_match_the_closed_form() {
    for phi in [-0.5, 0.0, 0.9] {
        let (time, variance) = ((1.0 + phi) / (1.0 - phi), 1.0 / (1.0f64 - phi).powi(2));
        let runs: Vec<_> = (0..12).map(|seed| chains(phi, &[60_000, 40_001, 900], seed)).collect();
        let check = |statistic: &dyn Fn(&[Vec<f64>]) -> f64, truth: f64| {
            let values: Vec<f64> = runs.iter().map(|run| statistic(run)).collect();
            let (mean, error) = mean_and_error(&values);
            assert_within_error(mean, error, truth);
        };
        let window = LagWindow::tukey_hanning(300).unwrap();
        check(&|run| spectral_variance(&run[0], window).unwrap(), variance);
        check(&|run| autocorrelation_time(run).unwrap().unwrap(), time);
        check(&|run| effective_sample_size(run).unwrap().unwrap(), 100_901.0 / time);
        check(&|run| standard_error(run).unwrap().unwrap().powi(2), variance / 100_901.0);
        check(&|run| running(run).standard_error().unwrap().powi(2), variance / 100_901.0);
    }
}

#[test]
fn intervals_cover_as_often_as_they_claim() {
    for (phi, lengths) in [(0.8, &[2000, 1000, 613][..]), (-0.5, &[1500]), (0.97, &[20_000])] {
        let covers = |seed| {
            let estimate = running(&chains(phi, lengths, seed));
            estimate.mean().abs() <= 1.96 * estimate.standard_error().unwrap()
        };
        let share = (0..1000).filter(|&seed| covers(seed)).count() as f64 / 1000.0;
        assert_within_error(share, (0.95 * 0.05 / 1000.0f64).sqrt(), 0.95);
    }
}

/// The effective size of halves of one length, by equations 3, 10 and 11 of Vehtari et al. (2021).
fn naive_effective_size(halves: &[Vec<f64>]) -> f64 {
    let length = halves[0].len() as f64;
    let count = halves.len() as f64;
    let means: Vec<f64> = halves.iter().map(|half| mean_and_error(half).0).collect();
    let autocovariance = |lag: usize| {
        let in_half = |(half, mean): (&Vec<f64>, &f64)| -> f64 {
            half.iter().zip(&half[lag..]).map(|(a, b)| (a - mean) * (b - mean)).sum()
        };
        halves.iter().zip(&means).map(in_half).sum::<f64>() / (length * count)
    };
    let within = autocovariance(0) * length / (length - 1.0);
    let total = autocovariance(0) + count * mean_and_error(&means).1.powi(2);
    let rho = |lag| if lag == 0 { 1.0 } else { 1.0 - (within - autocovariance(lag)) / total };
    let mut time = -1.0;
    let mut least = f64::INFINITY;
    let mut lag = 0;
    while rho(lag) + rho(lag + 1) > 0.0 {
        least = least.min(rho(lag) + rho(lag + 1));
        time += 2.0 * least;
        lag += 2;
    }
    length * count / (time + rho(lag).max(0.0))
}

#[test]
fn bulk_and_tail_sizes_follow_their_definitions() {
    for (seed, phi) in [(1, 0.0), (2, 0.5), (3, 0.8)] {
        let chains = chains(phi, &[600; 3], seed);
        let all = chains.concat();
        let size_of = |transform: &dyn Fn(f64) -> f64| {
            let series: Vec<f64> = all.iter().map(|&x| transform(x)).collect();
            naive_effective_size(&Vec::from_iter(series.chunks(300).map(<[f64]>::to_vec)))
        };
        let rank = |x: f64| all.iter().filter(|&&other| other <= x).count() as f64;
        let bulk = size_of(&|x| lowvar_core::normal_quantile((rank(x) - 0.375) / 1800.25));
        let tail = |p: f64| size_of(&|x| f64::from(rank(x) <= 1.0 + p * 1799.0));
        assert_relative(bulk_effective_sample_size(&chains).unwrap().unwrap(), bulk, 1e-9);
        let smaller_tail = tail(0.05).min(tail(0.95));
        assert_relative(tail_effective_sample_size(&chains).unwrap().unwrap(), smaller_tail, 1e-9);
    }
}

#[test]
fn bulk_and_tail_sizes_cope_with_constants_and_indicators() {
    assert_eq!(bulk_effective_sample_size(&[[2.0; 9]]).unwrap(), None);
    assert_eq!(tail_effective_sample_size(&[[2.0; 9]]).unwrap(), None);
    assert!(bulk_effective_sample_size(&[[1.0, f64::NAN, 2.0, 3.0]]).is_err());
    assert!(tail_effective_sample_size(&[[1.0, 2.0]]).is_err());
    // Both are then the size of the indicator itself.
    let events = [Vec::from_iter(chains(0.5, &[1000], 1)[0].iter().map(|&x| f64::from(x > 0.0)))];
    let bulk = bulk_effective_sample_size(&events).unwrap().unwrap();
    assert_relative(tail_effective_sample_size(&events).unwrap().unwrap(), bulk, 1e-9);
}

#[test]
fn results_equal_those_of_arviz() {
    // Coefficient, chains, length, and each chain's further shift and spread; then `ess` with
    // method "mean", `mcse` and `rhat` from ArviZ 0.23.4 on the same numbers.
    let cases = [
        ((0.5, 4, 500, 0.0, 0.0), [718.3692464265266, 0.01206596526713939, 1.0049748661659976]),
        ((0.95, 2, 1001, 0.0, 0.0), [67.81006951115307, 0.11272688633663558, 1.0031141804646428]),
        ((-0.6, 3, 200, 0.0, 0.0), [1666.890750230186, 0.009043748653622891, 0.9984410247601891]),
        ((0.3, 4, 100, 0.2, 0.0), [11.818591974496112, 0.1084090433513903, 1.3300181145161303]),
        ((0.3, 4, 300, 0.0, 1.0), [608.5848282855355, 0.03266597474339944, 1.1702294455848745]),
        ((0.9, 2, 11, 0.0, 0.0), [6.358896847521615, 0.24681474211590365, 1.568468213571455]),
    ];
    // Its `ess` with the methods "bulk" and "tail".
    let rank_sizes = [
        [641.4060064407885, 869.7845244040338],
        [67.3363496768961, 120.06639616018681],
        [1666.890750230186, 591.7775579251005],
        [10.916154420742343, 25.611566549138175],
        [566.6247799508893, 98.30582701929528],
        [7.066544782349512, 25.925925925925927],
    ];
    for (case, [bulk, tail]) in cases.into_iter().zip(rank_sizes) {
        let ((phi, count, length, shift, spread), [size, error, rhat]) = case;
        let mut state = 12345u64;
        let mut chain = |index: f64| {
            let mut x = 0.0;
            let step = |_| {
                state = state * 48271 % 2147483647;
                let u = state as f64 / 2147483647.0;
                x = phi * x + u * u * u;
                // Rounding makes ties.
                (64.0 * ((1.0 + spread * index) * (x - 0.25 / (1.0 - phi)) + shift * index)).floor()
            };
            (0..length).map(step).map(|x| x / 64.0).collect::<Vec<f64>>()
        };
        let chains: Vec<_> = (0..count).map(|index| chain(f64::from(index))).collect();
        assert_relative(effective_sample_size(&chains).unwrap().unwrap(), size, 1e-10);
        assert_relative(standard_error(&chains).unwrap().unwrap(), error, 1e-10);
        assert_relative(split_rhat(&chains).unwrap().unwrap(), rhat, 1e-10);
        assert_relative(bulk_effective_sample_size(&chains).unwrap().unwrap(), bulk, 1e-10);
        assert_relative(tail_effective_sample_size(&chains).unwrap().unwrap(), tail, 1e-10);
    }
}

#[test]
fn units_do_not_matter() {
    let base = chains(0.7, &[800, 500], 1);
    for unit in [1e-20, 1e-250, 1e200] {
        let scaled: Vec<Vec<f64>> =
            base.iter().map(|c| c.iter().map(|x| x * unit).collect()).collect();
        let error = standard_error(&base).unwrap().unwrap();
        assert_relative(standard_error(&scaled).unwrap().unwrap(), error * unit, 1e-12);
        assert_relative(
            split_rhat(&scaled).unwrap().unwrap(),
            split_rhat(&base).unwrap().unwrap(),
            1e-5,
        );
    }
}

#[test]
fn stuck_chains_are_not_called_precise() {
    for length in [1000, 50_000] {
        let constant = running(&[vec![0.1; length], vec![0.1; 77]]);
        assert_eq!((constant.mean(), constant.standard_error()), (0.1, None));
        assert!(constant.warns_of(WarningKind::Constant));
    }
    assert_eq!(split_rhat(&[[0.1; 9]]).unwrap(), None);
    assert_eq!(split_rhat(&[[0.1; 9], [0.2; 9]]).unwrap(), Some(f64::INFINITY));

    let mut four = chains(0.0, &[1000; 4], 2);
    assert!(estimate_mean(&four).unwrap().warnings().is_empty());
    four[2] = vec![2.0; 1000];
    let frozen = estimate_mean(&four).unwrap();
    assert!(frozen.warns_of(WarningKind::ChainsDisagree));
    assert!(frozen.warns_of(WarningKind::FewEffectiveDraws));
    assert_within_error(frozen.mean(), frozen.standard_error().unwrap(), 0.0);
}

#[test]
fn bad_series_are_refused() {
    assert_eq!(standard_error(&[[1.0, 2.0, 3.0]]).unwrap_err().kind(), ErrorKind::TooFewDraws);
    assert_eq!(split_rhat(&[[1.0, 2.0, f64::NAN, 3.0]]).unwrap_err().kind(), ErrorKind::NotFinite);
    assert!(estimate_mean(&Vec::<Vec<f64>>::new()).is_err());
    assert!(autocovariances(&[], 0).is_err());
    assert!(spectral_variance(&[1.0, 2.0], LagWindow::bartlett(3).unwrap()).is_err());
}

#[test]
fn many_very_short_chains_are_not_called_precise() {
    let with_a_long_one = [&[200][..], &[8; 500]].concat();
    for (phi, lengths) in [
        (0.0, &[8; 60][..]),
        (0.1, &[8; 60]),
        (0.0, &[10; 60]),
        (0.2, &[20; 60]),
        (0.0, &with_a_long_one),
    ] {
        let share = coverage(|seed| chains(phi, lengths, seed));
        assert!(
            share > 0.95 - 4.0 * (0.95 * 0.05 / 500.0f64).sqrt(),
            "{share} at length {}",
            lengths[1]
        );
    }
}

#[test]
fn a_stray_short_chain_widens_the_error_bar() {
    let estimate = running(&[chains(0.0, &[100_000], 3).remove(0), vec![50.0; 99]]);
    assert!(estimate.warns_of(WarningKind::ChainsDisagree));
    assert_within_error(estimate.mean(), estimate.standard_error().unwrap(), 0.0);
}

#[test]
fn an_uncertain_error_bar_is_flagged() {
    let warns = |chains: &[Vec<f64>], kind| estimate_mean(chains).unwrap().warns_of(kind);
    // τ = 19, so these have about 50 and 400 effective draws.
    assert!(warns(&chains(0.9, &[1000], 4), WarningKind::FewEffectiveDraws));
    assert!(!warns(&chains(0.9, &[8000], 4), WarningKind::FewEffectiveDraws));
    let mut spiked = chains(0.0, &[4000], 5);
    assert!(!warns(&spiked, WarningKind::HeavyTails));
    spiked[0][99] = 40.0;
    assert!(warns(&spiked, WarningKind::HeavyTails));
}

/// The share of 500 runs whose 95% interval holds zero.
fn coverage(run: impl Fn(u64) -> Vec<Vec<f64>>) -> f64 {
    let covers = |seed| {
        let estimate = estimate_mean(&run(seed)).unwrap();
        estimate.mean().abs() <= 1.96 * estimate.standard_error().unwrap()
    };
    (0..500).filter(|&seed| covers(seed)).count() as f64 / 500.0
}

#[test]
fn a_weak_slow_component_is_counted() {
    // It has 1% of the variance of a draw, and 80% of that of the mean.
    let share = coverage(|seed| {
        let (fast, slow) = (chains(0.0, &[4000; 4], seed), chains(0.995, &[4000; 4], !seed));
        fast.iter()
            .zip(slow)
            .map(|(fast, slow)| fast.iter().zip(slow).map(|(a, b)| a + 0.01 * b).collect())
            .collect()
    });
    // Geyer's sum alone covers about 70%. The batches bring that to about 90%, still short of 95%.
    assert_within_error(share, (0.9 * 0.1 / 500.0f64).sqrt(), 0.9);
}
