//! How boards of one design differ: what moves each setpoint, and which rows of the spec table move together.

pub type Names = &'static [&'static str];

/// A resistance at which a setpoint jumps.
#[derive(Debug, Clone, Copy)]
pub enum Step {
    At(f64),
    /// Wherever this row of the spec table is.
    Row(&'static str),
}

#[derive(Debug, Default)]
pub struct Tolerances {
    /// For each setpoint, the resistors and the rows that it depends on. Between steps it is monotonic in each.
    pub causes: &'static [(&'static str, Names, Names)],
    /// Rows that one circuit in the chip sets, so that they lie equally far towards their limits. One without limits
    /// keeps its ratio to the first.
    pub together: &'static [Names],
    /// Rows whose error the limits of another row include.
    pub covered: Names,
    pub steps: Vec<(&'static str, Step)>,
    /// A resistor that selects a setting, and the rising bands within which the datasheet promises each.
    pub bands: Option<(&'static str, Vec<(f64, f64)>)>,
    /// What the limits leave out, and the resistor that a board must have for it to matter.
    pub caveats: &'static [(Option<&'static str>, &'static str)],
    /// Leakage that only the worst case includes: the setpoint, the resistor that it flows through, and the most amperes.
    pub leaks: &'static [(&'static str, &'static str, f64)],
}

pub trait Varies {
    fn spread() -> Tolerances;
}

/// The line through `points` at `x`. Beyond the ends it is level.
pub fn between<const N: usize>(points: [f64; N], values: [f64; N], x: f64) -> f64 {
    let rise =
        |k: usize| (values[k] - values[k - 1]) * ((x - points[k - 1]) / (points[k] - points[k - 1])).clamp(0.0, 1.0);
    values[0] + (1..N).map(rise).sum::<f64>()
}
