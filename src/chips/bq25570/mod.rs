//! The BQ25570: the BQ25504's boost charger, with a buck converter for the loads and a ship mode.

mod board;
mod design;
mod explanations;
mod rules;
mod spec;
mod tolerances;

pub use board::Bq25570;
