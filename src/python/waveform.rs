//! `waveform`, with the GIL released.

use std::sync::Arc;

use numpy::{IntoPyArray, PyArrayMethods};
use pyo3::prelude::*;
use pyo3::types::PyDict;

use super::arguments::helper;
use super::model::{Call, connect};
use super::monitor::Monitor;
use crate::blocks::SAMPLES;
use crate::design::{Device, WAVEFORM_CHANNELS, waveforms};
use crate::model::Bench;
use crate::params::Boards;

pub trait Waveforms {
    /// Returns a `Waveform`.
    fn waveform<'py>(&self, call: &Call<'_, 'py>) -> PyResult<Bound<'py, PyAny>>;
}

impl<D: Device> Waveforms for Arc<Boards<D>> {
    fn waveform<'py>(&self, call: &Call<'_, 'py>) -> PyResult<Bound<'py, PyAny>> {
        let (py, memory_limit, threads) = (call.source.py(), call.memory_limit, call.threads);
        let bench = Bench::new(self.clone(), connect::<D>(call)?, None)?;
        let samples = py.detach(|| {
            let monitor = Monitor::new(None);
            waveforms(&bench, memory_limit, threads, &|done| monitor.check(done))
                .map_err(|error| monitor.exception(error))
        })?;
        let (channels, shape) = (PyDict::new(py), [&bench.shape.0[..], &[SAMPLES]].concat());
        for (name, values) in WAVEFORM_CHANNELS.into_iter().zip(samples) {
            channels.set_item(name, values.into_pyarray(py).reshape(&shape[..])?)?;
        }
        helper(py, "chargebench._results.waveform", "Waveform")?.call1((D::NAME, channels))
    }
}
