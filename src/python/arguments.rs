//! Python's values as the crate's arguments. Plain numbers take a short cut; `chargebench._components.values` does the rest.

use std::sync::{Arc, Mutex, PoisonError};

use numpy::{IntoPyArray, PyArray1, PyReadonlyArray1, PyReadonlyArrayDyn, PyUntypedArrayMethods};
use pyo3::exceptions::PyTypeError;
use pyo3::intern;
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;
use pyo3::types::{PyBytes, PyDict, PyFloat, PyInt, PyString};

use super::errors::input_error;
use crate::error::abridged;
use crate::model::{Drive, Environment, Pin};
use crate::params::{Arguments, Numbers, Shape, Value, memory, suggestion};
use crate::params::{Date, Signal};

/// The checked points of a `chargebench.Signal`.
#[pyclass(frozen, module = "chargebench._core")]
pub struct SignalCore(Arc<Signal>);

#[pymethods]
impl SignalCore {
    #[new]
    fn new(
        time: PyReadonlyArray1<f64>,
        values: PyReadonlyArray1<f64>,
        linear: bool,
        period: Option<f64>,
        first_repeated: Option<usize>,
        is_record: bool,
        date: Option<(f64, bool)>,
    ) -> PyResult<Self> {
        let (time, values) = (time.as_slice()?, values.as_slice()?);
        let mut signal = match first_repeated.zip(period) {
            Some(repeated) => Signal::with_lead_in(time, values, linear, repeated)?,
            None => Signal::new(time, values, linear, period)?,
        };
        signal.is_record = is_record;
        signal.date = date.map(|(seconds, has_zone)| Date { seconds, has_zone });
        Ok(Self(Arc::new(signal)))
    }

    fn at<'py>(&self, times: PyReadonlyArray1<'py, f64>) -> PyResult<Bound<'py, PyArray1<f64>>> {
        let range = crate::params::range::TIME;
        let value = |&time: &f64| Ok(self.0.value(range.from(-range.max).check("time", time)?));
        Ok(memory::try_collected(times.as_array().iter().map(value))?.into_pyarray(times.py()))
    }
}

/// The accepted names, led by the one that `name` most likely meant.
#[pyfunction]
pub fn suggest(name: &str, accepted: Vec<String>) -> String {
    suggestion(name, &accepted.iter().map(String::as_str).collect::<Vec<_>>())
}

/// A function or a class of one of the package's private modules. It is looked up only once, since the imports of one
/// call of `simulate` would take as long as a short run.
pub fn helper<'py>(py: Python<'py>, module: &'static str, name: &'static str) -> PyResult<Bound<'py, PyAny>> {
    static KNOWN: Mutex<Vec<([&str; 2], Py<PyAny>)>> = Mutex::new(Vec::new());
    // The lock is never held while Python runs.
    let known = || KNOWN.lock().unwrap_or_else(PoisonError::into_inner);
    if let Some((_, found)) = known().iter().find(|(key, _)| *key == [name, module]) {
        return Ok(found.bind(py).clone());
    }
    let found = py.import(module)?.getattr(name)?;
    known().push(([name, module], found.clone().unbind()));
    Ok(found)
}

pub fn is_plain_number(given: &Bound<PyAny>) -> bool {
    given.is_instance_of::<PyFloat>() || (given.is_exact_instance_of::<PyInt>() && given.extract::<i64>().is_ok())
}

/// A float, a read-only array or a `Signal`.
pub fn normalised<'py>(name: &str, given: &Bound<'py, PyAny>) -> PyResult<Bound<'py, PyAny>> {
    if is_plain_number(given) {
        return Ok(PyFloat::new(given.py(), given.extract()?).into_any());
    }
    helper(given.py(), "chargebench._components.values", "quantity")?.call1((name, given))
}

/// The value of what [`normalised`] returned.
pub fn value_of(normal: &Bound<PyAny>) -> PyResult<Value> {
    if is_plain_number(normal) {
        return Ok(Value::Number(normal.extract()?));
    }
    if let Ok(array) = normal.extract::<PyReadonlyArrayDyn<f64>>() {
        return Ok(Value::Array(Shape(array.shape().to_vec()), numbers_of(&array)?));
    }
    let core = normal.getattr(intern!(normal.py(), "_core"))?;
    let (signal, scaling) =
        (core.cast::<SignalCore>()?.get().0.clone(), normal.getattr(intern!(normal.py(), "_scaling"))?);
    let Some((gains, offsets)) = scaling.extract::<Option<(PyReadonlyArrayDyn<f64>, PyReadonlyArrayDyn<f64>)>>()?
    else {
        return Ok(Value::Signal(signal));
    };
    let (gains, offsets) = (gains.as_array(), offsets.as_array());
    let scalings = memory::collected(gains.iter().zip(&offsets).map(|(&gain, &offset)| [gain, offset]))?;
    Ok(Value::Scaled(signal, Shape(gains.shape().to_vec()), scalings))
}

/// It shares the `bytes` that the array is made from, as those of `chargebench._arrays.frozen` are, or else copies it.
fn numbers_of(array: &PyReadonlyArrayDyn<f64>) -> PyResult<Numbers> {
    let base = array.getattr(intern!(array.py(), "base"))?;
    match base.cast_into::<PyBytes>() {
        Ok(bytes) if array.is_c_contiguous() && bytes.as_bytes().len() == array.len() * size_of::<f64>() => {
            Ok(Numbers::shared(PyBackedBytes::from(bytes)))
        }
        _ => Ok(Numbers::copied(array.as_array().iter().copied())?),
    }
}

pub fn value(name: &str, given: &Bound<PyAny>) -> PyResult<Value> {
    value_of(&normalised(name, given)?)
}

/// One time, in seconds.
pub fn seconds(name: &str, given: &Bound<PyAny>) -> PyResult<f64> {
    if is_plain_number(given) {
        return given.extract();
    }
    helper(given.py(), "chargebench._components.values", "seconds")?.call1((name, given))?.extract()
}

/// A whole number of at least `least`.
pub fn count(name: &str, given: &Bound<PyAny>, least: usize) -> PyResult<usize> {
    let number: i64 = given.extract().map_err(|_| wrong_type(name, given, "a whole number"))?;
    let count = usize::try_from(number).ok().filter(|&count| count >= least);
    count.ok_or_else(|| input_error(format!("{name} must be at least {least}, got {number}")))
}

/// The place of a name among the `accepted` ones.
pub fn choice(name: &str, given: &Bound<PyAny>, accepted: &[&str]) -> PyResult<usize> {
    let text: String = given.extract().map_err(|_| wrong_type(name, given, &format!("one of {accepted:?}")))?;
    let unknown = || input_error(format!("unknown {name} '{}'; {}", abridged(&text), suggestion(&text, accepted)));
    accepted.iter().position(|&known| known == text).ok_or_else(unknown)
}

pub fn wrong_type(name: &str, given: &Bound<PyAny>, accepted: &str) -> PyErr {
    let kind = given.get_type().name().map_or_else(|_| "another type".to_owned(), |name| name.to_string());
    PyTypeError::new_err(format!("{name} must be {accepted}, got {kind}"))
}

/// The items of a mapping from names.
pub fn named_items<'py>(name: &str, given: &Bound<'py, PyAny>) -> PyResult<Vec<(String, Bound<'py, PyAny>)>> {
    let not_a_mapping = || wrong_type(name, given, "a dict with names as keys");
    let dict = PyDict::new(given.py());
    dict.update(given.cast().map_err(|_| not_a_mapping())?)?;
    dict.iter().map(|(key, value)| Ok((key.extract().map_err(|_| not_a_mapping())?, value))).collect()
}

/// Adds what `pins=` applies.
pub fn add_pins(arguments: &mut Arguments, given: &Bound<PyAny>, pins: &[Pin]) -> PyResult<()> {
    for (name, drive) in named_items("pins", given)? {
        let Some(pin) = pins.iter().find(|pin| pin.name == name) else {
            let names: Vec<_> = pins.iter().map(|pin| pin.name).collect();
            return Err(input_error(format!("unknown pin '{}'; {}", abridged(&name), suggestion(&name, &names))));
        };
        let argument = Environment::pin_argument(pin.name);
        let named = drive.cast::<PyString>().ok().and_then(|text| pin.levels.iter().position(|level| text == level));
        let value = if let Some(level) = named {
            Value::Number(Drive::code(level))
        } else {
            let codes = PyDict::new(given.py());
            pin.levels.iter().enumerate().try_for_each(|(level, name)| codes.set_item(name, Drive::code(level)))?;
            value_of(
                &helper(given.py(), "chargebench._components.values", "pin_drive")?
                    .call1((&argument, drive, codes, pin.gaps))?,
            )?
        };
        arguments.push((argument, value));
    }
    Ok(())
}
