//! The checked models behind the package's sources, storage, loads and thermistors.

use std::sync::Arc;

use ndarray::{ArrayD, IxDyn};
use numpy::{IntoPyArray, PyReadonlyArray1};
use pyo3::exceptions::PyValueError;
use pyo3::intern;
use pyo3::prelude::*;
use pyo3::types::{PyDict, PyFloat, PyList, PyTuple};

use super::arguments::{named_items, value, value_of, wrong_type};
use super::battery;
use super::errors::input_error;
use crate::components::{
    BatteryModel, Chemistry, Enclosure, IvTable, Load, Mosfet, OcvCurve, Source, Storage, Thermistor,
};
use crate::error::{Result, abridged};
use crate::model::Chip;
use crate::params::range::{TEMPERATURE, TIME, VOLTAGE};
use crate::params::{Arguments, Batch, Range, Row, Shape, Value, memory, suggestion};

type Table = (Vec<f64>, Vec<f64>);

/// A part in each role that it can play.
#[pyclass(frozen, module = "chargebench._core")]
#[derive(Default)]
pub struct Part {
    source: Option<Arc<Batch<Source>>>,
    storage: Option<Arc<Batch<Storage>>>,
    load: Option<Arc<Batch<Load>>>,
    /// Those of an adaptive load, from the highest down.
    levels: Vec<Arc<Batch<Load>>>,
    pub thermistor: Option<Arc<Batch<Thermistor>>>,
    pub mosfet: Option<Arc<Batch<Mosfet>>>,
    /// The status pin that switches the load.
    gate: Option<String>,
    /// The arguments of an enclosure, which join those of the environment.
    enclosure: Option<Arguments>,
}

#[allow(clippy::unnecessary_wraps)]
fn build<T>(arguments: &Arguments, model: impl FnMut(&Row) -> Result<T>) -> Result<Option<Arc<Batch<T>>>> {
    Ok(Some(Arc::new(Batch::build(arguments, model)?)))
}

#[pymethods]
impl Part {
    /// `arguments` are normalised. `label` is a battery's chemistry or a load's gate.
    #[new]
    #[pyo3(signature = (kind, arguments, table=None, label=None))]
    fn new(kind: &str, arguments: &Bound<PyDict>, table: Option<Table>, label: Option<String>) -> PyResult<Self> {
        let items =
            named_items("arguments", arguments)?.into_iter().map(|(name, normal)| Ok((name, value_of(&normal)?)));
        let (given, none) = (&items.collect::<PyResult<Arguments>>()?, Self::default());
        let source = |model: fn(&Row) -> Result<Source>| Ok(Self { source: build(given, model)?, ..Self::default() });
        let load = |model: fn(&Row) -> Result<Load>| {
            let load = build(given, |row| Ok(model(row)?.gated(label.is_some())))?;
            Ok(Self { load, gate: label.clone(), ..Self::default() })
        };
        let (first, second) = table.as_ref().map_or((&[][..], &[][..]), |table| (&table.0, &table.1));
        match kind {
            "supply" => source(Source::supply),
            "teg" => source(Source::teg),
            "solar_panel" => source(Source::solar_panel),
            "single_diode" => source(Source::single_diode),
            "desoto" => source(Source::desoto),
            "indoor_cell" => source(Source::indoor_cell),
            "iv_curve" => {
                let table = Arc::new(IvTable::new(first, second)?);
                Ok(Self { source: build(given, |row| Source::table(row, &table))?, ..none })
            }
            "full_cell" | "constant_circuit" => {
                // An error quotes the name. Every known name is short enough to stay whole.
                let chemistry = Chemistry::named(&abridged(label.as_deref().unwrap_or_default()))?;
                let ocv = table.is_some().then(|| OcvCurve::new(first, second)).transpose()?;
                let model = BatteryModel::new(chemistry, ocv, kind == "full_cell")?;
                Ok(Self { storage: build(given, |row| model.build(row))?, ..none })
            }
            "enclosure" => {
                build(given, Enclosure::new)?;
                Ok(Self { enclosure: Some(given.clone()), ..none })
            }
            "capacitor" => Ok(Self { storage: build(given, Storage::capacitor)?, ..none }),
            "meter" => Ok(Self { storage: build(given, Storage::meter)?, load: build(given, Load::meter)?, ..none }),
            "current_load" => load(Load::current),
            "resistor_load" => load(Load::resistor),
            "power_load" => load(Load::power),
            "pulsed_load" => load(Load::pulsed),
            "mosfet" => Ok(Self { mosfet: build(given, Mosfet::new)?, ..none }),
            "thermistor" => Ok(Self { thermistor: build(given, Thermistor::from_beta)?, ..none }),
            "thermistor_table" => {
                Ok(Self { thermistor: build(given, |_| Thermistor::from_table(first, second))?, ..none })
            }
            _ => Err(PyValueError::new_err(format!("no part of kind {kind}"))),
        }
    }

    /// An adaptive load from loads that have its levels' voltages as their thresholds, and one gate.
    #[staticmethod]
    #[allow(clippy::needless_pass_by_value)]
    fn adaptive(levels: Vec<Bound<Self>>) -> PyResult<Self> {
        let level = |(place, part): (usize, &Bound<Self>)| {
            let load = part.get().load.as_ref().ok_or_else(|| PyValueError::new_err("no load"))?;
            let items = memory::collected(load.items.iter().map(|load| load.as_level(place + 1 < levels.len())))?;
            let (shape, signals, arrays) = (load.shape.clone(), load.signals.clone(), load.arrays.clone());
            Ok(Arc::new(Batch { shape, items, signals, arrays }))
        };
        let gate = levels.first().and_then(|part| part.get().gate.clone());
        Ok(Self { levels: levels.iter().enumerate().map(level).collect::<PyResult<_>>()?, gate, ..Self::default() })
    }

    fn current<'py>(&self, v: &Bound<'py, PyAny>, time: f64) -> PyResult<Bound<'py, PyAny>> {
        let source = self.source.as_ref().ok_or_else(|| PyValueError::new_err("no source"))?;
        let levels = source.levels(TIME.check("time", time)?);
        evaluate(source, ("v", VOLTAGE.from(-VOLTAGE.max)), v, |source, v| source.current(&levels, v))
    }

    fn resistance<'py>(&self, temp: &Bound<'py, PyAny>) -> PyResult<Bound<'py, PyAny>> {
        evaluate(self.as_thermistor()?, ("temp", TEMPERATURE), temp, Thermistor::resistance)
    }

    fn temperature<'py>(&self, resistance: &Bound<'py, PyAny>) -> PyResult<Bound<'py, PyAny>> {
        evaluate(self.as_thermistor()?, ("resistance", Thermistor::RESISTANCE), resistance, Thermistor::temperature)
    }

    /// The values in use for the arguments that a battery may leave out.
    fn battery<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyDict>> {
        battery::read_back(py, self.as_storage()?)
    }

    /// The voltage and the current of each battery on a cycler, with the samples on a last axis.
    fn cycle<'py>(
        &self,
        time: PyReadonlyArray1<'py, f64>,
        current: PyReadonlyArray1<'py, f64>,
        temp: PyReadonlyArray1<'py, f64>,
        v_limit: f64,
    ) -> PyResult<(Bound<'py, PyAny>, Bound<'py, PyAny>)> {
        battery::on_cycler(
            time.py(),
            self.as_storage()?,
            [time.as_slice()?, current.as_slice()?, temp.as_slice()?],
            v_limit,
        )
    }
}

impl Part {
    fn as_storage(&self) -> PyResult<&Batch<Storage>> {
        self.storage.as_deref().ok_or_else(|| PyValueError::new_err("no storage"))
    }

    fn as_thermistor(&self) -> PyResult<&Batch<Thermistor>> {
        self.thermistor.as_deref().ok_or_else(|| PyValueError::new_err("no thermistor"))
    }
}

#[pyfunction]
pub fn table_103at() -> Table {
    Thermistor::table_103at()
}

/// A function of a batch of models and one argument, which broadcast against each other.
fn evaluate<'py, T>(
    models: &Batch<T>,
    (name, range): (&str, Range),
    given: &Bound<'py, PyAny>,
    function: impl Fn(&T, f64) -> f64,
) -> PyResult<Bound<'py, PyAny>> {
    let inputs = Batch::build(&vec![(name.to_owned(), value(name, given)?)], |row| row.fixed(name, range))?;
    let shape = Shape::common([("the part", &models.shape), (name, &inputs.shape)].into_iter())?;
    shape.check_size(size_of::<f64>())?;
    let outputs = (0..shape.count()).map(|index| function(models.item(&shape, index), *inputs.item(&shape, index)));
    numbers(given.py(), &shape, memory::collected(outputs)?)
}

/// A float without a batch, else an array.
pub fn numbers<'py>(py: Python<'py>, shape: &Shape, values: Vec<f64>) -> PyResult<Bound<'py, PyAny>> {
    if shape.0.is_empty() {
        return Ok(PyFloat::new(py, values[0]).into_any());
    }
    let array = ArrayD::from_shape_vec(IxDyn(&shape.0), values).map_err(|error| input_error(error.to_string()))?;
    Ok(array.into_pyarray(py).into_any())
}

/// What `role` makes of a part, or of a bare value with `defaults` for its other arguments.
fn in_role<T>(
    (name, accepted): (&str, &str),
    given: &Bound<PyAny>,
    role: impl Fn(&Part) -> Option<Arc<Batch<T>>>,
    (first, defaults): (&str, &[(&str, f64)]),
    model: fn(&Row) -> Result<T>,
) -> PyResult<Arc<Batch<T>>> {
    if let Some(part) = part_of(given) {
        return role(part.get()).ok_or_else(|| wrong_type(name, given, accepted));
    }
    let is_type_error = |error: &PyErr| error.is_instance_of::<pyo3::exceptions::PyTypeError>(given.py());
    let bare = value(name, given)
        .map_err(|error| if is_type_error(&error) { wrong_type(name, given, accepted) } else { error })?;
    let defaults = defaults.iter().map(|&(name, value)| (name.to_owned(), Value::Number(value)));
    let batch = Batch::build(&defaults.chain([(first.to_owned(), bare)]).collect(), model);
    let mut batch = batch.map_err(|error| error.reworded(|message| format!("{name}: {message}")))?;
    batch.arrays.iter_mut().for_each(|(argument, _)| name.clone_into(argument));
    batch.signals.iter_mut().for_each(|(argument, _)| name.clone_into(argument));
    Ok(Arc::new(batch))
}

pub fn part_of<'py>(given: &Bound<'py, PyAny>) -> Option<Bound<'py, Part>> {
    if given.is_instance_of::<PyFloat>() {
        return None;
    }
    given.getattr_opt(intern!(given.py(), "_core")).ok()??.cast_into().ok()
}

/// A part that goes into a device's constructor.
pub fn component<T: Send + Sync + 'static>(
    name: &str,
    given: &Bound<PyAny>,
    accepted: &str,
    role: impl Fn(&Part) -> Option<Arc<Batch<T>>>,
) -> PyResult<Value> {
    let parts = part_of(given).and_then(|part| role(part.get())).ok_or_else(|| wrong_type(name, given, accepted))?;
    Ok(Value::Parts(parts.shape.clone(), parts))
}

pub fn source(given: &Bound<PyAny>) -> PyResult<Arc<Batch<Source>>> {
    let bare = ("voltage", &[("resistance", 0.0), ("current_limit", f64::INFINITY)][..]);
    let accepted = "a Supply, SolarPanel, IndoorCell, TEG, IVCurve or a voltage";
    in_role(("source", accepted), given, |part| part.source.clone(), bare, Source::supply)
}

pub fn storage(given: &Bound<PyAny>) -> PyResult<Arc<Batch<Storage>>> {
    if given.is_none() {
        return Ok(Arc::new(Batch::build(&Vec::new(), |_| Ok(Storage::absent()))?));
    }
    let bare = ("voltage", &[("resistance", 0.0), ("connected", 1.0)][..]);
    let accepted = "a Battery, Capacitor, SourceMeter, a voltage or None";
    in_role(("storage", accepted), given, |part| part.storage.clone(), bare, Storage::meter)
}

pub fn enclosure(given: &Bound<PyAny>) -> PyResult<Arguments> {
    let arguments = part_of(given).and_then(|part| part.get().enclosure.clone());
    arguments.ok_or_else(|| wrong_type("enclosure", given, "an Enclosure or None"))
}

/// A list that holds any load object is a list of loads. A list of numbers is a batch.
pub fn loads<C: Chip>(given: Option<&Bound<PyAny>>) -> PyResult<Vec<Arc<Batch<Load>>>> {
    let Some(given) = given else { return Ok(Vec::new()) };
    let mut each = vec![given.clone()];
    if given.is_instance_of::<PyList>() || given.is_instance_of::<PyTuple>() {
        let items: Vec<Bound<PyAny>> = given.extract()?;
        if items.is_empty()
            || items.iter().any(|item| !item.is_instance_of::<PyFloat>() && item.hasattr("_core").unwrap_or(false))
        {
            each = items;
        }
    }
    let accepted =
        "a CurrentLoad, ResistorLoad, PowerLoad, PulsedLoad, AdaptiveLoad, SourceMeter, a list of them or a current";
    let gates: Vec<_> = C::GATE.iter().map(|&pin| C::STATUS_PINS[pin]).collect();
    let load = |given: &Bound<PyAny>| {
        if let Some(gate) =
            part_of(given).and_then(|part| part.get().gate.clone()).filter(|gate| !gates.contains(&gate.as_str()))
        {
            return Err(input_error(format!(
                "this chip has no output '{}' for a load's gate; {}",
                abridged(&gate),
                suggestion(&gate, &gates)
            )));
        }
        let on_rail = |part: Bound<Part>| {
            part.get().load.as_ref().and_then(|load| load.items.first()).is_some_and(|load| load.is_on_rail)
        };
        if C::RAIL.is_none() && part_of(given).is_some_and(on_rail) {
            return Err(input_error("this chip has no second output for a load's rail; leave rail out".to_owned()));
        }
        if let Some(part) = part_of(given).filter(|part| !part.get().levels.is_empty()) {
            return Ok(part.get().levels.clone());
        }
        let bare = ("current", &[("v_off", 0.0)][..]);
        Ok(vec![in_role(("load", accepted), given, |part| part.load.clone(), bare, Load::current)?])
    };
    if each.len() > 1 {
        check_names(&each)?;
    }
    Ok(each.iter().map(load).collect::<PyResult<Vec<_>>>()?.concat())
}

fn check_names(loads: &[Bound<PyAny>]) -> PyResult<()> {
    let mut names = Vec::new();
    for load in loads.iter().filter(|load| part_of(load).is_some()) {
        let Some(name) = load.getattr_opt(intern!(load.py(), "name"))?.and_then(|name| name.extract::<String>().ok())
        else {
            continue;
        };
        if names.contains(&name) {
            return Err(input_error(format!("two loads have the name '{}'; give each its own", abridged(&name))));
        }
        names.push(name);
    }
    Ok(())
}
