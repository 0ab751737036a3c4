//! `step` for Python.

use std::any::Any;
use std::sync::Arc;

use pyo3::prelude::*;
use pyo3::types::PyDict;

use super::model::{Call, connect, warn};
use super::monitor::Monitor;
use super::output::{EventLog, Output, Selection};
use super::state::State;
use crate::design::Device;
use crate::model::Bench;
use crate::params::{Boards, Shape};
use crate::solver::{History, Plan, Request, Running, step_batch};

/// The [`History`] of a device, whichever the chip.
pub trait AnyHistory: Any + Send + Sync {
    fn copy(&self) -> Box<dyn AnyHistory>;
    /// The batch's shape, its summaries and its events.
    fn totals(&self, py: Python) -> PyResult<(Shape, Vec<f64>, EventLog)>;
}

impl<D: Device> AnyHistory for History<D> {
    fn copy(&self) -> Box<dyn AnyHistory> {
        Box::new(self.clone())
    }

    fn totals(&self, py: Python) -> PyResult<(Shape, Vec<f64>, EventLog)> {
        let (shape, summaries, events) = py.detach(|| {
            let monitor = Monitor::new(None);
            self.read(&|done| monitor.check(done)).map_err(|error| monitor.exception(error))
        })?;
        Ok((shape, summaries, EventLog(events)))
    }
}

pub trait Stepping {
    /// Goes on from `call.initial`, which an earlier step left, and adds the step to `history`. Returns the channels
    /// and the state at the end.
    fn step<'py>(
        &self,
        call: &Call<'_, 'py>,
        request: Request,
        history: &mut Option<Box<dyn AnyHistory>>,
    ) -> PyResult<(Bound<'py, PyDict>, State)>;
}

impl<D: Device> Stepping for Arc<Boards<D>> {
    fn step<'py>(
        &self,
        call: &Call<'_, 'py>,
        request: Request,
        history: &mut Option<Box<dyn AnyHistory>>,
    ) -> PyResult<(Bound<'py, PyDict>, State)> {
        let (py, from) = (call.source.py(), call.initial.map(State::open_running::<D>).transpose()?);
        let (last, selection) = (from.as_deref(), Selection::all::<D>(call.enclosure.is_some()));
        let bench = Bench::new(self.clone(), connect::<D>(call)?, last.map(|last| &last.shape))?;
        let plan = Plan::new(&bench, request, last.map(|last| last.start))?;
        warn(py, plan.warnings(&bench))?;
        warn(py, last.and_then(|last| last.ignored_charge(&bench)).into_iter().collect())?;
        plan.check_memory::<D>(&bench.shape, selection.bytes_per_sample(), call.memory_limit)?;
        let mut output = Output::new(py, &selection, &bench.shape.0)?;
        let (tracks, threads) = (output.tracks()?, call.threads);
        let history: &mut dyn Any = &mut **history.get_or_insert_with(|| Box::new(History::<D>::default()));
        let history = history.downcast_mut::<History<D>>();
        let running: Arc<Running<D>> = py.detach(|| {
            let monitor = Monitor::new(None);
            let poll = |done| monitor.check(done);
            let step = || {
                let running = Arc::new(step_batch(bench, &plan, last, tracks, threads, &poll)?);
                history.map_or(Ok(()), |history| history.add(from.clone(), running.clone(), &plan, &poll))?;
                Ok(running)
            };
            step().map_err(|error| monitor.exception(error))
        })?;
        Ok((output.into_dict(py)?, State::running(running)))
    }
}
