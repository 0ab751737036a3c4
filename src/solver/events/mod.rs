//! Changes of the discrete state: where in a step they fall, and what they lead to.

mod input_capacitor;
mod iteration;
mod location;

pub use input_capacitor::InputCapacitor;
pub use iteration::EventIteration;
pub use location::{first_crossing, junction_crossing, predicted_crossing};

/// A level counts as having left its segment this far beyond the end.
const LEVEL_BAND: f64 = 1e-12;
