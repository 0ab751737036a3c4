//! What a chip's modes, limits and faults mean, for the account of a run.
//!
//! Each text is a clause, unless its field says otherwise. `{name}` stands for one of [`Explanations::values`], or else for
//! a setpoint, or else for a row of the spec table.

use crate::model::{Chip, Fault, Level, Limit, Machine, Mode, Report};

#[derive(Debug, Clone, Copy)]
pub struct FaultExplanation {
    pub fault: Fault,
    /// Whether it outlasts its cause.
    pub latches: bool,
    pub cause: &'static str,
    /// What follows "it clears when".
    pub cure: &'static str,
    pub source: &'static str,
}

impl FaultExplanation {
    pub const fn latched(fault: Fault, cause: &'static str, cure: &'static str, source: &'static str) -> Self {
        Self { fault, latches: true, cause, cure, source }
    }

    pub const fn passing(fault: Fault, cause: &'static str, cure: &'static str, source: &'static str) -> Self {
        Self { fault, latches: false, cause, cure, source }
    }
}

#[derive(Debug, Default)]
pub struct Explanations {
    /// Why the chip is in a mode, where its name does not tell.
    pub modes: Vec<(Mode, &'static str)>,
    pub limits: Vec<(Limit, &'static str)>,
    pub faults: &'static [FaultExplanation],
    /// The limits under which a small current does not end the charge.
    pub holding_off: &'static [Limit],
    /// Whether termination takes the loads' current for the battery's.
    pub counts_loads: bool,
    /// Why this board ends no charge, if it ends none.
    pub endless: Option<&'static str>,
    /// Sentences on what holds at the end of the run, and shows in no mode, limit or fault.
    pub remarks: Vec<&'static str>,
    /// What the status pins show of a charge that passes no current.
    pub stalled: Option<&'static str>,
    /// A sentence on what the status pins show at the end of the run, and why.
    pub status: &'static str,
    /// Sentences on why a charged storage does not start the chip, if that can happen.
    pub stranded: Option<&'static str>,
    /// When a gated load runs.
    pub gate: Option<&'static str>,
    /// The first word of a name tells its unit. A charger has `v_needed`, the least input that fills the battery, and
    /// `i_trickle` if it has that stage.
    pub values: Vec<(&'static str, f64)>,
}

pub trait Explains: Chip {
    /// `machine` is the chip at the end of the run.
    fn words(&self, machine: &Machine<Self>) -> Explanations;
}

pub const AT_CURRENT: (Limit, &str) = (Limit::Current, "");
pub const AT_VOLTAGE: (Limit, &str) = (Limit::Voltage, "the chip lifts the battery pin no higher than {v_reg}");
pub const TOO_COLD: &str = "TS read colder than its window";
pub const TOO_HOT: &str = "TS read hotter than its window";
pub const BACK_IN_WINDOW: &str = "TS is back inside by its hysteresis";

/// The texts whose conditions hold.
pub fn those<const N: usize>(texts: [(bool, &'static str); N]) -> Vec<&'static str> {
    texts.into_iter().filter_map(|(holds, text)| holds.then_some(text)).collect()
}

/// The [`Explanations::status`] of a chip whose STAT is low in a charge, blinks in a fault, and is high otherwise.
pub fn stat(report: Report) -> &'static str {
    match (report.pins[0], report.mode) {
        (Level::Low, _) => "At the end an LED on STAT was lit, as it is during any charge.",
        (Level::Blinking, _) => "At the end an LED on STAT was blinking, which signals the fault.",
        (Level::High, Mode::Done) => "At the end an LED on STAT was dark, because the charge was complete.",
        (Level::High, Mode::Fault) => {
            "At the end an LED on STAT was dark in spite of the fault, because the battery was above its recharge \
             threshold."
        }
        (Level::High, _) => "At the end an LED on STAT was dark, because the chip was not charging.",
    }
}
