//! What the designer's tools and the Python classes know of a chip.

use std::sync::{Arc, OnceLock};

use super::check::Checks;
use super::selection::Designs;
use super::spec::SpecReader;
use super::{Explains, Parameter, Spec, SpecRow, Switcher, Varies, spec};
use crate::error::{Result, abridged, refuse};
use crate::model::Chip;
use crate::params::{Arguments, Boards, Row, Value, suggestion};

/// A chip on its board, as users build it.
pub trait Device: Chip + Varies + Clone + Explains + Designs + Checks {
    const NAME: &str;
    const PARAMETERS: &[(&str, Parameter)];
    type Spec: Spec;
    /// The rows in which this chip differs from its family's table.
    const VARIANT: &[SpecRow] = &[];
    /// For a switcher, its cycle at an operating point.
    const SWITCHING: Option<Switcher<Self>> = None;

    fn rows() -> impl Iterator<Item = &'static SpecRow> {
        Self::Spec::ROWS.iter().map(|row| Self::VARIANT.iter().find(|own| own.key == row.key).unwrap_or(row))
    }

    fn new(row: &Row, spec: Arc<Self::Spec>) -> Result<Self>;

    /// What the parts program, given the values of their signals at time 0.
    fn setpoints(&self, levels: &[f64]) -> Vec<(&'static str, f64)>;

    /// The name of the argument that overrides the row `key`.
    fn override_argument(key: &str) -> Result<String> {
        let keys: Vec<_> = Self::Spec::ROWS.iter().map(|row| row.key).collect();
        if !keys.contains(&key) {
            refuse!("unknown spec key '{}' for the {}; {}", abridged(key), Self::NAME, suggestion(key, &keys));
        }
        Ok(spec::argument(key))
    }

    fn build(arguments: Arguments) -> Result<Boards<Self>> {
        let varies =
            arguments.iter().any(|(name, value)| name.starts_with("spec[") && matches!(value, Value::Array(..)));
        let (reader, shared) = (SpecReader::new(&arguments, Self::rows()), OnceLock::new());
        Boards::build(arguments, move |row| {
            let spec = shared.get().cloned().map_or_else(|| reader.read::<Self::Spec>(row).map(Arc::new), Ok)?;
            if !varies {
                shared.get_or_init(|| spec.clone());
            }
            Self::new(row, spec)
        })
    }
}
