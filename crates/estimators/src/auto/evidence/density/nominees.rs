//! The monomials that a conditional density may gain next.

use lowvar_simd::{RoughColumn, dot, rough_products};

use super::monomial::{Monomial, Points, Polynomial};

/// The states and the soft coordinates of the training draws in single precision, which is enough to rank by.
pub(super) struct Screen<'a> {
    points: &'a Points,
    soft: Vec<RoughColumn>,
    soft_squares: Vec<RoughColumn>,
}

impl<'a> Screen<'a> {
    pub fn new(points: &'a Points) -> Self {
        let rough = |axis| RoughColumn::new(points.soft.column(axis), 1.0);
        let soft: Vec<RoughColumn> = (0..points.soft.columns()).map(rough).collect();
        Self { points, soft_squares: soft.iter().map(|own| own.times(own)).collect(), soft }
    }

    /// Up to `count` new monomials, each a term of `polynomial` times one of the first `axes` coordinates.
    ///
    /// The `slopes` are the derivatives of half the squared residuals by the polynomial's value at each draw.
    /// A monomial is ranked by the self-normalised t statistic of its products with them, which a few
    /// extreme draws cannot make large.
    pub fn nominate(
        &self,
        polynomial: &Polynomial,
        slopes: &[f64],
        axes: usize,
        count: usize,
    ) -> Vec<Monomial> {
        let size = (dot(slopes, slopes) / slopes.len() as f64).sqrt();
        let slopes = RoughColumn::new(slopes, size.recip());
        let parents: Vec<&Monomial> = polynomial.monomials().collect();
        let weigh =
            |own: &&Monomial| RoughColumn::new(&own.values(self.points), 1.0).times(&slopes);
        let weighted: Vec<RoughColumn> = parents.iter().map(weigh).collect();
        let squares: Vec<RoughColumn> = weighted.iter().map(|own| own.times(own)).collect();
        let with_each = |of_axes: &[RoughColumn], of_parents: &[RoughColumn]| {
            rough_products(&Vec::from_iter(&of_axes[..axes]), &Vec::from_iter(of_parents))
        };
        let sums = with_each(&self.soft, &weighted);
        let variances = with_each(&self.soft_squares, &squares);

        let statistic = |place: usize| (sums[place].powi(2) / variances[place], place);
        let mut ranked: Vec<(f32, usize)> =
            (0..sums.len()).map(statistic).filter(|own| own.0.is_finite()).collect();
        let by_rank = |a: &(f32, usize), b: &(f32, usize)| b.0.total_cmp(&a.0).then(a.1.cmp(&b.1));
        // One monomial has several parents, and some are in use already.
        let shortlist = ranked.len().min(4 * count);
        if shortlist < ranked.len() {
            ranked.select_nth_unstable_by(shortlist, by_rank);
        }
        ranked[..shortlist].sort_unstable_by(by_rank);

        let mut nominees = Vec::new();
        for &(_, place) in &ranked[..shortlist] {
            let Some(child) = parents[place / axes].times(place % axes) else { continue };
            if nominees.len() < count && !nominees.contains(&child) && !parents.contains(&&child) {
                nominees.push(child);
            }
        }
        nominees
    }
}
