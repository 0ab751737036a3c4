//! A datasheet's absolute maximum ratings and recommended operating conditions, as rows of data.

use super::{Case, Finding, Review, Severity};
use crate::design::si;
use crate::model::MAX_PINS;

/// A value this near to a limit counts as at it, since the solver's tolerance is no finer.
const ROUNDING: f64 = 1e-4;
/// How far a temperature is from a limit counts as a share of this many kelvins.
const TEMPERATURE_SCALE: f64 = 100.0;

/// The least and the most. As a range it is infinite at an open end, and as a value NaN where there is none.
pub type Span = (f64, f64);
pub const ANY: Span = (f64::NEG_INFINITY, f64::INFINITY);

pub const fn at_most(most: f64) -> Span {
    (f64::NEG_INFINITY, most)
}

pub const fn at_least(least: f64) -> Span {
    (least, f64::INFINITY)
}

/// The extremes that a circuit meets. A value that neither the inputs nor a run give is NaN.
#[derive(Debug, Clone, Default)]
pub struct Stress {
    /// The source's open-circuit voltage when it has the most power, and at its highest.
    pub v_source: Span,
    /// The input's voltage, current and power while the chip draws.
    pub v_in: f64,
    pub i_in: f64,
    pub p_in: f64,
    pub i_out: f64,
    pub v_bat: f64,
    pub temp_air: Span,
    pub temp_junction: Span,
    /// The highest voltage that something forces on each control pin.
    pub pins: [f64; MAX_PINS],
    /// The temperature of each part of [`Checks::part_rises`](super::Checks::part_rises).
    pub temp_parts: Vec<(&'static str, f64)>,
}

impl Stress {
    /// The highest values that runs report, in this order.
    pub const OBSERVED: [&str; 7] = ["v_in", "i_in", "p_in", "i_out", "v_bat", "temp_junction", "temp_enclosure"];

    pub fn temp_part(&self, name: &str) -> f64 {
        self.temp_parts.iter().find(|(known, _)| *known == name).map_or(f64::NAN, |&(_, temp)| temp)
    }
}

enum Reading<C> {
    /// The circuit has no such quantity, as with the current that an LED draws from a status pin.
    Unknown,
    Value(fn(&C, &Case<C>) -> f64),
    Span(fn(&C, &Case<C>) -> Span),
}

pub struct Rating<C> {
    code: &'static str,
    /// What is rated, as the subject of a sentence.
    pub subject: &'static str,
    pub unit: &'static str,
    /// Each range comes with its section of the datasheet, which is empty if there is no such range.
    pub absolute: (Span, &'static str),
    pub recommended: (Span, &'static str),
    reading: Reading<C>,
    cure: &'static str,
}

impl<C> Rating<C> {
    /// A row that the circuit cannot be held against.
    pub const fn unchecked(subject: &'static str, unit: &'static str) -> Self {
        let (absolute, recommended) = ((ANY, ""), (ANY, ""));
        Self { code: "", subject, unit, absolute, recommended, reading: Reading::Unknown, cure: "" }
    }

    /// `value` gives NaN for a circuit that the row does not apply to.
    pub const fn of(
        code: &'static str,
        (subject, unit): (&'static str, &'static str),
        value: fn(&C, &Case<C>) -> f64,
        cure: &'static str,
    ) -> Self {
        Self { code, reading: Reading::Value(value), cure, ..Self::unchecked(subject, unit) }
    }

    /// The same for a quantity whose least value matters too.
    pub const fn of_span(
        code: &'static str,
        (subject, unit): (&'static str, &'static str),
        span: fn(&C, &Case<C>) -> Span,
        cure: &'static str,
    ) -> Self {
        Self { code, reading: Reading::Span(span), cure, ..Self::unchecked(subject, unit) }
    }

    pub const fn absolute(self, range: Span, source: &'static str) -> Self {
        Self { absolute: (range, source), ..self }
    }

    pub const fn recommended(self, range: Span, source: &'static str) -> Self {
        Self { recommended: (range, source), ..self }
    }

    pub const fn source_voltage() -> Self {
        let cure = "Use a source whose voltage is inside that, or clamp it.";
        Self::of_span("input-voltage", ("The source's open-circuit voltage", "V"), |_, it| it.stress.v_source, cure)
    }

    pub const fn battery_voltage() -> Self {
        let cure = "Use fewer cells, or a lower charge voltage.";
        Self::of("battery-voltage", ("The voltage at the battery", "V"), |_, it| it.stress.v_bat, cure)
    }

    pub const fn input_current() -> Self {
        let cure = "Program a lower current.";
        Self::of("input-current", ("The input current", "A"), |_, it| it.stress.i_in, cure)
    }

    pub const fn output_current() -> Self {
        let cure = "Program a lower current.";
        Self::of("output-current", ("The output current", "A"), |_, it| it.stress.i_out, cure)
    }

    pub const fn junction() -> Self {
        let cure = "Shelter the board. Against heat, a lower theta_ja or current helps too.";
        Self::of_span("junction-temperature", ("The junction", "°C"), |_, it| it.stress.temp_junction, cure)
    }

    pub const fn air() -> Self {
        let subject = ("The air around the chip", "°C");
        Self::of_span("air-temperature", subject, |_, it| it.stress.temp_air, "Shelter the board.")
    }

    /// The voltage on a pin that the board or `pins=` drives.
    pub const fn pin(subject: &'static str, value: fn(&C, &Case<C>) -> f64) -> Self {
        Self::of("pin-voltage", (subject, "V"), value, "Divide it down, or clamp it.")
    }

    pub fn is_checked(&self) -> bool {
        !matches!(self.reading, Reading::Unknown)
    }

    /// Beyond an absolute limit is an error, and outside a recommended range a warning.
    pub(super) fn hold(&self, case: &Case<C>, review: &mut Review) {
        let chip = case.circuit.chip;
        let values = match self.reading {
            Reading::Unknown => return,
            Reading::Value(value) => [value(chip, case); 2],
            Reading::Span(span) => span(chip, case).into(),
        };
        let (subject, shown) = (self.subject, |value| si(value, self.unit));
        for value in values {
            let (severity, source, breach) = if self.excess(value, self.absolute.0) > ROUNDING {
                let (least, most) = self.absolute.0;
                let breach = if value > most {
                    format!("above the absolute maximum of {}", shown(most))
                } else {
                    format!("below the absolute minimum of {}", shown(least))
                };
                (Severity::Error, self.absolute.1, breach)
            } else if self.excess(value, self.recommended.0) > ROUNDING {
                let (least, most) = self.recommended.0;
                let breach = match (least.is_finite(), most.is_finite()) {
                    (true, true) => format!("outside the recommended {} to {}", shown(least), shown(most)),
                    (true, false) => format!("under the recommended minimum of {}", shown(least)),
                    _ => format!("over the recommended maximum of {}", shown(most)),
                };
                (Severity::of_excess(self.excess(value, self.recommended.0)), self.recommended.1, breach)
            } else {
                continue;
            };
            let message = format!("{subject} is {}, {breach}. {}", shown(value), self.cure);
            review.push(Finding { severity, code: self.code, subject, message, source });
        }
    }

    /// How far `value` lies outside the range, as a share of the limit that it passes. It is NaN for no value.
    fn excess(&self, value: f64, (least, most): Span) -> f64 {
        let nearest = value.clamp(least, most);
        (value - nearest).abs() / if self.unit == "°C" { TEMPERATURE_SCALE } else { nearest.abs() }
    }
}
