//! Moments from a quadrature.

/// The average of the moments at the nodes of a quadrature, each of which follows its log weight.
pub(super) fn weighted_moments<const COUNT: usize>(
    nodes: &[(f64, [[f64; 2]; COUNT])],
) -> [[f64; 2]; COUNT] {
    let peak = nodes.iter().map(|node| node.0).fold(f64::NEG_INFINITY, f64::max);
    let mut mass = 0.0;
    let mut totals = [[0.0; 2]; COUNT];
    for (log_weight, moments) in nodes {
        let weight = (log_weight - peak).exp();
        mass += weight;
        lowvar_simd::add_scaled(totals.as_flattened_mut(), weight, moments.as_flattened());
    }
    totals.map(|own| own.map(|total| total / mass))
}
