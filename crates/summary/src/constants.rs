//! Telling quantities that are constant by construction from chains that are stuck.
//!
//! The zeros of a Cholesky factor and the ones of a correlation matrix never vary. If the chains are
//! seen to move, that casts no doubt on anything, so it is worth a note and not a warning.

use lowvar_io::{Block, DrawSource, Run, Warning, WarningKind};

use crate::integrand::{ARITHMETIC_NOISE, Integrand};
use crate::row::{Row, RowWarning, Subject};

const NOTE: &str = "the value does not vary although the chains move, so it has no Monte Carlo \
                    error, unless it marks an event that was never seen";

/// Replaces the warnings of each constant quantity by one note, if the chains move. An event that was
/// asked for and never seen keeps its warning.
pub(crate) fn excuse(rows: &mut [Row], integrands: &[Integrand], run: &Run) {
    let mut moves = None;
    for (row, integrand) in rows.iter_mut().zip(integrands) {
        if integrand.constant.is_some()
            && !integrand.is_event()
            && *moves.get_or_insert_with(|| chains_move(run))
        {
            let warning = Warning::new(WarningKind::Constant, NOTE);
            row.warnings = vec![RowWarning { warning, subject: Subject::Mean, is_note: true }];
        }
    }
}

/// Whether some quantity moves, and so do all coordinates and the log density. Generated noise alone
/// would make a quantity move in a chain that is stuck.
fn chains_move(run: &Run) -> bool {
    let chains = || 0..run.draws().chain_count();
    let quantity_moves = |index| moves(run, |block| run.values_in(index, block));
    let coordinate_moves = |index| moves(run, |block| block.states().column(index));
    let density_moves = |chain| run.log_densities(chain).is_none_or(varies);
    (0..run.quantities().len()).any(quantity_moves)
        && (0..run.coordinates().len()).all(coordinate_moves)
        && chains().any(density_moves)
}

/// Whether a column varies within some chain.
fn moves<'a>(run: &'a Run, column: impl Fn(&Block<'a>) -> &'a [f64]) -> bool {
    let draws = run.draws();
    (0..draws.chain_count())
        .any(|chain| varies(draws.blocks(chain).flat_map(|block| column(&block))))
}

fn varies<'a>(values: impl IntoIterator<Item = &'a f64>) -> bool {
    let mut values = values.into_iter();
    let Some(first) = values.next() else { return false };
    values.any(|value| (value - first).abs() > ARITHMETIC_NOISE * first.abs())
}
