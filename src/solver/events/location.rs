//! Event location: where, within a step, the first guard is passed.
//!
//! Each guard is searched along the step's dense output, turning points included, so a brief dip is not missed
//! (Shampine and Thompson, "Event location for ordinary differential equations", 2000).

use super::LEVEL_BAND;
use crate::model::{BAND, CURRENT_GAIN, Chip, Instance, JUNCTION, Path, column};
use crate::numerics::{Basis, ExpPoly, Stretch};
use crate::solver::integrator::{FittedStep, Linear};

struct Search<'a> {
    basis: &'a Basis,
    /// The earliest crossing found so far, as a fraction of the step, and the part of the step before it.
    first: Option<f64>,
    before: Option<Stretch>,
}

impl<'a> Search<'a> {
    #[inline]
    fn new(step: &'a FittedStep) -> Self {
        Self { basis: &step.motion.swing.basis, first: None, before: None }
    }

    fn zero(&mut self, margin: &ExpPoly, tolerance: f64) {
        if let Some(first) = self.first
            && self.before.get_or_insert_with(|| self.basis.stretch(first)).bounds(margin).0 > tolerance
        {
            return;
        }
        if let Some(s) = self.basis.first_zero(margin, tolerance)
            && self.first.is_none_or(|first| s < first)
        {
            (self.first, self.before) = (Some(s), None);
        }
    }

    /// Looks for where `change`, which stays within `least` and `most`, reaches `low` or `high`.
    #[inline]
    fn window(&mut self, change: &ExpPoly, (least, most): (f64, f64), (low, high): (f64, f64), tolerance: f64) {
        if least <= low {
            self.zero(&change.offset(-low), tolerance);
        }
        if most >= high {
            self.zero(&change.times(-1.0).offset(high), tolerance);
        }
    }

    /// The link's diode, the protector and the ends of the element's segment.
    #[inline]
    fn storage<C: Chip>(&mut self, it: &Instance<C>, step: &FittedStep, linear: &Linear) {
        let (topology, motion) = (&it.topology, &step.motion);
        if topology.link.path == Path::Diode {
            let margin = if topology.conducts {
                motion.current.times(CURRENT_GAIN)
            } else {
                let mut reverse = motion.swing.rest.offset(topology.rest + topology.link.drop);
                reverse.add_scaled(-1.0, &step.column(column::V));
                reverse
            };
            self.zero(&margin.offset(2.0 * it.diode_band()), 0.5 * it.diode_band());
        }
        if let Some(guard) = it.protector_guard() {
            let watched = if topology.conducts { step.v_bat(it) } else { motion.swing.rest.offset(topology.rest) };
            let sign = if guard.is_above { 1.0 } else { -1.0 };
            self.zero(&watched.offset(-guard.threshold).times(sign).offset(2.0 * BAND), 0.5 * BAND);
        }
        let is_cell = linear.pairs.remainder.is_some();
        if let Some(surface) = linear.network.surface(&motion.swing, is_cell) {
            let volts_per_level = 1.0 / topology.element.level_per_volt();
            let ((low, high), level) = (it.segment_limits(), it.surface());
            let window = (
                (low - level - 2.0 * LEVEL_BAND) * volts_per_level,
                (high - level + 2.0 * LEVEL_BAND) * volts_per_level,
            );
            let tolerance = 0.5 * LEVEL_BAND * volts_per_level;
            let bounds = if is_cell { self.basis.bounds(&surface) } else { motion.element_bounds };
            self.window(&surface, bounds, window, tolerance);
        }
    }
}

/// The first crossing of the linearised circuit, roughly.
#[inline]
pub fn predicted_crossing<C: Chip>(it: &Instance<C>, step: &FittedStep, linear: &Linear) -> Option<f64> {
    let mut search = Search::new(step);
    search.storage(it, step, linear);
    let (unknown, bounds) = (&step.motion.unknown, step.motion.bounds);
    let (low, high) = it.room(bounds);
    search.window(unknown, bounds, (low, f64::INFINITY), -1e-3 * low);
    search.window(unknown, bounds, (f64::NEG_INFINITY, high), 1e-3 * high);
    search.first
}

/// The first crossing of the fitted step, but for those of the junction's temperature.
#[inline]
pub fn first_crossing<C: Chip>(it: &Instance<C>, step: &FittedStep, linear: &Linear) -> Option<f64> {
    let mut search = Search::new(step);
    search.storage(it, step, linear);
    let (unknown, bounds) = (&step.motion.unknown, step.motion.bounds);
    for (k, band) in step.dense.at_risk(bounds) {
        search.zero(&step.dense.margins.curve(k, unknown).offset(2.0 * band), 0.5 * band);
    }
    if it.topology.pinned.is_none() {
        let (window, v) = (it.guards.v_window, it.evaluation.v.value);
        search.window(unknown, bounds, (window.low - v, window.high - v), 0.5 * BAND);
    }
    search.first
}

/// The first crossing of the junction's temperature.
#[inline]
pub fn junction_crossing<C: Chip>(it: &Instance<C>, step: &FittedStep) -> Option<f64> {
    let mut search = Search::new(step);
    let (window, temp) = (it.guards.temp_window, it.state.continuous[JUNCTION]);
    search.window(&step.warming, step.warming_bounds, (window.low - temp, window.high - temp), 0.5 * BAND);
    search.first
}
