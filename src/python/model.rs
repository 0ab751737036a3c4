//! Runs a batch of any chip for Python, with the GIL released.

use std::ffi::CString;
use std::ops::Range;
use std::sync::Arc;

use numpy::IntoPyArray;
use pyo3::exceptions::PyUserWarning;
use pyo3::intern;
use pyo3::prelude::*;
use pyo3::types::{PyDict, PyFloat};

use super::arguments::{add_pins, helper, is_plain_number, value};
use super::check::Reviews;
use super::descriptions;
use super::errors::input_error;
use super::large_batch;
use super::monitor::Monitor;
use super::output::{Output, Selection};
use super::parts;
use super::state::State;
use super::stepping::Stepping;
use super::waveform::Waveforms;
use crate::design::Device;
use crate::design::selection::Network;
use crate::error::{Error, Failure};
use crate::model::{Bench, Environment, Parts};
use crate::params::{Arguments, Batch, Boards, Shape, Value, memory};
use crate::solver::{Event, Outcome, Plan, Request, States, SummaryView, run_batch};

/// The default of `temp_ambient`.
const ROOM_TEMPERATURE: f64 = 25.0;

type Given<'a, 'py> = Option<&'a Bound<'py, PyAny>>;

/// How much of a batch a call runs.
pub enum Scope {
    Whole,
    /// No circuit. It checks, warns and makes room for the samples of all.
    Checks,
    /// A flat range of a batch that has passed its checks.
    Chunk(Range<usize>),
}

/// The arguments that `simulate`, `step` and `operating_point` share.
pub struct Call<'a, 'py> {
    pub source: &'a Bound<'py, PyAny>,
    pub storage: &'a Bound<'py, PyAny>,
    pub load: Given<'a, 'py>,
    pub temp_ambient: Given<'a, 'py>,
    pub temp_battery: Given<'a, 'py>,
    pub pins: Given<'a, 'py>,
    pub enclosure: Given<'a, 'py>,
    pub record: Given<'a, 'py>,
    pub initial: Option<&'a State>,
    pub threads: Option<usize>,
    pub memory_limit: f64,
    pub scope: Scope,
    /// A function of the share of the work that is done.
    pub report: Given<'a, 'py>,
}

impl<'a, 'py> Call<'a, 'py> {
    /// A whole run of this circuit, with nothing else given.
    pub fn new(
        (source, storage, load): (&'a Bound<'py, PyAny>, &'a Bound<'py, PyAny>, Given<'a, 'py>),
        [temp_ambient, temp_battery, pins, enclosure]: [Given<'a, 'py>; 4],
    ) -> Self {
        Self {
            source,
            storage,
            load,
            temp_ambient,
            temp_battery,
            pins,
            enclosure,
            record: None,
            initial: None,
            threads: None,
            memory_limit: f64::INFINITY,
            scope: Scope::Whole,
            report: None,
        }
    }

    /// The circuit as it was given, for a result to keep.
    pub fn inputs(&self, device: &Bound<'py, PyAny>) -> PyResult<Bound<'py, PyAny>> {
        let (py, inputs) = (device.py(), PyDict::new(device.py()));
        let room = PyFloat::new(py, ROOM_TEMPERATURE).into_any();
        inputs.set_item(intern!(py, "device"), device)?;
        for (name, given) in [
            (intern!(py, "source"), Some(self.source)),
            (intern!(py, "storage"), Some(self.storage)),
            (intern!(py, "load"), self.load),
            (intern!(py, "temp_ambient"), self.temp_ambient.or(Some(&room))),
            (intern!(py, "temp_battery"), self.temp_battery),
            (intern!(py, "pins"), self.pins),
            (intern!(py, "enclosure"), self.enclosure),
        ] {
            // Numbers and parts cannot change, and need no call into Python.
            let may_change = given.filter(|given| !is_plain_number(given) && parts::part_of(given).is_none());
            let copy = |given| helper(py, "chargebench._results.inputs", "kept")?.call1((given,));
            inputs.set_item(name, may_change.map(copy).transpose()?.as_ref().or(given))?;
        }
        Ok(inputs.into_any())
    }
}

pub struct Answer<'py> {
    pub plan: Plan,
    pub shape: Shape,
    pub channels: Bound<'py, PyDict>,
    /// The numbers in the summary of each circuit.
    pub stride: usize,
    pub outputs: Outputs<'py>,
}

/// What the circuits leave beside their samples.
pub struct Outputs<'py> {
    pub summaries: Summaries<'py>,
    pub events: Vec<Vec<Event>>,
    pub state: State,
    /// See [`crate::solver::Outcome::doubtful_oscillation`].
    pub doubtful_oscillation: Option<(usize, String)>,
}

pub struct Summaries<'py> {
    /// An array with those of one circuit after the other.
    pub numbers: Bound<'py, PyAny>,
    /// One bit for each condition that occurred in no circuit, and whose first times were left unwritten.
    pub absent: u64,
    /// False if it is known that no circuit's error is over the limit.
    pub may_be_inaccurate: bool,
}

/// A batch of devices, whichever the chip.
pub trait Model: Reviews + Stepping + Waveforms + Send + Sync {
    fn shape(&self) -> &Shape;
    fn blinking_pin(&self) -> Option<&'static str>;
    fn loss_parts(&self) -> &'static [&'static str];
    fn channels(&self, has_enclosure: bool) -> Vec<&'static str>;
    /// The shape of the batch that the call's parts make. It refuses parts that do not go together.
    fn shape_with(&self, call: &Call) -> PyResult<Shape>;
    /// `with_figures` adds what else a design can ask for.
    fn setpoints<'py>(&self, py: Python<'py>, with_figures: bool) -> PyResult<Bound<'py, PyDict>>;
    /// The resistors that are designed together, and their setpoints.
    fn networks(&self) -> Vec<(Vec<&'static str>, Vec<&'static str>)>;
    fn spread<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyDict>>;
    /// For the circuit at a flat `index` of a run that ended in `state`.
    fn words<'py>(&self, py: Python<'py>, state: &State, index: usize) -> PyResult<Bound<'py, PyDict>>;
    /// Why the circuit at a flat `index` of `state` failed, if it did.
    fn failure(&self, state: &State, index: usize) -> PyResult<Option<Error>>;
    fn run<'py>(&self, call: &Call<'_, 'py>, request: Request) -> PyResult<Answer<'py>>;
    /// The state of a batch from those of its chunks, of which there is at least one.
    fn join(&self, chunks: &[&State], shape: &Shape) -> PyResult<State>;
}

impl<D: Device> Model for Arc<Boards<D>> {
    fn shape(&self) -> &Shape {
        &self.shape
    }

    fn blinking_pin(&self) -> Option<&'static str> {
        D::BLINKING_PIN
    }

    fn loss_parts(&self) -> &'static [&'static str] {
        D::LOSS_PARTS
    }

    fn channels(&self, has_enclosure: bool) -> Vec<&'static str> {
        Selection::all::<D>(has_enclosure).names()
    }

    fn shape_with(&self, call: &Call) -> PyResult<Shape> {
        Ok(Bench::new(self.clone(), connect::<D>(call)?, None)?.shape)
    }

    fn setpoints<'py>(&self, py: Python<'py>, with_figures: bool) -> PyResult<Bound<'py, PyDict>> {
        descriptions::setpoints(py, self, with_figures)
    }

    fn networks(&self) -> Vec<(Vec<&'static str>, Vec<&'static str>)> {
        let names =
            |own: &Network| (own.slots.iter().map(|slot| slot.name).collect(), [own.goals, own.followers].concat());
        D::NETWORKS.iter().map(names).collect()
    }

    fn spread<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyDict>> {
        descriptions::spread::<D>(py)
    }

    fn words<'py>(&self, py: Python<'py>, state: &State, index: usize) -> PyResult<Bound<'py, PyDict>> {
        let states = state.open::<D>()?;
        let shape = Shape::common([("the device", &self.shape), ("the state", &states.shape)].into_iter())?;
        let ending = states.items.get(index).ok_or_else(|| input_error(format!("the state has no circuit {index}")))?;
        descriptions::words(py, &*self.item(&shape, index)?, &ending.machine)
    }

    fn failure(&self, state: &State, index: usize) -> PyResult<Option<Error>> {
        let states = state.open::<D>()?;
        Ok(states.failure(index).cloned().map(|Failure { place, reason, time, state }| Error::Simulation {
            reason,
            time,
            state,
            index: states.shape.coordinates(place),
        }))
    }

    fn run<'py>(&self, call: &Call<'_, 'py>, mut request: Request) -> PyResult<Answer<'py>> {
        let py = call.source.py();
        let initial = call.initial.map(State::open::<D>).transpose()?;
        let initial = initial.as_deref();
        let bench = Bench::new(self.clone(), connect::<D>(call)?, initial.map(|states| &states.shape))?;
        let all = || Selection::all::<D>(call.enclosure.is_some());
        let (selection, has_samples) = match call.record {
            Some(record) => Selection::named::<D>(record, call.enclosure.is_some())?,
            None => (all(), true),
        };
        let (circuits, mut shape) = match &call.scope {
            Scope::Whole => (0..bench.shape.count(), bench.shape.0.clone()),
            Scope::Checks => (0..0, bench.shape.0.clone()),
            Scope::Chunk(circuits) => (circuits.clone(), vec![circuits.len()]),
        };
        if let Request::Simulate(asked) = &mut request {
            asked.records = has_samples;
        }
        if has_samples && initial.is_some_and(States::are_out_of_step) {
            return Err(input_error(
                "the circuits of initial= ended at different times, so they share no time axis; give record=()".into(),
            ));
        }
        let plan = Plan::new(&bench, request, initial.map(|states| states.start))?;
        if !matches!(call.scope, Scope::Chunk(_)) {
            warn(py, plan.warnings(&bench))?;
        }
        plan.check_memory::<D>(&bench.shape, selection.bytes_per_sample(), call.memory_limit)?;
        shape.extend(plan.wants_summary.then_some(plan.samples()));
        let mut output = Output::new(py, &selection, &shape)?;
        let (tracks, threads, report) = (output.tracks()?, call.threads, call.report.map(Bound::as_unbound));
        let stride = plan.totals::<D>();
        let outputs = if plan.wants_summary && matches!(call.scope, Scope::Whole) && circuits.len() > large_batch::CHUNK
        {
            large_batch::run(py, (&bench, &plan, initial), tracks, threads, report)?
        } else {
            let Outcome { states, summaries, events, doubtful_oscillation } = py.detach(|| {
                let monitor = Monitor::new(report);
                run_batch(&bench, circuits, &plan, initial, tracks, threads, &|done| monitor.check(done))
                    .map_err(|error| monitor.exception(error))
            })?;
            let may_be_inaccurate = plan.wants_summary && SummaryView::any_inaccurate(&summaries, stride);
            let summaries = Summaries { numbers: summaries.into_pyarray(py).into_any(), absent: 0, may_be_inaccurate };
            Outputs { summaries, events, state: State::new(states), doubtful_oscillation }
        };
        Ok(Answer { plan, shape: bench.shape, channels: output.into_dict(py)?, stride, outputs })
    }

    fn join(&self, chunks: &[&State], shape: &Shape) -> PyResult<State> {
        let (start, items) = (chunks[0].open::<D>()?.start, memory::reserved(shape.count())?);
        let mut states = States::<D> { shape: shape.clone(), items, start, failures: Vec::new() };
        for chunk in chunks {
            states.append(&*chunk.open()?)?;
        }
        Ok(State::new(states))
    }
}

pub fn warn(py: Python, warnings: Vec<String>) -> PyResult<()> {
    warnings.into_iter().try_for_each(|text| PyErr::warn(py, &py.get_type::<PyUserWarning>(), &CString::new(text)?, 1))
}

pub fn connect<D: Device>(call: &Call) -> PyResult<Parts> {
    let named = |name: &str, given| PyResult::Ok((name.to_owned(), value(name, given)?));
    let room = || Ok(("temp_ambient".to_owned(), Value::Number(ROOM_TEMPERATURE)));
    let mut arguments: Arguments = vec![call.temp_ambient.map_or_else(room, |given| named("temp_ambient", given))?];
    arguments.extend(call.temp_battery.map(|given| named("temp_battery", given)).transpose()?);
    arguments.extend(call.enclosure.map(parts::enclosure).transpose()?.into_iter().flatten());
    if let Some(pins) = call.pins {
        add_pins(&mut arguments, pins, D::PINS)?;
    }
    Ok(Parts {
        environment: Batch::build(&arguments, |row| Environment::new(row, D::PINS))?,
        source: parts::source(call.source)?,
        storage: parts::storage(call.storage)?,
        loads: parts::loads::<D>(call.load)?,
    })
}
