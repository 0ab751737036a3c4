//! What the BQ25504 and the BQ25570 have in common for the design tools. `blocks::harvester` has their behaviour.

pub mod design;
pub mod explanations;
pub mod rules;
mod switching;

pub use switching::switching;

/// The sum of the MPPT divider, and the least hysteresis of VBAT_OK, which both datasheets ask for.
pub const R_MPPT_SUM: (f64, f64) = (18e6, 22e6);
pub const MIN_OK_HYSTERESIS: f64 = 0.05;

/// The [`Numbers`](crate::blocks::harvester::Numbers) of a chip's `Table`.
macro_rules! numbers_from_table {
    ($($key:ident)*) => {
        impl From<&Table> for $crate::blocks::harvester::Numbers {
            fn from(table: &Table) -> Self {
                Self { $($key: table.$key,)* }
            }
        }
    };
}
pub(crate) use numbers_from_table;
