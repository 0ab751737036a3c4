//! Users' arguments: numbers, arrays and signals, checked and spread over a batch.

mod batch;
mod boards;
pub mod memory;
mod numbers;
pub mod range;
mod shape;
mod signal;

use std::any::Any;
use std::sync::Arc;

use crate::error::abridged;

pub use batch::{Batch, Param, Row};
pub use boards::{Board, Boards};
pub use numbers::Numbers;
pub use range::Range;
pub use shape::Shape;
pub use signal::{Date, Piece, Signal, period_around};

/// One argument as it arrived.
#[derive(Debug, Clone)]
pub enum Value {
    Number(f64),
    /// One number for each circuit of a batch, in row-major order.
    Array(Shape, Numbers),
    Signal(Arc<Signal>),
    /// A signal with a gain and an offset for each circuit of a batch.
    Scaled(Arc<Signal>, Shape, Vec<[f64; 2]>),
    /// A [`Batch`] of components, such as thermistors.
    Parts(Shape, Arc<dyn Any + Send + Sync>),
}

impl From<f64> for Value {
    fn from(number: f64) -> Self {
        Self::Number(number)
    }
}

impl From<Signal> for Value {
    fn from(signal: Signal) -> Self {
        Self::Signal(Arc::new(signal))
    }
}

/// Named arguments. One that was left out has no entry.
pub type Arguments = Vec<(String, Value)>;

/// The accepted names, led by the one that `name` most likely meant.
pub fn suggestion(name: &str, accepted: &[&str]) -> String {
    let lowered = abridged(name).to_lowercase();
    let nearest = accepted.iter().map(|known| (strsim::levenshtein(&lowered, &known.to_lowercase()), known)).min();
    let listed = accepted.iter().map(|known| format!("'{known}'")).collect::<Vec<_>>().join(", ");
    match nearest {
        None => "none is accepted".to_owned(),
        Some((distance, known)) if distance <= known.len().div_ceil(3) => {
            format!("did you mean '{known}'? Accepted: {listed}")
        }
        Some(_) => format!("accepted: {listed}"),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_near_name_is_suggested() {
        assert!(suggestion("Baias", &["bias", "en"]).starts_with("did you mean 'bias'?"));
        assert_eq!(suggestion("mppset", &["bias", "en"]), "accepted: 'bias', 'en'");
    }
}
