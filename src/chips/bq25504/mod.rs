//! The BQ25504: a boost charger for harvesters of microwatts, with cold start, MPPT and a battery switch.

mod board;
mod design;
mod explanations;
mod rules;
mod spec;
mod tolerances;

pub use board::Bq25504;
