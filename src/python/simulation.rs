//! `simulate`, here or in chunks on an executor.
//!
//! A chunk is a flat range of the batch. Its worker builds the whole batch and plans for it, so that every default
//! and every index in an error is that of a local run.

use pyo3::intern;
use pyo3::prelude::*;
use pyo3::types::PyDict;

use super::arguments::helper;
use super::model::{Answer, Call, Model, Outputs, Scope};
use super::output::EventLog;
use super::state::State;
use crate::solver::{LOAD_NAMES, PERIOD_NAMES, Request, SUMMARY_LEN, SUMMARY_NAMES, Simulation, SummaryView};

/// What a user gives of a [`Simulation`]. It travels to an executor's workers as a dict, and stays with the result.
#[derive(Clone, Copy, FromPyObject, IntoPyObject)]
#[pyo3(from_item_all)]
#[allow(clippy::struct_excessive_bools)]
pub struct Options {
    pub duration: Option<f64>,
    pub dt: Option<f64>,
    pub max_events: Option<usize>,
    pub resolve: bool,
    pub max_steps: Option<u64>,
    pub mean_samples: bool,
    pub keeps_going: bool,
    pub warm_start: bool,
    pub until: u32,
    pub period: Option<f64>,
    pub wants_parts: bool,
    pub is_trial: bool,
}

impl Options {
    pub fn request(self) -> Request {
        Request::Simulate(Simulation {
            duration: self.duration,
            dt: self.dt,
            records: true,
            max_events: self.max_events,
            resolve: self.resolve,
            max_steps: self.max_steps,
            mean_samples: self.mean_samples,
            keeps_going: self.keeps_going,
            warm_start: self.warm_start,
            until: self.until,
            period: self.period,
            wants_parts: self.wants_parts,
            is_trial: self.is_trial,
        })
    }
}

/// How the numbers of a circuit's summary are laid out: the names of the first ones, how many there are before those
/// of the loads, the names for each load, and those for each period.
#[pyfunction]
pub fn summary_layout() -> (Vec<&'static str>, usize, Vec<&'static str>, Vec<&'static str>) {
    (SUMMARY_NAMES.to_vec(), SUMMARY_LEN, LOAD_NAMES.to_vec(), PERIOD_NAMES.to_vec())
}

/// A finished run that has not yet warned of its accuracy, so that the progress bar can close first.
pub struct Simulated<'py> {
    result: Bound<'py, PyAny>,
    /// False if it is known that no circuit's error is over the limit.
    may_be_inaccurate: bool,
    doubtful_oscillation: Option<(usize, String)>,
}

impl<'py> Simulated<'py> {
    /// Returns the `Result`, after an `AccuracyWarning` if one is due.
    pub fn into_result(self) -> PyResult<Bound<'py, PyAny>> {
        if self.may_be_inaccurate {
            let warning = |name| helper(self.result.py(), "chargebench._results.accuracy", name);
            let (stats, summary) = (self.result.getattr("stats")?, self.result.getattr("summary")?);
            warning("warn_if_inaccurate")?.call1((stats, SummaryView::ERROR_LIMIT, self.doubtful_oscillation))?;
            warning("warn_if_overdrawn")?.call1((summary, SummaryView::ERROR_LIMIT))?;
        }
        Ok(self.result)
    }
}

pub fn simulate<'py>(
    (device, model): (&Bound<'py, PyAny>, &dyn Model),
    call: Call<'_, 'py>,
    options: Options,
    executor: Option<&Bound<'py, PyAny>>,
) -> PyResult<Simulated<'py>> {
    let py = device.py();
    let call = Call { scope: if executor.is_some() { Scope::Checks } else { Scope::Whole }, ..call };
    let Answer { plan, shape, channels, stride, outputs } = model.run(&call, options.request())?;
    let Outputs { summaries, events, mut state, mut doubtful_oscillation } = outputs;
    let (may_be_inaccurate, absent) = (executor.is_some() || summaries.may_be_inaccurate, summaries.absent);
    let inputs = call.inputs(device)?;
    let settings = PyDict::new(py);
    settings.set_item(intern!(py, "options"), options)?;
    settings.set_item(intern!(py, "initial"), call.initial.cloned())?;
    let (summaries, events) = if let Some(executor) = executor {
        let (settings, record) = (settings.copy()?, channels.keys());
        if plan.samples() > 0 {
            record.append("time")?;
        }
        settings.set_item(intern!(py, "record"), record)?;
        settings.set_item(intern!(py, "threads"), call.threads.unwrap_or(1))?;
        let sizes = (shape.count(), stride);
        let spread = helper(py, "chargebench._parallel", "spread")?;
        let joined = spread.call1((executor, &inputs, settings, sizes, &channels, call.report))?;
        let (summaries, events, states, doubt): (_, _, Vec<Bound<State>>, _) = joined.extract()?;
        doubtful_oscillation = doubt;
        if !states.is_empty() {
            state = model.join(&states.iter().map(Bound::get).collect::<Vec<_>>(), &shape)?;
        }
        (summaries, events)
    } else {
        (summaries.numbers, Bound::new(py, EventLog(events))?.into_any())
    };
    let summaries = summaries.call_method1(intern!(py, "reshape"), ([&shape.0[..], &[stride]].concat(),))?;
    let summary = helper(py, "chargebench._results.summary", "Summary")?;
    settings.set_item(intern!(py, "threads"), call.threads)?;
    settings.set_item(intern!(py, "record"), (plan.samples() > 0).then_some("time").into_iter().collect::<Vec<_>>())?;
    let summary = summary.call1((summaries, inputs, settings, model.channels(call.enclosure.is_some()), absent))?;
    let grid = (plan.start, plan.dt(), plan.samples());
    let chip = (device.get_type().name()?, model.blinking_pin());
    let result = helper(py, "chargebench._results.result", "Result")?;
    let result = result.call1((chip, grid, channels, summary, events, state))?;
    if options.until != 0 {
        helper(py, "chargebench._results.endings", "cut_at_endings")?.call1((&result,))?;
    }
    if options.keeps_going {
        helper(py, "chargebench._results.endings", "blank_failed_samples")?.call1((&result,))?;
    }
    Ok(Simulated { result, may_be_inaccurate, doubtful_oscillation })
}
