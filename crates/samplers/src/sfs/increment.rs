//! The coupled paths whose ends make one term of a telescoping sum.

/// What a run with `N` inner points is compared with.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Coupling {
    /// The mean of the runs with each half of its points. That cancels the error of first order, so
    /// the second moment falls as `1/N²`.
    #[default]
    Halves,
    /// The run with the first half. The second moment falls as `1/N`.
    Nested,
    /// A run with `N/2` other points, which has three times the nested second moment.
    Fresh,
}

/// Paths that share one Brownian motion.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Increment {
    /// The fine paths take `2^level` steps.
    pub level: usize,
    /// Whether a path with half as many steps is subtracted from each.
    pub has_coarse: bool,
    /// The number of inner points of the first run.
    pub inner: usize,
    /// The runs with half as many that are subtracted, if any.
    pub coupling: Option<Coupling>,
}

impl Increment {
    /// Each run's sets of inner points, and its coefficient.
    pub fn runs(self) -> &'static [(&'static [usize], f64)] {
        match self.coupling {
            None => &[(&[0], 1.0)],
            Some(Coupling::Halves) => &[(&[0, 1], 1.0), (&[0], -0.5), (&[1], -0.5)],
            Some(Coupling::Nested) => &[(&[0, 1], 1.0), (&[0], -1.0)],
            Some(Coupling::Fresh) => &[(&[0, 1], 1.0), (&[2], -1.0)],
        }
    }

    /// The number of points in a set.
    pub fn set_size(self) -> usize {
        if self.coupling.is_some() { self.inner / 2 } else { self.inner }
    }

    /// The coefficient of each path's end: for each run its fine path, then any coarse one.
    pub fn coefficients(self) -> impl Iterator<Item = f64> {
        self.runs().iter().flat_map(move |&(_, sign)| {
            [sign, -sign].into_iter().take(1 + usize::from(self.has_coarse))
        })
    }
}
