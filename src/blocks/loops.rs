//! Ideal regulation loops: the current is the least that any of them allows.
//!
//! One loop is selected and sets the current. Each of the others has a slack, and takes over when that runs out.

use super::{BLOCKED, COLLAPSED, WARM};
use crate::model::{Chip, Guards, Limit, Machine, Regulation, Switch};
use crate::numerics::Dual;

/// The input loops give way by this many volts for each ampere, so that an ideal supply has a solution.
pub const INPUT_DROOP: f64 = 1e-5;
/// The thermal loop lets go this far below its temperature.
const THERMAL_HYSTERESIS: f64 = 1e-3;

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Loop {
    Current,
    InputFloor,
    InputTracking,
    InputCurrent,
    Dropout,
    Thermal,
    PeakCurrent,
    /// A voltage loop of finite gain, which takes over a little below the regulation voltage.
    Voltage,
}

impl Loop {
    const ALL: [Self; 8] = [
        Self::Current,
        Self::InputFloor,
        Self::InputTracking,
        Self::InputCurrent,
        Self::Dropout,
        Self::Thermal,
        Self::PeakCurrent,
        Self::Voltage,
    ];

    #[inline]
    pub fn of<C: Chip>(machine: &Machine<C>) -> Self {
        Self::ALL[usize::from(machine.selected)]
    }

    /// The limit that a running stage reports.
    #[inline]
    pub fn limit<C: Chip>(machine: &Machine<C>) -> Limit {
        match Self::of(machine) {
            _ if machine.regulation != Regulation::Below => Limit::Voltage,
            Self::Current | Self::PeakCurrent => Limit::Current,
            Self::InputFloor | Self::InputTracking => Limit::InputVoltage,
            Self::InputCurrent => Limit::InputCurrent,
            Self::Dropout => Limit::Dropout,
            Self::Thermal => Limit::Thermal,
            Self::Voltage => Limit::Voltage,
        }
    }
}

/// Whether a running stage passes nothing.
#[inline]
pub fn is_idle<C: Chip>(machine: &Machine<C>) -> bool {
    match machine.regulation {
        Regulation::Below => machine.bits.has(BLOCKED),
        Regulation::Held => false,
        Regulation::Above => true,
    }
}

/// Currents are compared on this scale, which stays sane with the setting resistor open or shorted.
#[inline]
pub fn current_scale(i_set: f64) -> f64 {
    i_set.clamp(1e-3, 1.0)
}

/// Hands over between the loops. `flowing` is the current on its scale. `slack` is positive while a loop would
/// allow more than flows, and none for a loop that the stage lacks.
#[inline]
pub fn loops_guards<C: Chip>(
    machine: &Machine<C>,
    temp_regulation: f64,
    flowing: Dual,
    slack: impl Fn(Loop) -> Option<Dual>,
    guards: &mut impl Guards,
) {
    let (selected, is_below) = (Loop::of(machine), machine.regulation == Regulation::Below);
    guards.compare_junction(WARM, temp_regulation, temp_regulation - THERMAL_HYSTERESIS);
    let slack = |of: Loop| if of == Loop::Thermal && !machine.bits.has(WARM) { None } else { slack(of) };
    let own = slack(selected);
    if own.is_none() && is_below {
        guards.demand(Switch::Loop(Loop::Current as u8));
    }
    if is_below && machine.bits.has(BLOCKED) {
        // A source that cannot even feed the chip has nothing to pass on.
        let has_collapsed = machine.bits.has(COLLAPSED);
        guards.toggle(BLOCKED, own.filter(|_| !has_collapsed).unwrap_or(Dual::fixed(-1.0)));
    } else if machine.regulation != Regulation::Above {
        if is_below {
            guards.toggle(BLOCKED, flowing);
        }
        for other in Loop::ALL {
            if let Some(slack) = slack(other).filter(|_| !is_below || other != selected) {
                guards.guard(slack, Switch::Loop(other as u8));
            }
        }
    }
}
