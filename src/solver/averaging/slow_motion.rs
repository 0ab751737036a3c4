//! How the slow states move under mean rates that are linear in the slow voltage and quadratic in time.
//!
//! The storage, its RC pairs and the junction are linear, so this is the exponential step again, on the envelope. It
//! is exact however stiff the rates are, and so it also follows a sliding mode between two kinds of cycle.

use std::cell::OnceCell;

use super::Site;
use super::measurement::{CELL_POLARISATION, v_rest};
use super::rates::{Rates, rate};
use super::scheme::Provider;
use crate::components::{LinearElement, LinearPairs, MAX_RC_PAIRS, POLARISATION, StorageElement};
use crate::model::{Branch, Chip, ContinuousState, Instance, Interval, JUNCTION, LEVEL, NODE};
use crate::numerics::{ExpPoly, MinMax};
use crate::solver::integrator::{CellMotion, Network, RemainderFit, Swing};
use crate::solver::options::{EnvelopeOptions, OPTIONS};

/// The mean rates over one step, from those at up to four points.
#[derive(Clone, Copy)]
pub struct RateModel<'r> {
    pub start: &'r Rates,
    /// At the same slow voltage, with the inputs of `ramp_seconds` later.
    pub later: Option<&'r Rates>,
    pub ramp_seconds: f64,
    /// With those later inputs, and the slow voltage changed by `distance`.
    pub far: Option<&'r Rates>,
    pub distance: f64,
    /// What the other three miss in the middle of the step.
    pub bend: Option<&'r Rates>,
    /// How the slow current falls with the slow voltage, if there is no `far`.
    pub conductance: f64,
}

impl<'r> RateModel<'r> {
    /// From the rates at the start alone.
    pub fn steady(start: &'r Rates, conductance: f64) -> Self {
        Self { start, later: None, ramp_seconds: 1.0, far: None, distance: 0.0, bend: None, conductance }
    }

    /// The change of the slow voltage that `start` stands for, and from there to the one that `far` stands for.
    ///
    /// A cycle's means are those of its middle, which is half a cycle's drift ahead of its start. Allowing for that
    /// makes the envelope exact to second order in the period. It is left out where one cycle moves the voltage far.
    pub fn chord(&self) -> (f64, f64) {
        let (lead, far_lead) = (self.start[rate::LEAD], self.far.map_or(0.0, |far| far[rate::LEAD]));
        let is_gentle = 4.0 * lead.abs().greater(far_lead.abs()) < self.distance.abs();
        if is_gentle { (lead, self.distance + far_lead - lead) } else { (0.0, self.distance) }
    }

    /// The offsets of the `pairs` throughout the step: those of the far point, or of where the current comes to zero.
    ///
    /// A cell's polarisation rectifies a ripple, so its offset moves with the mean current. That part goes into the
    /// pair's resistance instead.
    fn pair_offsets(&self, pairs: &mut LinearPairs) -> [f64; MAX_RC_PAIRS] {
        let (start, end) = (self.start, self.far.unwrap_or(self.start));
        let [near, far] = [start, end].map(|rates| rates[rate::STORAGE_CURRENT]);
        let change = |k: usize| end[rate::PAIR_OFFSETS.start + k] - start[rate::PAIR_OFFSETS.start + k];
        let mut changes: [f64; MAX_RC_PAIRS] = std::array::from_fn(change);
        if pairs.remainder.is_some() && !start.signature.has_fast_polarisation && far != near {
            let by_resistance = (far - near) / pairs[POLARISATION].conductance;
            let EnvelopeOptions { min_steepening, max_steepening, .. } = OPTIONS.envelope;
            let factor = (1.0 + changes[POLARISATION] / by_resistance).clamp(min_steepening, max_steepening);
            pairs.steepen_polarisation(factor);
            changes[POLARISATION] -= (factor - 1.0) * by_resistance;
        }
        let share = if near * far < 0.0 { near / (near - far) } else { 1.0 };
        std::array::from_fn(|k| start[rate::PAIR_OFFSETS.start + k] + share * changes[k])
    }

    /// The rate `place` as `a + b s + c s² + slope · x`, for a step of `seconds` in which the slow voltage moves by `x`.
    #[inline]
    pub fn terms(&self, place: usize, seconds: f64) -> ([f64; 3], f64) {
        let (start, (lead, chord)) = (self.start[place], self.chord());
        let later = self.later.map_or(start, |later| later[place]);
        let slope = self.far.map_or(0.0, |far| (far[place] - later) / chord);
        let bend = self.bend.map_or(0.0, |bend| 4.0 * bend[place]);
        ([start - slope * lead, (later - start) * seconds / self.ramp_seconds + bend, -bend], slope)
    }

    /// All rates, `seconds` into the step, with the slow voltage moved by `x` and with this `weight` on the bend.
    #[inline]
    pub fn at(&self, seconds: f64, x: f64, weight: f64) -> Rates {
        let (mut rates, (lead, chord)) = (self.start.clone(), self.chord());
        if let Some(later) = self.later {
            rates.add_change(seconds / self.ramp_seconds, self.start, later);
        }
        if let Some(far) = self.far {
            rates.add_change((x - lead) / chord, self.later.unwrap_or(self.start), far);
        }
        if let Some(bend) = self.bend {
            rates.add_scaled(weight, bend);
        }
        rates
    }
}

/// The changes of the slow states over one step.
pub struct SlowMotion {
    pub seconds: f64,
    pub swing: Swing,
    pub network: Network,
    /// The change of the slow voltage.
    pub voltage: ExpPoly,
    /// The current into the storage.
    pub current: ExpPoly,
    pub warming: ExpPoly,
    pub element: LinearElement,
    pairs: LinearPairs,
    /// A fast polarisation, as [`RateModel::terms`] gives it.
    polarisation: ([f64; 3], f64),
    /// See [`rate::PAIR_OFFSETS`].
    pub offsets: [f64; MAX_RC_PAIRS],
    /// The changes of the element's voltage at its surface within which it stays in its segment.
    pub segment: Interval,
    /// The volts by which a full cell may be off, for what its linearisation misses.
    pub cell_error: f64,
    furthest: OnceCell<(f64, f64)>,
}

impl SlowMotion {
    /// The step is shorter than `seconds` only if the motion is unstable.
    pub fn new<C: Chip>(it: &Instance<C>, site: &Site, model: &RateModel, seconds: f64) -> Self {
        let (storage, continuous) = (&*it.circuit.storage, &it.state.continuous);
        let (is_isolated, is_orbit) = (model.start.signature.is_isolated, site.provider == Provider::Orbit);
        let (states, segment) = (continuous.storage(), storage.element.segment(it.surface()));
        let element = storage.linearise(&states, segment, 0.0);
        let slow = if is_isolated { rate::NODE_CURRENT } else { rate::STORAGE_CURRENT };
        let conductance = if model.far.is_some() { -model.terms(slow, seconds).1 } else { model.conductance };

        let moves_storage = !storage.is_meter() && (is_isolated || !is_orbit);
        let node = (is_isolated && !is_orbit).then_some(Branch { elastance: 1.0 / it.fixtures.c_node, conductance });
        let branch = Branch { elastance: 1.0 / element.farads, conductance: element.leak_conductance };
        let (mean_current, coupling) =
            (model.start[rate::STORAGE_CURRENT], if is_isolated { 0.0 } else { conductance });
        let mut pairs =
            if moves_storage { storage.pairs(&element, &states, mean_current) } else { LinearPairs::default() };
        let mut polarisation = model.terms(rate::V_POLARISATION, seconds);
        if site.has_fast_polarisation {
            if model.far.is_none() {
                polarisation.1 = -(coupling / pairs[POLARISATION].conductance).lesser(1.0);
            }
            pairs.drop_polarisation();
        }
        let offsets = model.pair_offsets(&mut pairs);
        let network = Network::new(node, moves_storage.then_some(branch), &pairs, coupling);
        let seconds = seconds.lesser(network.longest_step());

        let (into_node, into_storage) =
            (model.terms(rate::NODE_CURRENT, seconds).0, model.terms(rate::STORAGE_CURRENT, seconds).0);
        let ripple_leak = model.terms(rate::RIPPLE_LEAK, seconds).0;
        let drives: [_; 3] = std::array::from_fn(|power| {
            let constant = f64::from(power == 0);
            let pair = |k: usize| {
                into_storage[power]
                    - constant * (pairs[k].leak_current - pairs[k].conductance * offsets[k] / pairs[k].state_per_volt)
            };
            let into_element = into_storage[power] - ripple_leak[power] - constant * element.leak_current;
            network.to_modes(&network.per_capacitor(into_node[power], into_element, pair))
        });
        let mut swing = Swing::default();
        network.respond(seconds, |m| [drives[0][m], drives[1][m], drives[2][m]], &mut swing);
        let slow_voltage = |swing: &Swing| match network.node() {
            Some(node) => swing.volts[node],
            None if is_isolated => ExpPoly::default(),
            None => swing.rest,
        };
        let mut cell_error = 0.0;
        if let Some(remainder) = &pairs.remainder {
            let (mut fit, allowed) =
                (RemainderFit::default(), OPTIONS.envelope.cell_share * element.voltage.abs().greater(1.0));
            let mut before = f64::INFINITY;
            for _ in 0..OPTIONS.cell.max_passes {
                let current = &slow_voltage(&swing).times(-coupling).plus(into_storage);
                let cell = CellMotion { remainder, network: &network, swing: &swing, current, seconds, span: seconds };
                cell_error = fit.improve(&cell, allowed);
                if cell_error <= allowed {
                    cell_error = fit.error(&cell, allowed);
                    break;
                }
                // Passes that diverge would hide where the step should end, so the motion is then the linear one.
                let diverges = cell_error.is_nan() || cell_error > std::mem::replace(&mut before, cell_error);
                let [b, c] = if diverges { Default::default() } else { fit.drives(&network) };
                network.respond(seconds, |m| [drives[0][m], drives[1][m] + b[m], drives[2][m] + c[m]], &mut swing);
                if diverges {
                    break;
                }
            }
        }
        let voltage = slow_voltage(&swing);
        let ((target, slope), spans) =
            (model.terms(rate::TEMP_TARGET, seconds), seconds / it.fixtures.junction.time_constant);
        let pull = voltage.times(slope).plus(target).offset(-continuous[JUNCTION]);
        let warming = swing.basis.respond(-spans, &pull.times(spans));
        let ((low, high), per_level) = (storage.element.limits(segment), 1.0 / element.level_per_volt());
        let segment = Interval { low: (low - it.surface()) * per_level, high: (high - it.surface()) * per_level };
        let current = voltage.times(-coupling).plus(into_storage);
        Self {
            seconds,
            swing,
            network,
            voltage,
            current,
            warming,
            element,
            pairs,
            polarisation,
            offsets,
            segment,
            cell_error,
            furthest: OnceCell::new(),
        }
    }

    /// The change of the element's voltage, if it moves.
    pub fn element_voltage(&self) -> Option<&ExpPoly> {
        self.network.element().map(|k| &self.swing.volts[k])
    }

    /// The same at its surface.
    pub fn surface_voltage(&self) -> Option<ExpPoly> {
        self.network.surface(&self.swing, self.pairs.remainder.is_some())
    }

    /// The fraction of the step at which `change` first leaves `bounds`, or 1.
    #[inline]
    pub fn exit(&self, change: &ExpPoly, bounds: Interval) -> f64 {
        let (basis, (low, high)) = (&self.swing.basis, self.swing.basis.bounds(change));
        let first = |margin: ExpPoly, room: f64| {
            if room <= 0.0 { 0.0 } else { basis.first_zero(&margin, 1e-10 * room).unwrap_or(1.0) }
        };
        let falls = if low < bounds.low { first(change.offset(-bounds.low), -bounds.low) } else { 1.0 };
        falls.lesser(if high > bounds.high { first(change.times(-1.0).offset(bounds.high), bounds.high) } else { 1.0 })
    }

    /// Where in the step the slow voltage has moved furthest, and by how much.
    pub fn furthest(&self) -> (f64, f64) {
        *self.furthest.get_or_init(|| {
            let mut furthest = (1.0, 0.0_f64);
            self.swing.basis.visit_turns(&self.voltage, |s, x| {
                furthest = if x.abs() > furthest.1.abs() { (s, x) } else { furthest };
                false
            });
            furthest
        })
    }

    /// The change of the state at the fraction `s` of the step.
    pub fn change_at<C: Chip>(&self, it: &Instance<C>, site: &Site, s: f64) -> ContinuousState {
        let (basis, volts, start) = (&self.swing.basis, &self.swing.volts, &it.state.continuous);
        let at = |curve: &ExpPoly| if s == 1.0 { basis.end(curve) } else { basis.value(curve, s) };
        let mut change = ContinuousState::default();
        change[LEVEL] = self.element_voltage().map_or(0.0, |curve| at(curve) * self.element.level_per_volt());
        for ((change, curve), pair) in
            change.pairs_mut().iter_mut().zip(&volts[self.network.pairs_start..]).zip(&*self.pairs)
        {
            *change = at(curve) * pair.state_per_volt;
        }
        if site.has_fast_polarisation {
            let (terms, slope) = self.polarisation;
            change[CELL_POLARISATION] = at(&self.voltage.times(slope).plus(terms)) - start[CELL_POLARISATION];
        }
        change[JUNCTION] = at(&self.warming);
        if let Some(node) = self.network.node() {
            change[NODE] = at(&volts[node]).greater(-start[NODE]);
        } else if site.moves_node {
            let rise = v_rest(&it.circuit.storage, &start.plus(&change)) - v_rest(&it.circuit.storage, start);
            change[NODE] = follow_storage(it, rise);
        }
        change
    }
}

/// How far the node moves when the storage rises by `rise`. It stays below the voltage that the chip regulates to.
pub fn follow_storage<C: Chip>(it: &Instance<C>, rise: f64) -> f64 {
    let (v, v_regulation) = (it.state.continuous[NODE], it.circuit.chip.v_regulation(&it.state.machine));
    rise.lesser(v_regulation.map_or(f64::INFINITY, |most| (most - v).greater(0.0))).greater(-v.greater(0.0))
}
