//! Comparators as a state machine sees them: each after its deglitch time.

use crate::model::Timer;
use crate::model::{Bit, Bits};

/// A bit, its present input, and how long that must hold for the bit to rise and to fall.
pub type Filter = (Bit, bool, f64, f64);

/// Runs the timer of one filter. Returns its bit and its input, once that has differed from `seen` for long enough.
#[inline(always)]
pub fn pass_filter(timer: &mut Timer, seen: Bits, (bit, input, rise, fall): Filter) -> Option<(Bit, bool)> {
    timer.deglitch(input != seen.has(bit), if input { rise } else { fall }).then(|| {
        timer.stop();
        (bit, input)
    })
}

/// Gives each [`Filter`] the timer of its place. Changes at most one bit of `seen`, and returns it with its new value.
///
/// It is a macro so that a filter's times are looked up only when its input has changed.
macro_rules! deglitch {
    ($timers:expr, $seen:expr, [$($filter:expr),+ $(,)?]) => {{
        debug_assert_eq!($timers.len(), [$(stringify!($filter)),+].len());
        let mut timers = $timers.iter_mut();
        'first: {
            $(if let Some(change) = timers.next().and_then(|timer| $crate::blocks::pass_filter(timer, *$seen, $filter)) {
                $seen.0 ^= change.0.mask();
                break 'first Some(change);
            })+
            None
        }
    }};
}
pub(crate) use deglitch;
