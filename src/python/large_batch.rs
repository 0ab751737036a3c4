//! `simulate` on a batch so large that its summaries and states should not be kept as the solver leaves them.
//!
//! It runs in chunks. Each chunk's states are compressed, and its summaries are written column by column into zeros
//! that the system gives no memory until they are written to. Most modes, limits and faults never occur in a batch, so
//! most columns are never touched.

use numpy::{PyArray2, PyArrayMethods};
use pyo3::prelude::*;

use super::arguments::helper;
use super::model::{Outputs, Summaries};
use super::monitor::Monitor;
use super::state::{Compressed, State};
use crate::design::Device;
use crate::model::{Bench, CONDITIONS};
use crate::params::memory;
use crate::solver::{Plan, SUMMARY_LEN, States, SummaryView, Tracks, run_batch};

/// The circuits of a chunk. Their states and summaries take about 16 MB.
pub const CHUNK: usize = 1 << 14;
/// The place in a summary of the time at which the first condition first held.
const FIRST_TIMES: usize = SUMMARY_LEN - CONDITIONS;

/// All summaries, one column after the other.
struct Columns<'a> {
    numbers: &'a mut [f64],
    circuits: usize,
    /// One bit for each condition that has occurred. The others' first times are left at 0, in place of NaN.
    occurred: u64,
}

impl Columns<'_> {
    /// Takes the summaries of the circuits from `first` on, which begin `stride` apart.
    fn write(&mut self, first: usize, summaries: &[f64], stride: usize) {
        for (place, column) in self.numbers.chunks_mut(self.circuits).enumerate() {
            let values = summaries.iter().skip(place).step_by(stride);
            if (FIRST_TIMES..SUMMARY_LEN).contains(&place) && self.occurred >> (place - FIRST_TIMES) & 1 == 0 {
                if values.clone().all(|time| time.is_nan()) {
                    continue;
                }
                self.occurred |= 1 << (place - FIRST_TIMES);
                column[..first].fill(f64::NAN);
            }
            let written = column[first..].iter_mut().zip(values).filter(|(_, value)| value.to_bits() != 0);
            written.for_each(|(slot, value)| *slot = *value);
        }
    }
}

pub fn run<'py, D: Device>(
    py: Python<'py>,
    (bench, plan, initial): (&Bench<D>, &Plan, Option<&States<D>>),
    mut tracks: Tracks,
    threads: Option<usize>,
    report: Option<&Py<PyAny>>,
) -> PyResult<Outputs<'py>> {
    let (circuits, stride) = (bench.shape.count(), plan.totals::<D>());
    let array = helper(py, "numpy", "zeros")?.call1(((stride, circuits),))?.cast_into::<PyArray2<f64>>()?;
    let mut numbers = array.try_readwrite()?;
    let mut columns = Columns { numbers: numbers.as_slice_mut()?, circuits, occurred: 0 };
    let (mut states, mut events) = (Compressed::new(bench.shape.clone()), Vec::new());
    let (mut doubtful_oscillation, mut may_be_inaccurate) = (None, false);
    py.detach(|| {
        let monitor = Monitor::new(report);
        for first in (0..circuits).step_by(CHUNK) {
            let count = CHUNK.min(circuits - first);
            let poll = |done: f64| monitor.check((first as f64 + done * count as f64) / circuits as f64);
            let room = tracks.take(count * plan.samples());
            let chunk = run_batch(bench, first..first + count, plan, initial, room, threads, &poll)
                .map_err(|error| monitor.exception(error))?;
            columns.write(first, &chunk.summaries, stride);
            states.push(&chunk.states)?;
            chunk.events.into_iter().try_for_each(|own| memory::push(&mut events, own))?;
            may_be_inaccurate |= SummaryView::any_inaccurate(&chunk.summaries, stride);
            doubtful_oscillation = doubtful_oscillation.take().or(chunk.doubtful_oscillation);
        }
        PyResult::Ok(())
    })?;
    let absent = !columns.occurred & ((1 << CONDITIONS) - 1);
    Ok(Outputs {
        summaries: Summaries { numbers: array.getattr("T")?, absent, may_be_inaccurate },
        events,
        state: State::compressed::<D>(states),
        doubtful_oscillation,
    })
}
