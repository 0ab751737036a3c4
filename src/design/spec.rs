//! A chip's table of numbers, each with its limits and its origin.

use crate::error::{Result, refuse, shown};
use crate::params::range::{CURRENT, RESISTANCE, Range, TEMPERATURE, TIME, VOLTAGE};
use crate::params::{Arguments, Row};

#[derive(Debug, Clone, Copy)]
pub struct SpecRow {
    pub key: &'static str,
    pub min: Option<f64>,
    pub typ: f64,
    pub max: Option<f64>,
    pub unit: &'static str,
    /// `datasheet`, `fitted` or `assumed`.
    pub origin: &'static str,
    pub source: &'static str,
    pub meaning: &'static str,
}

pub trait Spec: Sized + Send + Sync {
    const ROWS: &[SpecRow];
    /// The pairs of rows in which the first must stay below the second.
    const ORDERED: &[(&str, &str)];

    /// From one value for each of [`Self::ROWS`]. It refuses values in the wrong order.
    fn from_values(values: impl Iterator<Item = Result<f64>>) -> Result<Self>;
}

pub fn argument(key: &str) -> String {
    format!("spec['{key}']")
}

/// Reads the spec tables of the boards of one batch. It looks for the overrides once, and not for each board.
pub struct SpecReader(Vec<(f64, Option<(usize, Range)>)>);

impl SpecReader {
    pub fn new(arguments: &Arguments, rows: impl Iterator<Item = &'static SpecRow>) -> Self {
        let position = |name: String| arguments.iter().position(|(given, _)| *given == name);
        Self(rows.map(|row| (row.typ, position(argument(row.key)).map(|position| (position, row.range())))).collect())
    }

    /// The typical values, but for those that `row` overrides.
    pub fn read<S: Spec>(&self, row: &Row) -> Result<S> {
        S::from_values(self.0.iter().map(|&(typ, given)| given.map_or(Ok(typ), |(at, range)| row.fixed_at(at, range))))
    }
}

impl SpecRow {
    /// What an override may be.
    fn range(&self) -> Range {
        // No deglitch time or current is quite zero, so that the model's cycles always take time.
        match self.unit {
            "V" => VOLTAGE.from(1e-6),
            "A" => CURRENT.from(1e-15),
            "Ω" => RESISTANCE.from(1e-6),
            "s" => TIME.from(if self.typ < 1e-6 { 0.0 } else { 1e-6 }),
            "°C" => TEMPERATURE,
            // A share that is left out of a typical chip is small on any chip.
            unit if self.typ == 0.0 => Range::new(0.0, 0.1, unit),
            unit => Range::new(1e-3 * self.typ, 1e3 * self.typ, unit),
        }
    }
}

/// Refuses overrides that put two thresholds in the wrong order.
pub fn check_order((low_key, low): (&str, f64), (high_key, high): (&str, f64)) -> Result<()> {
    if low >= high {
        refuse!("spec must keep {low_key} below {high_key}, got {} and {}; override both", shown(low), shown(high));
    }
    Ok(())
}

/// Declares a struct with one field for each row: `key: [min, typ, max] unit, origin source, meaning;`.
/// A limit that is not given is `_`. `ordered` lists the pairs of rows that must keep their order.
macro_rules! spec_table {
    (
        $name:ident {
            $($key:ident: [$min:tt, $typ:expr, $max:tt] $unit:literal, $origin:ident $source:expr, $meaning:literal;)*
        }
        ordered { $($low:ident < $high:ident),* $(,)? }
    ) => {
        #[derive(Debug, Clone)]
        pub struct $name {
            $(#[doc = $meaning] pub $key: f64,)*
        }

        impl $crate::design::Spec for $name {
            const ROWS: &[$crate::design::SpecRow] =
                spec_table!(@rows $($key: [$min, $typ, $max] $unit, $origin $source, $meaning;)*);
            const ORDERED: &[(&str, &str)] = &[$((stringify!($low), stringify!($high))),*];

            fn from_values(
                mut values: impl Iterator<Item = $crate::error::Result<f64>>,
            ) -> $crate::error::Result<Self> {
                let spec = Self { $($key: values.next().unwrap_or(Ok($typ))?,)* };
                $($crate::design::spec::check_order((stringify!($low), spec.$low), (stringify!($high), spec.$high))?;)*
                Ok(spec)
            }
        }
    };
    (@rows $($key:ident: [$min:tt, $typ:expr, $max:tt] $unit:literal, $origin:ident $source:expr, $meaning:literal;)*) => {
        &[$($crate::design::SpecRow {
            key: stringify!($key),
            min: spec_table!(@limit $min),
            typ: $typ,
            max: spec_table!(@limit $max),
            unit: $unit,
            origin: spec_table!(@origin $origin),
            source: $source,
            meaning: $meaning,
        }),*]
    };
    (@limit _) => { None };
    (@limit $value:expr) => { Some($value) };
    (@origin datasheet) => { "datasheet" };
    (@origin fitted) => { "fitted" };
    (@origin assumed) => { "assumed" };
}
pub(crate) use spec_table;
