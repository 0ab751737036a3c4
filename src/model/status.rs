//! What a circuit is doing, in the terms that results use. The numbers are public and fixed for good.

use std::ops::BitOr;

use serde::{Deserialize, Serialize};

use super::{Bit, Bits};

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Mode {
    #[default]
    Off = 1,
    Disabled,
    Sleep,
    Startup,
    Inhibited,
    ColdStart,
    Sampling,
    Trickle,
    Precharge,
    Charge,
    Done,
    Fault,
}

/// The loop that sets the current.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Limit {
    #[default]
    None = 32,
    Current,
    Voltage,
    InputVoltage,
    InputCurrent,
    Thermal,
    Dropout,
}

impl Limit {
    pub fn in_words(self) -> &'static str {
        match self {
            Self::None => "no loop regulates",
            Self::Current => "the programmed current sets the charge",
            Self::Voltage => "the output is at the regulation voltage",
            Self::InputVoltage => "the source sags to the input regulation voltage",
            Self::InputCurrent => "the input current limit sets the charge",
            Self::Thermal => "the junction is at its regulation temperature",
            Self::Dropout => "the input is too close to the output for the full current",
        }
    }
}

/// A set of faults.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Fault(pub u32);

impl Fault {
    pub const NONE: Self = Self(0);
    pub const INPUT_OVERVOLTAGE: Self = Self(1 << 8);
    pub const BATTERY_OVERVOLTAGE: Self = Self(1 << 9);
    pub const OVERCURRENT: Self = Self(1 << 10);
    pub const COLD: Self = Self(1 << 11);
    pub const HOT: Self = Self(1 << 12);
    pub const THERMAL_SHUTDOWN: Self = Self(1 << 13);
    pub const PRECHARGE_TIMER: Self = Self(1 << 14);
    pub const CHARGE_TIMER: Self = Self(1 << 15);
    pub const CURRENT_PIN: Self = Self(1 << 16);
    pub const VOLTAGE_PIN: Self = Self(1 << 17);
    pub const BATTERY_ABSENT: Self = Self(1 << 18);

    pub fn when(self, condition: bool) -> Self {
        if condition { self } else { Self::NONE }
    }

    /// The faults whose bits are set.
    #[inline]
    pub fn among<const N: usize>(bits: Bits, flags: [(Bit, Self); N]) -> Self {
        flags.into_iter().fold(Self::NONE, |faults, (bit, fault)| faults | fault.when(bits.has(bit)))
    }

    pub fn any(self) -> bool {
        self != Self::NONE
    }

    pub fn has(self, other: Self) -> bool {
        self.0 & other.0 != 0
    }
}

impl BitOr for Fault {
    type Output = Self;
    fn bitor(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }
}

/// What a pull-up shows on a status pin.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
pub enum Level {
    #[default]
    High,
    Low,
    /// Low for the first half of each period.
    Blinking,
}

impl Level {
    pub fn low_when(condition: bool) -> Self {
        if condition { Self::Low } else { Self::High }
    }
}

pub const MAX_STATUS_PINS: usize = 2;

/// What a chip says of itself.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Report {
    pub mode: Mode,
    pub limit: Limit,
    pub fault: Fault,
    pub pins: [Level; MAX_STATUS_PINS],
}

/// The chip's report, and the state of what surrounds it.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Status {
    pub chip: Report,
    /// One bit for each load that is not served in full.
    pub unserved: u16,
    /// One bit for each level of an adaptive load that has a level below it, and so may stop without an outage.
    pub upper_levels: u16,
    pub protector_open: bool,
    /// Whether the chip has cut the storage off from the node.
    pub switch_open: bool,
}

impl Status {
    /// One bit for each load that is out.
    #[inline]
    pub fn outages(self) -> u16 {
        self.unserved & !self.upper_levels
    }

    /// One bit for each mode, limit and fault that holds, each load that is not served and each open switch.
    #[inline]
    pub fn conditions(self) -> u64 {
        let switches = u64::from(self.protector_open) << 1 | u64::from(self.switch_open);
        (switches << 16 | u64::from(self.unserved)) << 32 | u64::from(self.chip.conditions())
    }
}

const MODES: usize = 12;
const LIMITS: usize = 7;
const FAULTS: usize = 11;
/// The number of modes, limits and faults together.
pub const CONDITIONS: usize = FIRST_FAULT + FAULTS;
/// The place of the first fault among them.
pub const FIRST_FAULT: usize = MODES + LIMITS;

/// The bits of [`Status::conditions`] that stand for limits.
pub const LIMIT_CONDITIONS: u64 = ((1 << LIMITS) - 1) << MODES;

/// A mode, a limit or a single fault.
pub trait Condition: Copy {
    /// Its place among the [`CONDITIONS`].
    fn place(self) -> u32;
}

impl Condition for Mode {
    fn place(self) -> u32 {
        self as u32 - 1
    }
}

impl Condition for Limit {
    fn place(self) -> u32 {
        MODES as u32 + self as u32 - Self::None as u32
    }
}

impl Condition for Fault {
    fn place(self) -> u32 {
        (MODES + LIMITS) as u32 + (self.0 >> 8).trailing_zeros()
    }
}

impl Report {
    /// One bit for each mode, limit and fault that holds, in the order of their numbers.
    pub fn conditions(self) -> u32 {
        1 << self.mode.place() | 1 << self.limit.place() | (self.fault.0 >> 8) << (MODES + LIMITS)
    }
}
