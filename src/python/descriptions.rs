//! What a chip knows of itself, as the plain data that `chargebench._analysis.tolerances` and `chargebench._analysis.explain` read.

use pyo3::prelude::*;
use pyo3::types::PyDict;

use super::parts::numbers;
use crate::design::{Device, Spec, Step};
use crate::model::Machine;
use crate::params::{Boards, memory};

/// The fields of [`crate::design::Tolerances`], and the pairs of rows that keep their order.
pub fn spread<D: Device>(py: Python<'_>) -> PyResult<Bound<'_, PyDict>> {
    let (spread, dict) = (D::spread(), PyDict::new(py));
    let step = |&(resistor, step): &(&'static str, Step)| match step {
        Step::At(ohms) => (resistor, ohms).into_pyobject(py),
        Step::Row(key) => (resistor, key).into_pyobject(py),
    };
    dict.set_item("causes", spread.causes.to_vec())?;
    dict.set_item("together", spread.together.to_vec())?;
    dict.set_item("covered", spread.covered)?;
    dict.set_item("ordered", D::Spec::ORDERED)?;
    dict.set_item("steps", spread.steps.iter().map(step).collect::<PyResult<Vec<_>>>()?)?;
    dict.set_item("bands", spread.bands)?;
    dict.set_item("caveats", spread.caveats)?;
    dict.set_item("leaks", spread.leaks)?;
    Ok(dict)
}

/// The fields of [`crate::design::Explanations`], and the mode, limit and fault that `machine` is in.
pub fn words<'py, D: Device>(py: Python<'py>, device: &D, machine: &Machine<D>) -> PyResult<Bound<'py, PyDict>> {
    let (words, report, dict) = (device.words(machine), device.report(machine), PyDict::new(py));
    let modes = words.modes.iter().map(|&(mode, text)| (mode as u8, text));
    let limits = words.limits.iter().map(|&(limit, text)| (limit as u8, text));
    let faults = words.faults.iter().map(|row| (row.fault.0, row.latches, row.cause, row.cure, row.source));
    dict.set_item("ending", (report.mode as u8, report.limit as u8, report.fault.0))?;
    dict.set_item("meanings", modes.chain(limits).collect::<Vec<_>>())?;
    dict.set_item("faults", faults.collect::<Vec<_>>())?;
    dict.set_item("holding_off", words.holding_off.iter().map(|&limit| limit as u32).collect::<Vec<_>>())?;
    dict.set_item("counts_loads", words.counts_loads)?;
    dict.set_item("endless", words.endless)?;
    dict.set_item("remarks", words.remarks)?;
    dict.set_item("stalled", words.stalled)?;
    dict.set_item("status", words.status)?;
    dict.set_item("stranded", words.stranded)?;
    dict.set_item("gate", words.gate)?;
    dict.set_item("values", words.values)?;
    Ok(dict)
}

pub fn setpoints<'py, D: Device>(
    py: Python<'py>,
    batch: &Boards<D>,
    with_figures: bool,
) -> PyResult<Bound<'py, PyDict>> {
    let (levels, dict) = (batch.levels(0.0), PyDict::new(py));
    let mut columns = Vec::new();
    for index in 0..batch.shape.count() {
        let device = batch.item(&batch.shape, index)?;
        let mut row = device.setpoints(&levels);
        if with_figures {
            row.extend(device.figures(&levels));
        }
        // The first device names the columns.
        if columns.is_empty() {
            columns =
                memory::try_collected(row.iter().map(|&(name, _)| Ok((name, memory::reserved(batch.shape.count())?))))?;
        }
        columns.iter_mut().zip(row).for_each(|((_, column), (_, value))| column.push(tidy(value)));
    }
    for (name, column) in columns {
        dict.set_item(name, numbers(py, &batch.shape, column)?)?;
    }
    Ok(dict)
}

/// To 14 digits, so that 2.1 V × 6 is 12.6 V and not a hair above it.
fn tidy(value: f64) -> f64 {
    let scale = 10_f64.powf(13.0 - value.abs().log10().floor());
    if (1.0..=1e22).contains(&scale) { (value * scale).round() / scale } else { value }
}
