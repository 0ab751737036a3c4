//! Holds a board and its parts against the datasheet's ratings and the usual limits of cells.
//!
//! Nothing here predicts what a circuit does. `check()` learns that from runs, whose extremes arrive as a [`Stress`].

mod case;
mod cells;
mod offer;
mod pins;
mod ratings;
mod review;

pub use case::Case;
pub use offer::{Offer, offers};
pub use pins::{THERMISTOR_CURE, check_fixed_ts, check_iset};
pub use ratings::{ANY, Rating, Span, Stress, at_least, at_most};
pub use review::{Finding, Review, Severity};

use crate::design::Device;
use crate::error::Result;
use crate::model::{Bench, Chip};
use crate::params::memory;

/// What the findings may take for each circuit: its index, in the lists of eight findings (assumed).
const BYTES_PER_CIRCUIT: usize = size_of::<[usize; 8]>();

/// The rows of the spec table that an unfavourable chip has at their limits: it charges more slowly, needs more of its
/// source, and gives up sooner.
pub struct Corner {
    pub at_min: &'static [&'static str],
    pub at_max: &'static [&'static str],
}

pub trait Checks: Chip {
    /// The rows of the datasheet's absolute maximum ratings and recommended operating conditions.
    const RATINGS: &[Rating<Self>];
    const CORNER: Corner;

    /// Adds the opens and shorts beside which nothing else about the board has a meaning.
    fn check_connections(&self, _case: &Case<Self>, _review: &mut Review) {}

    /// Adds what else is wrong with `case`, whose chip this is, and is no rating.
    fn check(&self, case: &Case<Self>, review: &mut Review);

    /// By how many kelvins each part beside the chip is above the air, given the watts of [`Chip::LOSS_PARTS`].
    fn part_rises(&self, _losses: &[f64]) -> Vec<(&'static str, f64)> {
        Vec::new()
    }
}

/// What a review is given beside the circuits.
pub struct Scope<'a> {
    /// Without it, the bench's source only stands in.
    pub has_source: bool,
    /// Signals count up to this time.
    pub duration: f64,
    /// [`Stress::OBSERVED`] and then the watts of [`Chip::LOSS_PARTS`], for one circuit after the other. It is empty
    /// before any run.
    pub observed: &'a [f64],
}

/// The findings of a batch. Each comes with the circuits that it applies to, and the message of the first.
///
/// `poll` is that of [`crate::solver::run_batch`].
pub fn check<D: Device>(
    bench: &Bench<D>,
    scope: &Scope,
    poll: &dyn Fn(f64) -> Result<()>,
) -> Result<Vec<(Finding, Vec<usize>)>> {
    bench.shape.check_size(BYTES_PER_CIRCUIT)?;
    let (history, mut merged) = (case::History::new(bench, scope.duration), Vec::<(Finding, Vec<usize>)>::new());
    for index in 0..bench.shape.count() {
        poll(0.0)?;
        let board = bench.board(index)?;
        for finding in review(&Case::new(bench, (&board, index), &history, scope)).findings {
            match merged.iter_mut().find(|(known, _)| known.is_like(&finding) && known.severity == finding.severity) {
                Some((_, circuits)) => memory::push(circuits, index)?,
                None => merged.push((finding, vec![index])),
            }
        }
    }
    Ok(merged)
}

fn review<D: Device>(case: &Case<D>) -> Review {
    let (chip, mut review) = (case.circuit.chip, Review::default());
    chip.check_connections(case, &mut review);
    if review.findings.is_empty() {
        chip.check(case, &mut review);
        for rating in D::RATINGS {
            rating.hold(case, &mut review);
        }
        case.check_storage(&mut review);
        case.check_load_thresholds(&mut review);
    }
    review
}
