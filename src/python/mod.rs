//! The private module `chargebench._core`: the only place that knows pyo3 and numpy.

// pyo3 hands arguments over by value.
#![allow(clippy::needless_pass_by_value)]

mod arguments;
mod battery;
mod check;
mod chips;
mod constructor;
mod descriptions;
mod design;
mod device;
mod errors;
mod large_batch;
mod model;
mod monitor;
mod output;
mod parts;
mod running;
mod simulation;
mod state;
mod stepping;
mod waveform;

use pyo3::prelude::*;

#[pymodule]
mod _core {
    #[pymodule_export]
    use super::{
        arguments::SignalCore, arguments::suggest, battery::cell_parameter_names, check::source_offer, chips::Bq24050,
        chips::Bq24052, chips::Bq24650, chips::Bq25176m, chips::Bq25308, chips::Bq25504, chips::Bq25570,
        design::equation, device::Device, output::EventLog, parts::Part, parts::table_103at,
        simulation::summary_layout, state::State,
    };

    #[pymodule_export]
    #[allow(non_upper_case_globals)]
    const __version__: &str = env!("CARGO_PKG_VERSION");
}
