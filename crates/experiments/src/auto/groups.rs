//! The targets of the experiment `auto-coverage`, by the part that they play.

use lowvar_core::Result;

use super::case::Case;
use super::hierarchies::{count_hierarchy, linear_hierarchy};
use super::one_way::OneWay;
use super::{hazards, held_out, settling};

/// The targets on which the allowance of the error bar is fitted. The linear hierarchy among them has
/// so many `groups`.
pub(super) fn settling(groups: usize) -> Result<Vec<Case>> {
    let one_way = |groups, spread, prior_scale, is_centred| OneWay {
        groups,
        spread,
        prior_scale,
        is_centred,
    };
    let hierarchies = [
        linear_hierarchy(groups),
        one_way(10, 1.5, 0.01, true)
            .case(("shallow-neck", "Ten centred group means, which the data keep apart")),
        one_way(7, 0.8, 0.01, true)
            .case(("deep-neck", "Seven centred group means, which the data barely keep apart")),
        one_way(20, 0.8, 0.01, true).case(("wide-neck", "20 weakly informed group means, centred")),
        one_way(24, 0.8, 0.01, false)
            .case(("non-centred", "24 weakly informed group means, not centred")),
    ];
    Ok(settling::cases()?.into_iter().chain(hazards::settling()).chain(hierarchies).collect())
}

/// Targets of the same kinds that the allowance is not fitted on.
pub(super) fn held_out() -> Result<Vec<Case>> {
    Ok(held_out::cases()?.into_iter().chain([count_hierarchy()]).collect())
}
