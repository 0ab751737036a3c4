//! What `chargebench._analysis.check` asks of the core, with the GIL released.

use std::sync::Arc;

use numpy::IntoPyArray;
use pyo3::prelude::*;
use pyo3::types::PyDict;

use super::model::{Call, connect};
use super::monitor::Monitor;
use super::parts::{self, numbers};
use crate::design::Device;
use crate::design::check::{Offer, Scope, check, offers};
use crate::error::Result;
use crate::model::Bench;
use crate::params::{Boards, Shape, memory};

pub trait Reviews {
    /// For each finding its severity, code, subject, message, source, and the flat indices of its circuits.
    fn review<'py>(&self, call: &Call<'_, 'py>, scope: &Scope) -> PyResult<Bound<'py, PyAny>>;
    /// The rows of the spec table that an unfavourable chip has at their minimum, and those at their maximum.
    fn corner(&self) -> [&'static [&'static str]; 2];
    /// The kelvins by which each part is above the air, by its name, in circuits of `shape` that lose these watts.
    fn part_rises<'py>(&self, py: Python<'py>, shape: &Shape, losses: &[f64]) -> PyResult<Bound<'py, PyDict>>;
}

/// Runs `work`, which Ctrl-C can stop through its argument.
fn interruptibly<T: Send>(
    py: Python,
    work: impl FnOnce(&dyn Fn(f64) -> Result<()>) -> Result<T> + Send,
) -> PyResult<T> {
    py.detach(|| {
        let monitor = Monitor::new(None);
        work(&|done| monitor.check(done)).map_err(|error| monitor.exception(error))
    })
}

impl<D: Device> Reviews for Arc<Boards<D>> {
    fn review<'py>(&self, call: &Call<'_, 'py>, scope: &Scope) -> PyResult<Bound<'py, PyAny>> {
        let (py, bench) = (call.source.py(), Bench::new(self.clone(), connect::<D>(call)?, None)?);
        let rows = interruptibly(py, |poll| check(&bench, scope, poll))?.into_iter().map(|(it, circuits)| {
            (it.severity.name(), it.code, it.subject, it.message, it.source, circuits.into_pyarray(py))
        });
        rows.collect::<Vec<_>>().into_pyobject(py)
    }

    fn corner(&self) -> [&'static [&'static str]; 2] {
        [D::CORNER.at_min, D::CORNER.at_max]
    }

    fn part_rises<'py>(&self, py: Python<'py>, shape: &Shape, powers: &[f64]) -> PyResult<Bound<'py, PyDict>> {
        let circuits = powers.chunks(D::LOSS_PARTS.len() + 1).enumerate();
        let rises = circuits.map(|(index, watts)| self.item(shape, index).map(|board| board.part_rises(watts)));
        let dict = PyDict::new(py);
        for (place, (name, _)) in rises.clone().next().transpose()?.unwrap_or_default().into_iter().enumerate() {
            let kelvins = memory::try_collected(rises.clone().map(|rises| Ok(rises?[place].1)))?;
            dict.set_item(name, numbers(py, shape, kelvins)?)?;
        }
        Ok(dict)
    }
}

/// What a source offers within `duration`: the fields of [`Offer`], and `v_best`, the one voltage at which it gives
/// the most energy. Each has the source's shape.
#[pyfunction]
pub fn source_offer<'py>(source: &Bound<'py, PyAny>, duration: f64) -> PyResult<Bound<'py, PyDict>> {
    type Field = fn(&(Offer, f64)) -> f64;
    let (py, sources) = (source.py(), parts::source(source)?);
    let (offers, dict) = (interruptibly(py, |poll| offers(&sources, duration, poll))?, PyDict::new(py));
    let fields: [(&str, Field); 4] = [
        ("time_best", |it| it.0.time_best),
        ("v_open", |it| it.0.v_open),
        ("v_highest", |it| it.0.v_highest),
        ("v_best", |it| it.1),
    ];
    for (name, field) in fields {
        dict.set_item(name, numbers(py, &sources.shape, offers.iter().map(field).collect())?)?;
    }
    Ok(dict)
}
