//! The state of a batch, as Python holds it.

use std::any::Any;
use std::borrow::Cow;
use std::sync::{Arc, OnceLock};

use pyo3::prelude::*;
use pyo3::types::{PyBytes, PyTuple, PyType};

use serde::Serialize;
use serde::de::DeserializeOwned;

use super::errors::input_error;
use crate::design::Device;
use crate::model::{self, Chip};
use crate::params::{Shape, memory};
use crate::solver::{Running, Start, States};

const VERSION: &str = env!("CARGO_PKG_VERSION");

/// Unpacking grows vectors by doubling, which for a moment may take this many times their final size.
const UNPACKING_GROWTH: usize = 3;

/// When packed, each starts with the shape of its batch.
trait Contents: Any + Send + Sync {
    fn pack(&self) -> PyResult<Cow<'_, [u8]>>;
}

impl<C: Chip> Contents for States<C> {
    fn pack(&self) -> PyResult<Cow<'_, [u8]>> {
        packed(self).map(Cow::Owned)
    }
}

impl<C: Chip> Contents for Running<C> {
    fn pack(&self) -> PyResult<Cow<'_, [u8]>> {
        packed(self).map(Cow::Owned)
    }
}

/// A state from a pickle, which only its chip can read.
struct Packed(Vec<u8>);

impl Contents for Packed {
    fn pack(&self) -> PyResult<Cow<'_, [u8]>> {
        Ok(Cow::Borrowed(&self.0))
    }
}

/// The states of a large batch, as compressed chunks. Its circuits mostly end alike, so they shrink several times.
pub struct Compressed {
    shape: Shape,
    /// That of the first chunk.
    start: Start,
    /// Each with its length before it was compressed.
    chunks: Vec<(Vec<u8>, usize)>,
}

impl Compressed {
    pub fn new(shape: Shape) -> Self {
        Self { shape, start: Start::default(), chunks: Vec::new() }
    }

    pub fn push<C: Chip>(&mut self, chunk: &States<C>) -> PyResult<()> {
        self.start = if self.chunks.is_empty() { chunk.start } else { self.start };
        let bytes = packed(chunk)?;
        let mut room = memory::filled(0, lz4_flex::block::get_maximum_output_size(bytes.len()))?;
        let length =
            lz4_flex::block::compress_into(&bytes, &mut room).map_err(|error| input_error(error.to_string()))?;
        Ok(memory::push(&mut self.chunks, (memory::copied(&room[..length])?, bytes.len()))?)
    }

    fn expanded<C: Chip>(&self) -> PyResult<States<C>> {
        let items = memory::reserved(self.shape.count())?;
        let mut states = States { shape: self.shape.clone(), items, start: self.start, failures: Vec::new() };
        for (chunk, length) in &self.chunks {
            let mut bytes = memory::filled(0, *length)?;
            lz4_flex::block::decompress_into(chunk, &mut bytes).map_err(|error| input_error(error.to_string()))?;
            states.append(&unpacked::<C, _>(&bytes)?)?;
        }
        Ok(states)
    }
}

/// [`Compressed`] states, which are expanded once they are first used.
struct Expandable<C: Chip>(Compressed, OnceLock<Arc<States<C>>>);

impl<C: Chip> Expandable<C> {
    fn states(&self) -> PyResult<Arc<States<C>>> {
        let states = self.1.get().cloned().map_or_else(|| self.0.expanded().map(Arc::new), Ok)?;
        Ok(self.1.get_or_init(|| states).clone())
    }
}

impl<C: Chip> Contents for Expandable<C> {
    fn pack(&self) -> PyResult<Cow<'_, [u8]>> {
        packed(&*self.states()?).map(Cow::Owned)
    }
}

fn packed(contents: &impl Serialize) -> PyResult<Vec<u8>> {
    let refused = |error: postcard::Error| input_error(error.to_string());
    let size = postcard::serialize_with_flavor(contents, postcard::ser_flavors::Size::default()).map_err(refused)?;
    let mut bytes = memory::filled(0, size)?;
    postcard::to_slice(contents, &mut bytes).map_err(refused)?;
    Ok(bytes)
}

fn unpacked<C: Chip, T: DeserializeOwned>(bytes: &[u8]) -> PyResult<T> {
    let damaged = |error| input_error(format!("the pickled state is damaged: {error}"));
    // serde's allocations abort when they fail, so look for the memory first. A circuit packs into many bytes.
    let circuits = postcard::from_bytes::<Shape>(bytes).map_err(damaged)?.count().min(bytes.len());
    memory::expect_use(circuits.saturating_mul(UNPACKING_GROWTH * size_of::<model::State<C>>()))?;
    postcard::from_bytes(bytes).map_err(damaged)
}

/// Where a run ended. Give it to `simulate(initial=...)` to go on from there.
#[pyclass(frozen, module = "chargebench")]
#[derive(Clone)]
pub struct State {
    device: String,
    /// The seconds since power-up.
    #[pyo3(get)]
    pub time: f64,
    /// Whether `step` has left it.
    is_running: bool,
    contents: Arc<dyn Contents>,
}

impl State {
    pub fn new<D: Device>(states: States<D>) -> Self {
        Self { device: D::NAME.to_owned(), time: states.start.time, is_running: false, contents: Arc::new(states) }
    }

    pub fn compressed<D: Device>(states: Compressed) -> Self {
        let (time, contents) = (states.start.time, Arc::new(Expandable::<D>(states, OnceLock::new())));
        Self { device: D::NAME.to_owned(), time, is_running: false, contents }
    }

    pub fn running<D: Device>(running: Arc<Running<D>>) -> Self {
        Self { device: D::NAME.to_owned(), time: running.start.time, is_running: true, contents: running }
    }

    pub fn open<D: Device>(&self) -> PyResult<Arc<States<D>>> {
        let contents: &dyn Any = &*self.contents;
        match contents.downcast_ref::<Expandable<D>>() {
            Some(compressed) => compressed.states(),
            None if self.is_running => Ok(Arc::new(self.open_running()?.states()?)),
            None => self.contents::<D, _>(),
        }
    }

    pub fn open_running<D: Device>(&self) -> PyResult<Arc<Running<D>>> {
        self.contents::<D, _>()
    }

    fn contents<D: Device, T: Contents + DeserializeOwned>(&self) -> PyResult<Arc<T>> {
        if self.device != D::NAME {
            return Err(input_error(format!(
                "initial must be the state of a {}, got that of a {}",
                D::NAME,
                self.device
            )));
        }
        let contents: Arc<dyn Any + Send + Sync> = self.contents.clone();
        contents.downcast().or_else(|_| unpacked::<D, T>(&self.contents.pack()?).map(Arc::new))
    }
}

#[pymethods]
impl State {
    fn __repr__(&self) -> String {
        format!("<State of a {} at {} s>", self.device, self.time)
    }

    fn __reduce__<'py>(&self, py: Python<'py>) -> PyResult<(Bound<'py, PyAny>, Bound<'py, PyTuple>)> {
        let packed = self.contents.pack()?;
        // `PyBytes::new` would panic when memory runs out.
        let bytes = PyBytes::new_with(py, packed.len(), |bytes| {
            bytes.copy_from_slice(&packed);
            Ok(())
        })?;
        Ok((
            py.get_type::<Self>().getattr("_unpack")?,
            (VERSION, &self.device, self.time, self.is_running, bytes).into_pyobject(py)?,
        ))
    }

    #[classmethod]
    #[pyo3(name = "_unpack")]
    fn unpack(
        _class: &Bound<PyType>,
        version: &str,
        device: String,
        time: f64,
        is_running: bool,
        bytes: &[u8],
    ) -> PyResult<Self> {
        if version != VERSION {
            return Err(input_error(format!("a state pickled by chargebench {version} cannot be read by {VERSION}")));
        }
        Ok(Self { device, time, is_running, contents: Arc::new(Packed(memory::copied(bytes)?)) })
    }
}
