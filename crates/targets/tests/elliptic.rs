//! The finite-element solver and its posterior, and changes of coordinates.

use std::f64::consts::PI;

use lowvar_core::RandomStream;
use lowvar_simd::InstructionSet;
use lowvar_targets::*;
use lowvar_testing::{assert_close, assert_relative};

#[test]
fn a_manufactured_solution_is_approached_at_the_second_order() {
    // p = x (1 − x) eˣ sin 2πy and u = x − 2y + xy, so F = −eᵘ (Δp + ∇u·∇p).
    let error = |side| {
        let mesh = EllipticMesh::new(side).unwrap();
        let fields = mesh.positions().into_iter().map(|[x, y]| {
            let [a, slope, bend] =
                [x - x * x, 1.0 - x - x * x, -3.0 * x - x * x].map(|factor| factor * x.exp());
            let ((sine, cosine), u) = ((2.0 * PI * y).sin_cos(), x - 2.0 * y + x * y);
            let flow = (1.0 + y) * slope * sine + (x - 2.0) * a * 2.0 * PI * cosine;
            [a * sine, u, -u.exp() * ((bend - 4.0 * PI * PI * a) * sine + flow)]
        });
        let fields: Vec<_> = fields.collect();
        let [p, u, force] =
            [0, 1, 2].map(|k| fields.iter().map(|field| field[k]).collect::<Vec<_>>());
        mesh.solve(&u, &force)
            .unwrap()
            .iter()
            .zip(p)
            .fold(0.0, |most: f64, (ours, p)| most.max((ours - p).abs()))
    };
    let errors = [12, 23, 45, 89].map(error);
    assert!(errors[3] < 3e-4, "{errors:?}");
    for pair in errors.windows(2) {
        assert_close((pair[0] / pair[1]).log2(), 2.0, 0.05);
    }
}

#[test]
fn the_solution_satisfies_the_weak_form_triangle_by_triangle() {
    for side in [3, 4, 9] {
        let (mesh, mut stream) = (EllipticMesh::new(side).unwrap(), RandomStream::new(1, 0));
        let [u, force] =
            [(); 2].map(|()| (0..mesh.nodes()).map(|_| stream.normal()).collect::<Vec<_>>());
        let (p, at, mut residuals) =
            (mesh.solve(&u, &force).unwrap(), mesh.positions(), vec![0.0; mesh.nodes()]);
        for corner in (0..side * (side - 1)).filter(|node| node % side < side - 1) {
            for nodes in [
                [corner, corner + 1, corner + side + 1],
                [corner, corner + side + 1, corner + side],
            ] {
                let area = 0.5 / ((side - 1) as f64).powi(2);
                let hat = |k: usize| {
                    let (b, c) = (at[nodes[(k + 1) % 3]], at[nodes[(k + 2) % 3]]);
                    [b[1] - c[1], c[0] - b[0]].map(|entry| entry / (2.0 * area))
                };
                let permeability = nodes.iter().map(|&node| u[node].exp()).sum::<f64>() / 3.0;
                for (k, l) in (0..9).map(|pair| (pair / 3, pair % 3)) {
                    let stiffness = permeability * (hat(k)[0] * hat(l)[0] + hat(k)[1] * hat(l)[1]);
                    residuals[nodes[k]] += area * (stiffness * p[nodes[l]] - force[nodes[k]] / 9.0);
                }
            }
        }
        for (node, place) in at.iter().enumerate() {
            let is_inside = place.iter().all(|&x| x > 0.0 && x < 1.0);
            assert_close(if is_inside { residuals[node] } else { p[node] }, 0.0, 1e-14);
        }
    }
}

fn posterior() -> EllipticPosterior {
    let mut stream = RandomStream::new(2, 0);
    let force: Vec<f64> = (0..36).map(|_| 10.0 + 5.0 * stream.normal()).collect();
    let modes =
        Matrix::from_fn(36, 11, |i, j| if i >= 2 * j { 0.3 * stream.normal() } else { 0.0 });
    EllipticPosterior::new(
        EllipticMesh::new(6).unwrap(),
        &force,
        modes,
        &[(7, 0.3), (16, 0.9), (27, 0.1)],
        0.1,
    )
    .unwrap()
}

fn assert_lanes_match(target: &dyn Target) {
    let mut stream = RandomStream::new(3, 0);
    let x: Vec<Lanes> = (0..target.dim()).map(|_| [(); 8].map(|()| stream.normal())).collect();
    for set in InstructionSet::available() {
        let (points, scratch, mut gradients) =
            (Points::new(&x, 8), &mut Scratch::default(), x.clone());
        let alone = set.run(|| target.potential_lanes(points, scratch));
        let both = set.run(|| target.potential_and_gradient_lanes(points, &mut gradients, scratch));
        for lane in 0..8 {
            let (point, mut gradient): (Vec<f64>, _) =
                (x.iter().map(|x| x[lane]).collect(), vec![0.0; x.len()]);
            let potential = target.potential_and_gradient(&point, &mut gradient);
            [alone[lane], both[lane], target.potential(&point)]
                .into_iter()
                .for_each(|u| assert_relative(u, potential, 1e-12));
            gradient
                .iter()
                .zip(&gradients)
                .for_each(|(g, lanes)| assert_close(lanes[lane], *g, 1e-11 * potential.abs()));
            check_potential_gradient(target, &point).unwrap();
        }
    }
}

#[test]
fn the_posterior_is_the_same_on_lanes_and_infinite_where_the_solve_fails() {
    let posterior = posterior();
    assert_lanes_match(&posterior);
    let mut x = vec![[0.0; 8]; 11];
    x[0][3] = 1e4;
    let potentials = posterior.potential_lanes(Points::new(&x, 8), &mut Scratch::default());
    assert!(potentials[3] == f64::INFINITY && potentials[2].is_finite());
    assert_eq!(posterior.potential(&[1e4; 11]), f64::INFINITY);
}

#[test]
fn a_preconditioned_view_is_the_target_at_the_moved_point() {
    let (posterior, centre) = (posterior(), [0.2; 11]);
    let dense: Vec<f64> =
        (0..121).map(|k| if k % 12 == 0 { 0.8 } else { 0.1 * f64::from(k).sin() }).collect();
    let changes = [
        Preconditioner::new(&centre, &dense),
        Preconditioner::isotropic(&centre, 0.5),
        Preconditioner::laplace(&posterior, &centre),
    ];
    for change in changes.map(Result::unwrap) {
        let (view, xi) =
            (change.view(&posterior).unwrap(), std::array::from_fn::<_, 11, _>(|j| 0.1 * j as f64));
        let moved = |i: usize| {
            change.centre()[i] + (0..11).map(|j| change.factor()[(i, j)] * xi[j]).sum::<f64>()
        };
        assert_relative(
            view.potential(&xi),
            posterior.potential(&(0..11).map(moved).collect::<Vec<_>>()),
            1e-13,
        );
        assert_lanes_match(&view);
        // Views nest, each with memory of its own.
        assert_lanes_match(&change.view(&view).unwrap());
    }
    assert_eq!(Preconditioner::new(&centre, &dense).unwrap().factor()[(0, 1)], dense[1]);
}

#[test]
fn bad_meshes_data_and_factors_are_refused() {
    let mesh = || EllipticMesh::new(3).unwrap();
    let with = |node, noise| {
        EllipticPosterior::new(mesh(), &[1.0; 9], Matrix::zeros(9, 1), &[(node, 0.0)], noise).err()
    };
    let cases = [
        (EllipticMesh::new(2).err(), ErrorKind::InvalidSetting),
        (EllipticMesh::new(usize::MAX).err(), ErrorKind::TooLarge),
        (mesh().solve(&[0.0; 8], &[0.0; 9]).err(), ErrorKind::ShapeMismatch),
        (mesh().solve(&[-1e3; 9], &[1.0; 9]).err(), ErrorKind::NotFinite),
        (mesh().solve(&[1e3; 9], &[1.0; 9]).err(), ErrorKind::NotFinite),
        (with(3, 1.0), ErrorKind::InvalidSetting),
        (with(99, 1.0), ErrorKind::InvalidSetting),
        (with(4, 0.0), ErrorKind::InvalidSetting),
        (Preconditioner::new(&[0.0; 2], &[1.0, 2.0, 2.0, 4.0]).err(), ErrorKind::InvalidSetting),
        (
            Preconditioner::isotropic(&[0.0; 2], 1.0).unwrap().view(&posterior()).err(),
            ErrorKind::ShapeMismatch,
        ),
    ];
    for (index, (error, kind)) in cases.into_iter().enumerate() {
        assert_eq!(error.map(|error| error.kind()), Some(kind), "case {index}");
    }
}
