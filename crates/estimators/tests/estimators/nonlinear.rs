//! L-BFGS fits against the closed form and against a planted answer.

use lowvar_testing::{assert_close, assert_relative, assert_within_error, mean_and_error};

use crate::*;

/// Three fields that are no gradients: (1, 0), (x₂, x₁²) and (sin x₁, x₁x₂).
struct Three;

impl VectorFields for Three {
    fn dim(&self) -> usize {
        2
    }

    fn size(&self) -> usize {
        3
    }

    fn evaluate(&self, x: &[f64], fields: &mut [f64], divergences: &mut [f64]) {
        fields.copy_from_slice(&[1.0, 0.0, x[1], x[0] * x[0], x[0].sin(), x[0] * x[1]]);
        divergences.copy_from_slice(&[0.0, 0.0, x[0].cos() + x[0]]);
    }
}

/// Their linear combinations, as a class that does not know that it is linear.
struct Combinations;

impl ParametricField for Combinations {
    fn dim(&self) -> usize {
        2
    }

    fn parameter_count(&self) -> usize {
        3
    }

    fn evaluate(&self, theta: &[f64], x: &[f64], field: &mut [f64]) -> f64 {
        let (mut fields, mut divergences) = ([0.0; 6], [0.0; 3]);
        Three.evaluate(x, &mut fields, &mut divergences);
        (0..2).for_each(|j| field[j] = (0..3).map(|k| theta[k] * fields[2 * k + j]).sum());
        (0..3).map(|k| theta[k] * divergences[k]).sum()
    }

    fn parameter_derivatives(
        &self,
        _: &[f64],
        x: &[f64],
        of_field: &mut [f64],
        of_divergence: &mut [f64],
    ) {
        Three.evaluate(x, of_field, of_divergence);
    }
}

#[test]
fn lbfgs_on_a_linear_class_reaches_the_closed_form() {
    exact::assert_mean_zero(&SteinFamily::fields(Three));
    let draws = stored(Sampler::mala(&skewed(), 0.1).chains(3).draws(1500));
    let windows = [LagWindow::trapezoid(20), LagWindow::parzen(33), LagWindow::tukey_hanning(70)];
    let criteria = [Criterion::SampleVariance]
        .into_iter()
        .chain(windows.map(|window| Criterion::SpectralVariance(window.unwrap())))
        .chain([Criterion::CappedBartlett]);
    for (criterion, unit) in criteria.zip([1.0, 1e-9, 1e9, 1.0, 1.0]) {
        let function = TestFunctions::scalar(|x| unit * (x[0] + x[1].powi(2)));
        let closed = SteinEstimator::new(SteinFamily::fields(Three), criterion)
            .fit(&draws, &function)
            .unwrap();
        let search = NonlinearEstimator::new(Combinations, &[0.0; 3]).criterion(criterion);
        let fit = search.fit(&draws, &function).unwrap();
        assert!(fit.converged() && fit.control().criteria() == closed.criteria());
        for (ours, truth) in fit.parameters().iter().zip(closed.coefficients().column(0)) {
            assert_close(*ours, *truth, 1e-5 * unit);
        }
        let [ours, truth] =
            [fit.control(), &closed].map(|c| c.estimate(&draws, &function).unwrap().remove(0));
        assert_relative(ours.estimate().mean(), truth.estimate().mean(), 1e-6);
        assert!(ours.estimate().warns_of(WarningKind::FittedOnSameDraws));
    }
}

#[test]
fn the_free_field_has_its_divergence_and_its_derivatives() {
    let field = FreeRbfField::new(2, &[0.0; 4], 1.3).unwrap();
    let (theta, x, h) = ([0.7, 0.2, -0.4, -1.5, 1.0, 0.6], [0.9, -0.3], 1e-5);
    let at = |theta: [f64; 6], x: [f64; 2]| {
        let mut value = [0.0; 2];
        let divergence = field.evaluate(&theta, &x, &mut value);
        [value[0], value[1], divergence]
    };
    let divergence = at(theta, [x[0] + h, x[1]])[0] - at(theta, [x[0] - h, x[1]])[0]
        + at(theta, [x[0], x[1] + h])[1]
        - at(theta, [x[0], x[1] - h])[1];
    assert_close(at(theta, x)[2], divergence / (2.0 * h), 1e-9);
    let (mut of_field, mut of_divergence) = ([f64::NAN; 12], [f64::NAN; 6]);
    field.parameter_derivatives(&theta, &x, &mut of_field, &mut of_divergence);
    for k in 0..6 {
        let [above, below] = [h, -h]
            .map(|h| at(std::array::from_fn(|i| theta[i] + if i == k { h } else { 0.0 }), x));
        for (part, ours) in
            [of_field[2 * k], of_field[2 * k + 1], of_divergence[k]].into_iter().enumerate()
        {
            assert_close(ours, (above[part] - below[part]) / (2.0 * h), 1e-9);
        }
    }
}

#[test]
fn free_centres_move_to_a_planted_field() {
    // On N(0, 1), f is 3 less the control of the field with a = 2 and b = 0.8.
    let in_unit = |unit: f64| {
        TestFunctions::scalar(move |x| {
            let u = x[0] - 0.8;
            unit * (3.0 - 2.0 * (1.0 - u * u - x[0] * u) * (-0.5 * u * u).exp())
        })
    };
    let draws = stored(Sampler::mala(&Gaussian::isotropic(&[0.0], 1.0).unwrap(), 0.5).draws(300));
    let field = FreeRbfField::new(1, &[0.2], 1.0).unwrap();
    let search = NonlinearEstimator::new(field.clone(), &field.start());
    for unit in [1.0, 1e-12, 1e12] {
        let fit = search.fit(&draws, &in_unit(unit)).unwrap();
        assert!(fit.converged() && fit.control().warnings().is_empty());
        assert_relative(fit.parameters()[0], 2.0 * unit, 1e-8);
        assert_close(fit.parameters()[1], 0.8, 1e-8);
    }
    let function = in_unit(1.0);
    let on = |threads| {
        search
            .clone()
            .runner(&Runner::with_threads(threads).unwrap())
            .fit(&draws, &function)
            .unwrap()
    };
    assert_eq!(on(1).parameters(), on(3).parameters());

    let cut_short = search.max_iterations(2).fit(&draws, &function).unwrap();
    assert!(
        !cut_short.converged()
            && cut_short.control().warnings()[0].kind() == WarningKind::NotConverged
    );
}

#[test]
fn the_free_field_is_the_gradient_of_its_primitive() {
    let field = FreeRbfField::new(2, &[0.0; 4], 1.3).unwrap();
    // Two coordinates, then six parameters.
    let point = [0.9, -0.3, 0.7, 0.2, -0.4, -1.5, 1.0, 0.6];
    let mut ours = [f64::NAN; 8];
    field.evaluate(&point[2..], &point[..2], &mut ours[..2]);
    field.primitive(&point[2..], &point[..2], &mut ours[2..]).unwrap();
    for (k, ours) in ours.into_iter().enumerate() {
        let [above, below] = [1e-5, -1e-5].map(|shift| {
            let mut point = point;
            point[k] += shift;
            field.primitive(&point[2..], &point[..2], &mut [0.0; 6]).unwrap()
        });
        assert_close(ours, (above - below) / 2e-5, 1e-9);
    }
}

/// The gradients of θ x₁x₂.
struct Saddle;

impl ParametricField for Saddle {
    fn dim(&self) -> usize {
        2
    }

    fn parameter_count(&self) -> usize {
        1
    }

    fn evaluate(&self, theta: &[f64], x: &[f64], field: &mut [f64]) -> f64 {
        field.copy_from_slice(&[theta[0] * x[1], theta[0] * x[0]]);
        0.0
    }

    fn parameter_derivatives(&self, _: &[f64], x: &[f64], field: &mut [f64], zero: &mut [f64]) {
        zero[0] = self.evaluate(&[1.0], x, field);
    }

    fn primitive(&self, theta: &[f64], x: &[f64], derivatives: &mut [f64]) -> Option<f64> {
        derivatives[0] = x[0] * x[1];
        Some(theta[0] * derivatives[0])
    }
}

#[test]
fn the_penalised_langevin_risk_of_a_linear_class_has_its_closed_form() {
    let draws = stored(Sampler::mala(&skewed(), 0.1).chains(3).draws(700));
    let states: Vec<Matrix> = (0..3).map(|chain| draws.states(chain).unwrap()).collect();
    let mean = |of: &dyn Fn(&[f64]) -> f64| {
        let rows = states.iter().flat_map(|x| (0..700).map(move |i| [x[(i, 0)], x[(i, 1)]]));
        rows.map(|x| of(&x)).sum::<f64>() / 2100.0
    };
    let f = |x: &[f64]| x[0] + x[1].powi(2);
    let covariance = mean(&|x| x[0] * x[1] * f(x)) - mean(&|x| x[0] * x[1]) * mean(&f);
    let energy = mean(&|x| x[0] * x[0] + x[1] * x[1]);
    for (penalty, unit) in [(0.0, 1.0), (1.7, 1.0), (1.7, 1e-9), (0.0, 1e9)] {
        let search = NonlinearEstimator::new(Saddle, &[-0.4 * unit]).penalty(penalty);
        let function = TestFunctions::scalar(|x| unit * f(x));
        let fit = search.criterion(Criterion::LangevinDirichlet).fit(&draws, &function).unwrap();
        assert!(fit.converged() && fit.control().criteria() == [Criterion::LangevinDirichlet]);
        let truth = (covariance - 0.4 * penalty) / (energy + penalty);
        assert_relative(fit.parameters()[0], truth * unit, 1e-6);
    }
}

#[test]
fn the_langevin_risk_finds_a_planted_solution_of_the_poisson_equation() {
    // On N(0, 1), f is 3 less the control of the field with a = 2 and b = 0.8.
    let function = TestFunctions::scalar(|x| {
        let u = x[0] - 0.8;
        3.0 - 2.0 * (1.0 - u * u - x[0] * u) * (-0.5 * u * u).exp()
    });
    let (target, field) =
        (Gaussian::isotropic(&[0.0], 1.0).unwrap(), FreeRbfField::new(1, &[0.2], 1.0).unwrap());
    let search = NonlinearEstimator::new(field.clone(), &field.start())
        .criterion(Criterion::LangevinDirichlet);
    let fits: Vec<_> = (0..20)
        .map(|seed| stored(Sampler::mala(&target, 0.8).draws(500).seed(seed)))
        .map(|draws| search.fit(&draws, &function).unwrap())
        .collect();
    assert!(fits.iter().all(NonlinearFit::converged));
    for (k, truth) in [2.0, 0.8].into_iter().enumerate() {
        let found: Vec<f64> = fits.iter().map(|fit| fit.parameters()[k]).collect();
        let (mean, error) = mean_and_error(&found);
        assert!(error < 0.02);
        assert_within_error(mean, error, truth);
    }
}

#[test]
fn a_penalised_term_that_no_draw_reaches_changes_nothing() {
    let draws = stored(Sampler::mala(&Gaussian::isotropic(&[0.0], 1.0).unwrap(), 0.8).draws(200));
    let [alone, with_far] = [&[0.3][..], &[0.3, 12.0]].map(|centres| {
        let field = FreeRbfField::new(1, centres, 1.0).unwrap();
        let search = NonlinearEstimator::new(field.clone(), &field.start()).penalty(1e-3);
        let search = search.criterion(Criterion::SampleVariance);
        search.fit(&draws, &TestFunctions::scalar(|x| x[0].cos())).unwrap().parameters()[0]
    });
    assert!(alone < -0.3);
    assert_relative(with_far, alone, 1e-4);
}

#[test]
fn impossible_searches_are_refused() {
    // At this step ULA alternates, which a flat window of width 2 takes for a negative variance.
    let alternating =
        stored(Sampler::ula(&Gaussian::isotropic(&[0.0; 2], 1.0).unwrap(), 1.9).draws(300));
    let (search, function) = (
        NonlinearEstimator::new(Combinations, &[0.0; 3]),
        TestFunctions::scalar(|x| x[0] * x[0] + x[0]),
    );
    let kind = |search: NonlinearEstimator, function| {
        search.fit(&alternating, function).unwrap_err().kind()
    };
    assert_eq!(
        kind(
            search.clone().criterion(Criterion::SpectralVariance(LagWindow::flat(2).unwrap())),
            &function
        ),
        ErrorKind::Unbounded
    );
    assert_eq!(
        kind(NonlinearEstimator::new(Combinations, &[0.0]), &function),
        ErrorKind::ShapeMismatch
    );
    for wrong in [
        search.clone().criterion(Criterion::LangevinDirichlet),
        search.clone().criterion(Criterion::LangevinInstrumental),
        search.clone().penalty(-1.0),
        search.clone().penalty(f64::NAN),
    ] {
        assert_eq!(kind(wrong, &function), ErrorKind::InvalidSetting);
    }
    let (two, undefined) = (TestFunctions::powers(2, 1), TestFunctions::scalar(|x| x[0].ln()));
    assert_eq!(kind(search.clone(), &two), ErrorKind::TooLarge);
    assert_eq!(kind(search, &undefined), ErrorKind::NotFinite);
}
