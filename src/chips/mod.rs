//! The chips. Each has a folder with its spec table, its board and its state machine.

mod bq2405x;
mod bq24650;
mod bq25176m;
mod bq25308;
mod bq25504;
mod bq25570;
mod equations;
mod harvesters;

pub use bq2405x::{Bq24050, Bq24052};
pub use bq24650::Bq24650;
pub use bq25176m::Bq25176m;
pub use bq25308::Bq25308;
pub use bq25504::Bq25504;
pub use bq25570::Bq25570;
pub use equations::evaluate;

use crate::blocks::{AT_LIMIT, PROMPT};
