//! An array of numbers that never changes, in memory that its owner may share.

use std::fmt;
use std::sync::Arc;

use super::memory;
use crate::error::Result;

const WIDTH: usize = size_of::<f64>();

/// They are kept as bytes, since those are what Python can share without the risk of a change.
#[derive(Clone)]
pub struct Numbers(Arc<dyn AsRef<[u8]> + Send + Sync>);

impl Numbers {
    /// `bytes` holds them in this machine's byte order.
    pub fn shared(bytes: impl AsRef<[u8]> + Send + Sync + 'static) -> Self {
        Self(Arc::new(bytes))
    }

    pub fn copied(numbers: impl ExactSizeIterator<Item = f64>) -> Result<Self> {
        let mut bytes = memory::reserved(numbers.len() * WIDTH)?;
        numbers.for_each(|number| bytes.extend_from_slice(&number.to_ne_bytes()));
        Ok(Self::shared(bytes))
    }

    #[inline]
    pub fn get(&self, index: usize) -> f64 {
        f64::from_ne_bytes(self.all()[index])
    }

    #[inline]
    fn all(&self) -> &[[u8; WIDTH]] {
        (*self.0).as_ref().as_chunks().0
    }
}

impl fmt::Debug for Numbers {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        write!(formatter, "{} numbers", self.all().len())
    }
}
