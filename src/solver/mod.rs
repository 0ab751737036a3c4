//! Runs any [`Chip`](crate::model::Chip) with any parts around it. `docs/architecture.md` explains how.

mod averaging;
mod batch;
mod driver;
mod events;
mod integrator;
mod options;
mod output;
mod request;
mod sensitivity;
#[cfg(test)]
mod tests;
mod warm_start;

pub use batch::{History, Outcome, Running, run_batch, step_batch};
pub use output::{Event, LOAD_NAMES, PERIOD_NAMES, SUMMARY_LEN, SUMMARY_NAMES, SummaryView, Tracks};
pub use request::{Plan, Request, Simulation, Start, States};

/// Called now and then during a run, which stops if it returns an error. It is told the time that the run has
/// reached, unless the solver is only probing.
type Interrupt<'a> = &'a dyn Fn(Option<f64>) -> crate::error::Result<()>;
