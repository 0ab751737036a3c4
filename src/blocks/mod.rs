//! What chips are made of.

mod boost;
mod boost_cycle;
mod boost_input;
mod buck;
mod buck_cycle;
mod buck_input;
mod buck_losses;
mod buck_rail;
mod cycle;
mod deglitch;
pub mod harvester;
mod input;
mod linear;
mod loops;
mod pfm_buck;
mod power_path;
mod soft_start;
mod ts;

pub use boost::{Boost, ColdStart, Transistor};
pub use boost_input::{BoostInput, Draw, Intake, Pump};
pub use buck::{BuckStage, Sense};
pub use buck_input::BuckInput;
pub use buck_losses::{Converter, inductor_ripple};
pub use cycle::{Cycle, SAMPLES};
pub(crate) use deglitch::{deglitch, pass_filter};
pub use input::{has_collapsed, idle_input, idle_input_guards};
pub use linear::LinearStage;
pub use loops::{Loop, current_scale};
pub use pfm_buck::PfmBuck;
pub use power_path::PowerPath;
pub use soft_start::SoftStart;
pub use ts::{TsDivider, TsLeg, TsLevel};

use crate::model::Bit;

/// The delay of a comparator that has no deglitch (assumed). Some time must pass, or a chip could switch for ever.
pub const PROMPT: f64 = 1e-6;
/// A level exactly at a logic limit counts as within it.
pub const AT_LIMIT: f64 = 1e-6;

/// The input is so far above the node that a diode conducts.
const OVERFLOWING: Bit = Bit(58);
/// The source carries the loads, or helps the storage to.
const BYPASSING: Bit = Bit(59);
const SHARING: Bit = Bit(60);
/// The loop that is selected allows no current at all.
const BLOCKED: Bit = Bit(61);
/// The source cannot hold up even the quiescent current.
const COLLAPSED: Bit = Bit(62);
/// The junction has reached its regulation temperature.
const WARM: Bit = Bit(63);
