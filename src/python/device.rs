//! What every device class can do.

use std::sync::{Arc, OnceLock};

use numpy::{IntoPyArray, PyReadonlyArray1};
use pyo3::exceptions::PyAttributeError;
use pyo3::intern;
use pyo3::prelude::*;
use pyo3::types::{PyDict, PyTuple};

use super::arguments::{choice, count, helper, seconds, wrong_type};
use super::constructor::Keywords;
use super::model::{Call, Model, Scope};
use super::output::EventLog;
use super::running::{Past, RunningState};
use super::simulation::{self, Options};
use super::state::State;
use crate::design;
use crate::error::abridged;
use crate::params::Range;
use crate::params::range::INTERVAL;
use crate::solver::Request;

/// The default of `memory_limit`, in bytes.
const MEMORY_LIMIT: f64 = 2_147_483_648.0;

type Given<'a, 'py> = Option<&'a Bound<'py, PyAny>>;

/// The source, the storage and the load.
type Parts<'py> = (Bound<'py, PyAny>, Bound<'py, PyAny>, Option<Bound<'py, PyAny>>);
/// `temp_ambient`, `temp_battery`, `pins` and `enclosure`.
type Conditions<'py> = [Option<Bound<'py, PyAny>>; 4];

fn call_of<'a, 'py>(parts: &'a Parts<'py>, conditions: &'a Conditions<'py>) -> Call<'a, 'py> {
    Call::new((&parts.0, &parts.1, parts.2.as_ref()), conditions.each_ref().map(Option::as_ref))
}

/// A charger chip on its board. Build one of its subclasses, such as `BQ25176M`.
#[pyclass(subclass, frozen, module = "chargebench")]
pub struct Device {
    model: Box<dyn Model>,
    /// The constructor's arguments as they were given, and with the defaults filled in.
    given: Py<PyDict>,
    attributes: Py<PyDict>,
    /// What `design` was asked for.
    targets: OnceLock<Py<PyDict>>,
    running: RunningState,
}

impl Device {
    pub fn build<'py, D: design::Device>(py: Python<'py>, keywords: Option<&Bound<'py, PyDict>>) -> PyResult<Self> {
        let Keywords { given, attributes, arguments } = Keywords::read::<D>(py, keywords)?;
        let model = Box::new(Arc::new(D::build(arguments)?));
        let (given, attributes) = (given.unbind(), attributes.unbind());
        Ok(Self { model, given, attributes, targets: OnceLock::new(), running: RunningState::default() })
    }

    pub fn keep_targets(&self, targets: Py<PyDict>) {
        self.targets.get_or_init(|| targets);
    }

    pub fn spec_table<D: design::Device>(py: Python<'_>) -> PyResult<Bound<'_, PyAny>> {
        let rows =
            D::rows().map(|row| (row.key, row.min, row.typ, row.max, row.unit, row.source, row.origin, row.meaning));
        let ratings = D::RATINGS.iter().map(|it| (it.subject, it.unit, it.absolute, it.recommended, it.is_checked()));
        let (rows, ratings) = (rows.collect::<Vec<_>>(), ratings.collect::<Vec<_>>());
        helper(py, "chargebench._analysis.spec", "SpecTable")?.call1((rows, ratings))
    }
}

fn thread_count(given: Given) -> PyResult<Option<usize>> {
    given.map(|given| count("threads", given, 1)).transpose()
}

fn memory_limit(given: Given) -> PyResult<f64> {
    let Some(given) = given else { return Ok(MEMORY_LIMIT) };
    let bytes = given.extract().map_err(|_| wrong_type("memory_limit", given, "a number of bytes"))?;
    Ok(Range::new(0.0, 1e15, "bytes").or_infinite().check("memory_limit", bytes)?.min(1e15))
}

/// The calls of `step` so far, as a `Result` without samples.
fn stepped_run<'py>(this: &Bound<'py, Device>) -> PyResult<Option<Bound<'py, PyAny>>> {
    let (py, Device { model, running, .. }) = (this.py(), this.get());
    let claim = running.claim("summary or events")?;
    let (Some(history), Some(arguments), Some(state)) = (&claim.past.history, &claim.past.arguments, running.get())
    else {
        return Ok(None);
    };
    let given = arguments.each_ref().map(|given| given.as_ref().map(|given| given.bind(py)));
    let [Some(source), Some(storage), load, conditions @ ..] = given else { return Ok(None) };
    let inputs = Call::new((source, storage, load), conditions).inputs(this.as_any())?;
    let (shape, summaries, events) = history.totals(py)?;
    let stride = summaries.len() / shape.count().max(1);
    let summaries = summaries.into_pyarray(py).call_method1("reshape", ([&shape.0[..], &[stride]].concat(),))?;
    let summary = helper(py, "chargebench._results.summary", "Summary")?;
    let summary = summary.call1((summaries, inputs, py.None(), model.channels(conditions[3].is_some())))?;
    let chip = (this.get_type().name()?, model.blinking_pin());
    let result = (chip, (0.0, 0.0, 0), PyDict::new(py), summary, events, state);
    helper(py, "chargebench._results.result", "Result")?.call1(result).map(Some)
}

#[pymethods]
impl Device {
    /// Run the circuit from power-up, and return a `Result`. The device itself does not change.
    ///
    /// source: a Supply, SolarPanel, IndoorCell, TEG or IVCurve, or the voltage of an ideal supply.
    /// storage: a Battery, Capacitor or SourceMeter, the voltage of a SourceMeter, or None for no battery.
    /// load: a load, a list of loads, or a current in A.
    /// duration: seconds or a timedelta. By default, the longest input record.
    /// dt: the time between samples. By default, a round value that gives about 2,000.
    /// temp_ambient, temp_battery: °C. The battery follows the ambient by default.
    /// pins: what is applied to control pins, such as `{"bias": "low"}`.
    /// enclosure: an `Enclosure` that the board and its battery sit in. `temp_ambient` is then the air outside it.
    /// warm_start: with True, the chip is already running on its storage at time 0, with no hot plug, inrush or
    ///     start-up delay.
    /// until: a Mode, Limit or Fault, or a list of them, that ends a circuit's run before `duration`.
    /// record: the channels to keep. By default all; `()` keeps only the summary and the events.
    /// samples: "instant" gives the value at each sample's time. "mean" gives each analog sample as the exact mean
    ///     over the `dt` that ends at it; the first sample and the discrete channels stay instants.
    /// max_events: the most events kept for each circuit: by default 10,000, or 0 for over 100 circuits.
    /// resolve: follow every cycle, however fast, and average none.
    /// max_steps: a circuit that needs more solver steps than this fails with a SimulationError. By default, no limit.
    /// errors: "raise" stops the batch at a SimulationError. With "nan" the other circuits go on, and one that fails
    ///     is True in `result.failed`, NaN in its analog samples and summary, and 0 in its discrete channels.
    /// initial: an earlier `result.state` to go on from.
    /// threads: by default, all cores. With an executor, the threads of each chunk; 1 by default.
    /// executor: a `concurrent.futures` executor or a Dask client, which runs the batch in chunks.
    /// progress: True shows a bar and False never does. By default, one appears in a terminal or in Jupyter
    ///     once the run has lasted 2 s.
    /// memory_limit: the largest result in bytes; 2 GiB by default.
    ///
    /// It warns with `AccuracyWarning` if `result.stats.error` is over 1 % in any circuit, or if one has taken
    /// more energy than its source had.
    #[pyo3(
        signature = (
            source, storage, load=None, *, duration=None, dt=None, temp_ambient=None, temp_battery=None, pins=None, enclosure=None,
            warm_start=None, until=None, record=None, samples=None, max_events=None, resolve=false, max_steps=None, errors=None, initial=None,
            threads=None, executor=None, progress=None, memory_limit=None, _is_trial=false, _period=None
        ),
        text_signature = "($self, source, storage, load=None, *, duration=None, dt=None, temp_ambient=25.0, \
            temp_battery=None, pins=None, enclosure=None, warm_start=False, until=None, record=None, \
            samples='instant', max_events=None, resolve=False, \
            max_steps=None, errors='raise', initial=None, threads=None, executor=None, progress=None, \
            memory_limit=None)"
    )]
    // `_is_trial` and `_period` are for the package's own runs, and so have the names of private arguments in Python.
    #[allow(clippy::too_many_arguments, clippy::used_underscore_binding)]
    fn simulate<'py>(
        this: &Bound<'py, Self>,
        source: &Bound<'py, PyAny>,
        storage: &Bound<'py, PyAny>,
        load: Given<'_, 'py>,
        duration: Given,
        dt: Given,
        temp_ambient: Given<'_, 'py>,
        temp_battery: Given<'_, 'py>,
        pins: Given<'_, 'py>,
        enclosure: Given<'_, 'py>,
        warm_start: Given,
        until: Given,
        record: Given<'_, 'py>,
        samples: Given,
        max_events: Given,
        resolve: bool,
        max_steps: Given,
        errors: Given,
        initial: Given,
        threads: Given,
        executor: Given<'_, 'py>,
        progress: Given<'_, 'py>,
        memory_limit: Given,
        _is_trial: bool,
        _period: Option<f64>,
    ) -> PyResult<Bound<'py, PyAny>> {
        let py = this.py();
        let initial =
            initial.map(|given| given.cast::<State>().map_err(|_| wrong_type("initial", given, "a result.state")));
        let (initial, memory_limit) = (initial.transpose()?.map(Bound::get), self::memory_limit(memory_limit)?);
        let threads = thread_count(threads)?;
        let options = Options {
            duration: duration.map(|given| seconds("duration", given)).transpose()?,
            dt: dt.map(|given| seconds("dt", given)).transpose()?,
            max_events: max_events.map(|given| count("max_events", given, 0)).transpose()?,
            resolve,
            max_steps: max_steps.map(|given| count("max_steps", given, 1)).transpose()?.map(|steps| steps as u64),
            mean_samples: samples.map(|given| choice("samples", given, &["instant", "mean"])).transpose()? == Some(1),
            keeps_going: errors.map(|given| choice("errors", given, &["raise", "nan"])).transpose()? == Some(1),
            warm_start: warm_start.map_or(Ok(false), |given| {
                given.extract().map_err(|_| wrong_type("warm_start", given, "True or False"))
            })?,
            until: until.map_or(Ok(0), |given| {
                helper(py, "chargebench._results.summary", "condition_bits")?.call1((given,))?.extract()
            })?,
            period: _period.map(|period| INTERVAL.check("_period", period)).transpose()?,
            wants_parts: false,
            is_trial: _is_trial,
        };
        let bar = helper(py, "chargebench._progress", "Progress")?.call1((progress, this))?;
        let circuit = Call::new((source, storage, load), [temp_ambient, temp_battery, pins, enclosure]);
        let call = Call { record, initial, threads, memory_limit, report: Some(&bar), ..circuit };
        let result = simulation::simulate((this.as_any(), &*this.get().model), call, options, executor);
        bar.call_method1(intern!(py, "close"), (result.is_ok(),))?;
        result?.into_result()
    }

    /// The `chargebench._parallel.Chunk` of the circuits from `start` to `stop` of the flattened batch.
    #[pyo3(
        name = "_simulate_chunk",
        signature = (
            start, stop, report, *, source, storage, load, temp_ambient, temp_battery, pins, enclosure, options, record, initial,
            threads
        )
    )]
    #[allow(clippy::too_many_arguments)]
    fn simulate_chunk<'py>(
        &self,
        start: usize,
        stop: usize,
        report: Given<'_, 'py>,
        source: &Bound<'py, PyAny>,
        storage: &Bound<'py, PyAny>,
        load: Given<'_, 'py>,
        temp_ambient: Given<'_, 'py>,
        temp_battery: Given<'_, 'py>,
        pins: Given<'_, 'py>,
        enclosure: Given<'_, 'py>,
        options: Options,
        record: Given<'_, 'py>,
        initial: Option<&Bound<State>>,
        threads: Option<usize>,
    ) -> PyResult<Bound<'py, PyTuple>> {
        let (py, initial, scope) = (source.py(), initial.map(Bound::get), Scope::Chunk(start..stop));
        let circuit = Call::new((source, storage, load), [temp_ambient, temp_battery, pins, enclosure]);
        let call = Call { record, initial, threads, scope, report, ..circuit };
        let answer = self.model.run(&call, options.request())?;
        (
            answer.channels,
            answer.outputs.summaries.numbers.call_method0("ravel")?,
            EventLog(answer.outputs.events).rows(py)?,
            answer.outputs.state,
            answer.outputs.doubtful_oscillation,
        )
            .into_pyobject(py)
    }

    /// Advance the device's own running state by `dt`, and return the channels at the end as a `Reading`.
    ///
    /// Each call applies the parts and pins that it is given. The storage's initial charge is read on the first
    /// call and carried from then on. Signals run on the device's clock. `summary` and `events` tell of the run so
    /// far, and `reset()` starts afresh.
    ///
    /// A device takes one step at a time: a call made during another, from any thread, raises `RuntimeError`.
    #[pyo3(
        signature = (
            source, storage, load=None, *, dt, temp_ambient=None, temp_battery=None, pins=None, enclosure=None, resolve=false,
            threads=None, memory_limit=None
        ),
        text_signature = "($self, source, storage, load=None, *, dt, temp_ambient=25.0, temp_battery=None, \
            pins=None, enclosure=None, resolve=False, threads=None, memory_limit=None)"
    )]
    #[allow(clippy::too_many_arguments)]
    fn step<'py>(
        &self,
        source: &Bound<'py, PyAny>,
        storage: &Bound<'py, PyAny>,
        load: Given<'_, 'py>,
        dt: &Bound<PyAny>,
        temp_ambient: Given<'_, 'py>,
        temp_battery: Given<'_, 'py>,
        pins: Given<'_, 'py>,
        enclosure: Given<'_, 'py>,
        resolve: bool,
        threads: Given,
        memory_limit: Given,
    ) -> PyResult<Bound<'py, PyAny>> {
        let mut claim = self.running.claim("step()")?;
        let (running, memory_limit) = (self.running.get(), self::memory_limit(memory_limit)?);
        let (initial, threads) = (running.as_ref(), thread_count(threads)?);
        let circuit = Call::new((source, storage, load), [temp_ambient, temp_battery, pins, enclosure]);
        let call = Call { initial, threads, memory_limit, ..circuit };
        let request = Request::Step { dt: seconds("dt", dt)?, resolve };
        let (channels, state) = self.model.step(&call, request, &mut claim.past.history)?;
        let arguments = [Some(source), Some(storage), load, temp_ambient, temp_battery, pins, enclosure];
        claim.past.arguments = Some(arguments.map(|given| given.map(|given| given.clone().unbind())));
        channels.set_item("time", state.time)?;
        let reading = helper(source.py(), "chargebench._results.reading", "Reading")?.call1((channels,))?;
        claim.store(Some(state));
        Ok(reading)
    }

    /// The settled state after power-up, as an `OperatingPoint`. The device itself does not change.
    ///
    /// The storage is held at its initial charge, signals at their values of time 0, and pulses at their mean.
    /// No safety timer has expired. A circuit that oscillates gives its mean.
    #[pyo3(
        signature = (source, storage, load=None, *, temp_ambient=None, temp_battery=None, pins=None, enclosure=None, threads=None, memory_limit=None),
        text_signature = "($self, source, storage, load=None, *, temp_ambient=25.0, temp_battery=None, pins=None, enclosure=None, \
            threads=None, memory_limit=None)"
    )]
    #[allow(clippy::too_many_arguments)]
    fn operating_point<'py>(
        &self,
        source: &Bound<'py, PyAny>,
        storage: &Bound<'py, PyAny>,
        load: Given<'_, 'py>,
        temp_ambient: Given<'_, 'py>,
        temp_battery: Given<'_, 'py>,
        pins: Given<'_, 'py>,
        enclosure: Given<'_, 'py>,
        threads: Given,
        memory_limit: Given,
    ) -> PyResult<Bound<'py, PyAny>> {
        let (threads, memory_limit) = (thread_count(threads)?, self::memory_limit(memory_limit)?);
        let circuit = Call::new((source, storage, load), [temp_ambient, temp_battery, pins, enclosure]);
        let call = Call { threads, memory_limit, ..circuit };
        let answer = self.model.run(&call, Request::OperatingPoint)?;
        let (py, names) = (source.py(), self.model.loss_parts());
        let powers = answer.outputs.summaries.numbers;
        let rises = self.model.part_rises(py, &answer.shape, powers.extract::<PyReadonlyArray1<f64>>()?.as_slice()?)?;
        let parts = powers.call_method1("reshape", ([&answer.shape.0[..], &[names.len() + 1]].concat(),))?;
        helper(py, "chargebench._results.reading", "OperatingPoint")?.call1((&answer.channels, names, parts, rises))
    }

    /// A few steady switching cycles at the operating point, as a `Waveform`. The device itself does not change.
    ///
    /// It takes the arguments of `operating_point`. A linear charger, or a circuit in which nothing switches
    /// steadily, raises `InputError`.
    #[pyo3(
        signature = (source, storage, load=None, *, temp_ambient=None, temp_battery=None, pins=None, enclosure=None, threads=None, memory_limit=None),
        text_signature = "($self, source, storage, load=None, *, temp_ambient=25.0, temp_battery=None, pins=None, enclosure=None, \
            threads=None, memory_limit=None)"
    )]
    #[allow(clippy::too_many_arguments)]
    fn waveform<'py>(
        &self,
        source: &Bound<'py, PyAny>,
        storage: &Bound<'py, PyAny>,
        load: Given<'_, 'py>,
        temp_ambient: Given<'_, 'py>,
        temp_battery: Given<'_, 'py>,
        pins: Given<'_, 'py>,
        enclosure: Given<'_, 'py>,
        threads: Given,
        memory_limit: Given,
    ) -> PyResult<Bound<'py, PyAny>> {
        let threads = thread_count(threads)?;
        let circuit = Call::new((source, storage, load), [temp_ambient, temp_battery, pins, enclosure]);
        self.model.waveform(&Call { threads, memory_limit: self::memory_limit(memory_limit)?, ..circuit })
    }

    /// What is wrong with the board, and with whichever parts are given, as a list of `Finding` that shows as a table.
    ///
    /// It runs the circuit as given, from flat, and with a chip at the datasheet's unfavourable limits. It reports
    /// what those runs show, and holds their extremes against the ratings. The arguments are those of `simulate`, but
    /// None means not given.
    ///
    /// duration: how long the circuit runs as given. By default two days, or the longest input record.
    /// ignore: the codes of findings to leave out.
    /// expect: the setpoints that the board is meant to have, such as `{"i_charge": 0.5}`.
    #[pyo3(
        signature = (
            source=None, storage=None, load=None, *, duration=None, temp_ambient=None, temp_battery=None, pins=None,
            enclosure=None, warm_start=None, ignore=None, expect=None
        ),
        text_signature = "($self, source=None, storage=None, load=None, *, duration=None, temp_ambient=25.0, \
            temp_battery=None, pins=None, enclosure=None, warm_start=False, ignore=None, expect=None)"
    )]
    #[allow(clippy::too_many_arguments)]
    fn check<'py>(
        this: &Bound<'py, Self>,
        source: Given<'_, 'py>,
        storage: Given<'_, 'py>,
        load: Given<'_, 'py>,
        duration: Given<'_, 'py>,
        temp_ambient: Given<'_, 'py>,
        temp_battery: Given<'_, 'py>,
        pins: Given<'_, 'py>,
        enclosure: Given<'_, 'py>,
        warm_start: Given<'_, 'py>,
        ignore: Given<'_, 'py>,
        expect: Given<'_, 'py>,
    ) -> PyResult<Bound<'py, PyAny>> {
        let conditions = (duration, temp_ambient, temp_battery, pins, enclosure, warm_start);
        let check = helper(this.py(), "chargebench._analysis.check", "check")?;
        check.call1((this, (source, storage, load), conditions, ignore, expect))
    }

    /// The findings that need no run, and those on the ratings. The last arguments are the fields of a `Scope`.
    #[pyo3(name = "_review")]
    fn review<'py>(
        &self,
        parts: Parts<'py>,
        conditions: Conditions<'py>,
        has_source: bool,
        duration: f64,
        observed: PyReadonlyArray1<f64>,
    ) -> PyResult<Bound<'py, PyAny>> {
        let scope = design::check::Scope { has_source, duration, observed: observed.as_slice()? };
        self.model.review(&call_of(&parts, &conditions), &scope)
    }

    #[getter(_corner)]
    fn corner(&self) -> [Vec<&'static str>; 2] {
        self.model.corner().map(<[_]>::to_vec)
    }

    /// Forget the running state of `step`. During a call of `step`, it raises `RuntimeError`.
    fn reset(&self) -> PyResult<()> {
        let mut claim = self.running.claim("reset()")?;
        claim.past = Past::default();
        claim.store(None);
        Ok(())
    }

    /// The `Summary` of all calls of `step` so far, or None before the first. A batch may have up to 100 circuits.
    #[getter]
    fn summary<'py>(this: &Bound<'py, Self>) -> PyResult<Option<Bound<'py, PyAny>>> {
        stepped_run(this)?.map(|result| result.getattr("summary")).transpose()
    }

    /// The `Events` of all calls of `step` so far, or None before the first. A batch gives an array of them.
    #[getter]
    fn events<'py>(this: &Bound<'py, Self>) -> PyResult<Option<Bound<'py, PyAny>>> {
        stepped_run(this)?.map(|result| result.getattr("events")).transpose()
    }

    /// A copy with some of the constructor's arguments changed. None takes an argument back to its default.
    ///
    /// The copy's `step` goes on from this device's running state, as when firmware switches a resistor.
    #[pyo3(signature = (**changes))]
    fn replace<'py>(this: &Bound<'py, Self>, changes: Option<&Bound<'py, PyDict>>) -> PyResult<Bound<'py, Self>> {
        let (py, keywords) = (this.py(), this.get().given.bind(this.py()).copy()?);
        changes.map_or(Ok(()), |changes| keywords.update(changes.as_mapping()))?;
        let copy = this.get_type().call((), Some(&keywords))?.cast_into::<Self>()?;
        if this.get().running.get().is_some() {
            let (from, mut to) = (this.get().running.claim("replace()")?, copy.get().running.claim("replace()")?);
            to.past = from.past.copy(py);
            to.store(this.get().running.get());
        }
        Ok(copy)
    }

    /// The shape of the batch that these parts make with the device. It refuses parts that do not go together.
    #[pyo3(name = "_shape_with")]
    fn shape_with<'py>(&self, parts: Parts<'py>, conditions: Conditions<'py>) -> PyResult<Vec<usize>> {
        Ok(self.model.shape_with(&call_of(&parts, &conditions))?.0)
    }

    #[getter(_loss_parts)]
    fn loss_parts(&self) -> Vec<&'static str> {
        self.model.loss_parts().to_vec()
    }

    /// Every argument of the constructor, with the defaults filled in.
    #[getter(_arguments)]
    fn arguments<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyDict>> {
        self.attributes.bind(py).copy()
    }

    fn __eq__<'py>(this: &Bound<'py, Self>, other: &Bound<'py, PyAny>) -> PyResult<Bound<'py, PyAny>> {
        helper(this.py(), "chargebench._equality", "equal_values")?.call1((this, other))
    }

    fn __hash__(this: &Bound<Self>) -> PyResult<isize> {
        helper(this.py(), "chargebench._equality", "value_key")?.call1((this,))?.hash()
    }

    fn __setattr__(this: &Bound<Self>, name: &str, _value: &Bound<PyAny>) -> PyResult<()> {
        let (chip, name) = (this.get_type().name()?, abridged(name));
        Err(PyAttributeError::new_err(format!("a {chip} cannot be changed; use device.replace({name}=...) for a copy")))
    }

    /// The running state of `step`, or None before the first call. `simulate(initial=...)` takes it.
    #[getter]
    fn state(&self) -> Option<State> {
        self.running.get()
    }

    /// What the parts program. A part that is a signal counts with its value at time 0.
    #[getter]
    fn setpoints<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyAny>> {
        helper(py, "chargebench._analysis.spec", "Setpoints")?.call1((self.model.setpoints(py, false)?,))
    }

    /// The board's parts as a `PartsTable`, which shows what they program, and after `design` the targets and errors.
    #[getter]
    fn parts<'py>(this: &Bound<'py, Self>) -> PyResult<Bound<'py, PyAny>> {
        let (py, Self { model, attributes, targets, .. }) = (this.py(), this.get());
        let targets = targets.get().map_or_else(|| PyDict::new(py), |targets| targets.bind(py).clone());
        let table = (this.get_type().name()?, attributes, model.networks(), model.setpoints(py, true)?, targets);
        helper(py, "chargebench._analysis.parts_table", "PartsTable")?.call1(table)
    }

    #[pyo3(name = "_repr_html_")]
    fn html<'py>(this: &Bound<'py, Self>) -> PyResult<Bound<'py, PyAny>> {
        Self::parts(this)?.call_method0("_repr_html_")
    }

    /// The least and the most of each setpoint, as a mapping from its name to `(min, max)` that shows as a table.
    ///
    /// It covers the limits in `SPEC`, and `tolerance` on each resistor that programs the chip: 0.01 is ±1 %.
    /// What `spec=` overrides does not vary. A batch gives arrays, and a Signal counts with its value at time 0.
    #[pyo3(signature = (tolerance=None), text_signature = "($self, tolerance=0.01)")]
    fn worst_case<'py>(this: &Bound<'py, Self>, tolerance: Given<'_, 'py>) -> PyResult<Bound<'py, PyAny>> {
        helper(this.py(), "chargebench._analysis.tolerances", "worst_case")?.call1((this, tolerance))
    }

    /// A batch of `n` manufactured boards of this design. A device that is a batch gives the shape `(n, *shape)`.
    ///
    /// Each row of `SPEC` that has limits is drawn from a normal distribution about its typical value, with each
    /// limit at three standard deviations and nothing beyond. So is each resistor that programs the chip, with limits
    /// of `tolerance`: 0.01 is ±1 %. Related thresholds move together, and what `spec=` overrides does not vary.
    ///
    /// seed: a whole number that gives the same boards every time. By default, each call gives new ones.
    #[pyo3(signature = (n, seed=None, tolerance=None), text_signature = "($self, n, seed=None, tolerance=0.01)")]
    fn sample<'py>(
        this: &Bound<'py, Self>,
        n: &Bound<PyAny>,
        seed: Given<'_, 'py>,
        tolerance: Given<'_, 'py>,
    ) -> PyResult<Bound<'py, PyAny>> {
        helper(this.py(), "chargebench._analysis.tolerances", "sample")?.call1((
            this,
            count("n", n, 1)?,
            seed,
            tolerance,
        ))
    }

    #[pyo3(name = "_spread")]
    fn spread<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyDict>> {
        self.model.spread(py)
    }

    #[pyo3(name = "_words")]
    fn words<'py>(&self, state: &Bound<'py, State>, index: usize) -> PyResult<Bound<'py, PyDict>> {
        self.model.words(state.py(), state.get(), index)
    }

    /// The `SimulationError` of the circuit at a flat `index` of `state`, or None if it did not fail.
    #[pyo3(name = "_failure")]
    fn failure(&self, state: &Bound<State>, index: usize) -> PyResult<Option<PyErr>> {
        Ok(self.model.failure(state.get(), index)?.map(PyErr::from))
    }

    /// The shape of the batch that the device's own arguments make.
    #[getter]
    fn shape<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyTuple>> {
        PyTuple::new(py, &self.model.shape().0)
    }

    fn __getattr__<'py>(this: &Bound<'py, Self>, name: &str) -> PyResult<Bound<'py, PyAny>> {
        match this.get().attributes.bind(this.py()).get_item(name)? {
            Some(value) if name == "spec" => value.call_method0("copy"),
            Some(value) => Ok(value),
            None => Err(PyAttributeError::new_err(format!(
                "'{}' object has no attribute '{}'",
                this.get_type().name()?,
                abridged(name)
            ))),
        }
    }

    fn __dir__<'py>(this: &Bound<'py, Self>) -> PyResult<Bound<'py, PyAny>> {
        this.get_type().dir()?.add(this.get().attributes.bind(this.py()).keys())
    }

    fn __repr__<'py>(this: &Bound<'py, Self>) -> PyResult<Bound<'py, PyAny>> {
        helper(this.py(), "chargebench._display", "call_text")?.call1((this.get_type().name()?, &this.get().given))
    }

    fn __getnewargs_ex__<'py>(&self, py: Python<'py>) -> PyResult<(Bound<'py, PyTuple>, Bound<'py, PyDict>)> {
        Ok((PyTuple::empty(py), self.given.bind(py).copy()?))
    }

    fn __getstate__(&self) -> (Option<State>, Option<&Py<PyDict>>) {
        (self.state(), self.targets.get())
    }

    fn __setstate__(&self, state: (Option<Bound<State>>, Option<Py<PyDict>>)) -> PyResult<()> {
        state.1.into_iter().for_each(|targets| self.keep_targets(targets));
        self.running.claim("__setstate__()")?.store(state.0.map(|state| state.get().clone()));
        Ok(())
    }
}
