//! How a chip describes the parts that can be designed for it, and what they are designed for.

use crate::error::Result;
use crate::model::Chip;
use crate::params::range::{CURRENT, TEMPERATURE, VOLTAGE};
use crate::params::{Range, Row};

use super::Choices;

/// The largest resistor that is commonly stocked (assumed).
const LARGEST: f64 = 22e6;

/// A setpoint that a design may ask for.
#[derive(Debug, Clone, Copy)]
pub struct Target {
    pub name: &'static str,
    pub range: Range,
    /// Where the range is from, if from a datasheet.
    pub source: &'static str,
    /// Whether the result may lie below and above what was asked.
    pub(super) may_miss: (bool, bool),
}

impl Target {
    pub const I_PRECHARGE: Self = Self::new("i_precharge", CURRENT.from(1e-6), "");
    pub const I_TERM: Self = Self::new("i_term", CURRENT.from(1e-6), "");
    pub const V_REG: Self = Self::new("v_reg", VOLTAGE.from(1e-3), "").never_above();
    pub const V_RECHARGE: Self = Self::new("v_recharge", VOLTAGE.from(1e-3), "");
    pub const TEMP_COLD: Self = Self::new("temp_cold", TEMPERATURE, "");
    pub const TEMP_HOT: Self = Self::new("temp_hot", TEMPERATURE, "");

    pub const fn new(name: &'static str, range: Range, source: &'static str) -> Self {
        Self { name, range, source, may_miss: (true, true) }
    }

    pub const fn never_above(self) -> Self {
        Self { may_miss: (true, false), ..self }
    }

    pub const fn never_below(self) -> Self {
        Self { may_miss: (false, true), ..self }
    }

    /// A design further than this from `wanted` is refused (assumed: about the gaps of E24).
    pub(super) fn tolerance(&self, wanted: f64) -> f64 {
        match self.range.unit {
            "°C" => 3.0,
            "V" => 0.05 * wanted,
            _ => 0.1 * wanted.abs(),
        }
    }
}

/// A resistor to be chosen.
#[derive(Debug, Clone, Copy)]
pub struct Slot {
    pub name: &'static str,
    /// The ends of its values from the series, if it takes any, and its values beside the series.
    pub(super) span: Option<(f64, f64)>,
    pub(super) extra: &'static [f64],
    /// The setpoints that it moves one way, whatever the later parts of its network are.
    pub(super) steers: &'static [&'static str],
    pub(super) raises: bool,
    /// It is fitted only if this is asked for.
    pub(super) only_for: Option<&'static str>,
}

impl Slot {
    pub const fn new(name: &'static str, least: f64, most: f64) -> Self {
        Self { span: Some((least, most)), ..Self::one_of(name, &[]) }
    }

    pub const fn from(name: &'static str, least: f64) -> Self {
        Self::new(name, least, LARGEST)
    }

    pub const fn one_of(name: &'static str, values: &'static [f64]) -> Self {
        Self { name, span: None, extra: values, steers: &[], raises: true, only_for: None }
    }

    pub const fn or(self, extra: &'static [f64]) -> Self {
        Self { extra, ..self }
    }

    pub const fn raising(self, steers: &'static [&'static str]) -> Self {
        Self { steers, raises: true, ..self }
    }

    pub const fn lowering(self, steers: &'static [&'static str]) -> Self {
        Self { steers, raises: false, ..self }
    }

    pub const fn only_for(self, target: &'static str) -> Self {
        Self { only_for: Some(target), ..self }
    }

    /// If the user gives one resistor of a network, the others may lie up to 100 times outside their usual span.
    pub(super) fn widened(self) -> Self {
        Self { span: self.span.map(|(least, most)| (0.01 * least, (100.0 * most).min(LARGEST))), ..self }
    }
}

/// Resistors that are chosen together.
#[derive(Debug, Clone, Copy)]
pub struct Network {
    pub slots: &'static [Slot],
    /// The setpoints that it is designed for, and those that follow from them.
    pub goals: &'static [&'static str],
    pub followers: &'static [&'static str],
    /// How many of the first goals a design cannot do without.
    pub(super) needed: usize,
    /// The range of the sum of its resistors.
    pub(super) sum: Option<(f64, f64)>,
}

impl Network {
    /// `rt1` over `rt2` beside the thermistor. The spans are assumed, and suit thermistors of 1 to 100 kΩ.
    pub const TS_DIVIDER: Self = Self::new(
        &[
            Slot::new("rt1", 100.0, 1e6),
            Slot::from("rt2", 100.0).or(&[f64::INFINITY]).raising(&["temp_cold", "temp_hot"]),
        ],
        &["temp_cold", "temp_hot"],
    );

    pub const fn new(slots: &'static [Slot], goals: &'static [&'static str]) -> Self {
        Self { slots, goals, followers: &[], needed: goals.len(), sum: None }
    }

    pub const fn followed_by(self, followers: &'static [&'static str]) -> Self {
        Self { followers, ..self }
    }

    pub const fn needing(self, needed: usize) -> Self {
        Self { needed, ..self }
    }

    pub const fn summing_to(self, sum: (f64, f64)) -> Self {
        Self { sum: Some(sum), ..self }
    }
}

pub trait Designs: Chip {
    const TARGETS: &[Target];
    /// In the order in which they are designed.
    const NETWORKS: &[Network];
    /// What a design takes beside targets and parts.
    const CONDITIONS: &[&str] = &[];
    /// R25 and β of the thermistor that the datasheet assumes, if that is not the 103AT.
    const THERMISTOR: Option<(f64, f64)> = None;

    /// What can be asked for beside the setpoints.
    fn figures(&self, _levels: &[f64]) -> Vec<(&'static str, f64)> {
        Vec::new()
    }

    /// The least and the most that the rest of this board allows a setpoint.
    fn bounds(&self, _setpoint: &str) -> (f64, f64) {
        (f64::NEG_INFINITY, f64::INFINITY)
    }

    /// What the resistors of a setpoint cost beside its error, as the share of error that would be as bad.
    fn side_effects(&self, _setpoint: &str, _levels: &[f64]) -> f64 {
        0.0
    }

    /// Refuses targets that contradict each other.
    fn vet(_row: &Row) -> Result<()> {
        Ok(())
    }

    /// The inductor and capacitor for this board, where they are not given.
    fn filter(&self, _row: &Row, _is_given: &dyn Fn(&str) -> bool) -> Result<Choices> {
        Ok(Choices::new())
    }
}
