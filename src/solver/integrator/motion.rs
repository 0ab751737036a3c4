//! The exact motion of the circuit as linearised at the start of a step.

use multiversion::multiversion;

use super::network::{Network, Swing, Vector};
use super::remainder::{CellMotion, RemainderFit, error_span};
use crate::components::LinearPairs;
use crate::model::{Branch, Chip, Instance};
use crate::numerics::ExpPoly;

/// The linearised circuit. What the linearisation misses enters as a current into the node.
pub struct Linear {
    pub network: Network,
    pub pairs: LinearPairs,
    is_pinned: bool,
    resistance: f64,
    /// The current towards the storage at the start.
    current: f64,
    /// The conductance that the storage sees.
    pub coupling: f64,
    /// The share of the missed current that an algebraic node passes on.
    gain: f64,
    meter_slope: f64,
    /// For each mode: its initial rate, and its rate for an ampere of missed current and for a volt of the meter.
    initial: Vector,
    per_ampere: Vector,
    per_volt: Vector,
}

#[derive(Debug, Clone, Default)]
pub struct Motion {
    pub seconds: f64,
    pub swing: Swing,
    /// The change of the circuit's unknown.
    pub unknown: ExpPoly,
    /// That change at the end, and limits that it stays within.
    pub end: f64,
    pub bounds: (f64, f64),
    /// Such limits for the voltage of the storage element.
    pub element_bounds: (f64, f64),
    /// The current towards the storage.
    pub current: ExpPoly,
    /// How far a meter's voltage moves.
    pub meter_change: f64,
    /// The currents that the linearisation misses: into the node as `b s + c s²`, and within a full cell.
    pub missed: [f64; 2],
    pub remainder: RemainderFit,
}

impl Linear {
    #[inline(always)]
    pub fn new<C: Chip>(it: &Instance<C>) -> Self {
        let (topology, evaluation) = (&it.topology, &it.evaluation);
        let (pairs, c_node) = (it.pairs(), it.fixtures.c_node);
        let meter_slope = if it.schedule.is_ramping { it.schedule.meter_slope(&it.circuit) } else { 0.0 };
        let (element, is_free) = (topology.element, topology.pinned.is_none());
        let current = if topology.lumped { evaluation.net.value } else { topology.current_at(evaluation.v.value) };
        let (coupling, gain) = topology.coupling(evaluation.net);
        let node = (!topology.lumped && is_free)
            .then(|| Branch { elastance: 1.0 / c_node, conductance: -evaluation.net.slope });
        let network = Network::new(node, topology.element_branch(), &pairs, coupling);
        let initial = network.per_capacitor(evaluation.net.value - current, current - element.leak_current, |k| {
            current - pairs[k].leak_current
        });
        let per_volt = || network.to_modes(&network.per_capacitor(coupling, -coupling, |_| -coupling));
        Self {
            initial: network.to_modes(&initial),
            per_ampere: network.to_modes(&network.per_capacitor(1.0, gain, |_| gain)),
            per_volt: if meter_slope == 0.0 { Vector::default() } else { per_volt() },
            network,
            pairs,
            is_pinned: !is_free,
            resistance: topology.resistance,
            current,
            coupling,
            gain,
            meter_slope,
        }
    }

    /// The motion over `seconds`, if the linearisation misses nothing.
    #[inline]
    pub fn predict(&self, seconds: f64, motion: &mut Motion) {
        (motion.missed, motion.remainder) = Default::default();
        self.advance(seconds, motion);
    }

    /// The motion over `seconds`, with the missed currents that `motion` holds.
    #[inline]
    pub fn advance(&self, seconds: f64, motion: &mut Motion) {
        #[multiversion(targets("x86_64+avx2"))]
        fn widest(linear: &Linear, seconds: f64, motion: &mut Motion) {
            linear.work_out(seconds, motion);
        }
        widest(self, seconds, motion);
    }

    /// None unless the storage is a full cell.
    #[inline]
    pub fn cell_motion<'s>(&'s self, motion: &'s Motion) -> Option<CellMotion<'s>> {
        let Motion { swing, current, seconds, .. } = motion;
        let remainder = self.pairs.remainder.as_ref()?;
        let span = error_span(remainder, *seconds);
        Some(CellMotion { remainder, network: &self.network, swing, current, seconds: *seconds, span })
    }

    #[inline(always)]
    fn work_out(&self, seconds: f64, motion: &mut Motion) {
        let (meter_change, [b, c]) = (self.meter_slope * seconds, motion.missed);
        let [cell_b, cell_c] = if motion.remainder == RemainderFit::default() {
            Default::default()
        } else {
            motion.remainder.drives(&self.network)
        };
        let drive = |m: usize| {
            [
                self.initial[m],
                b * self.per_ampere[m] + meter_change * self.per_volt[m] + cell_b[m],
                c * self.per_ampere[m] + cell_c[m],
            ]
        };
        self.network.respond(seconds, drive, &mut motion.swing);
        (motion.seconds, motion.meter_change) = (seconds, meter_change);
        let rest = motion.swing.rest.plus([0.0, meter_change, 0.0]);
        let mut change = rest.times(-self.coupling).plus([0.0, self.gain * b, self.gain * c]);
        motion.unknown = if let Some(node) = self.network.node() {
            change.add_scaled(self.coupling, &motion.swing.volts[node]);
            motion.swing.volts[node]
        } else if self.is_pinned {
            change
        } else {
            let mut v = rest;
            v.add_scaled(self.resistance, &change);
            v
        };
        (motion.end, motion.bounds) =
            (motion.swing.basis.end(&motion.unknown), motion.swing.basis.bounds(&motion.unknown));
        let element = self.network.element().map(|element| &motion.swing.volts[element]);
        motion.element_bounds = element.map_or((0.0, 0.0), |curve| motion.swing.basis.bounds(curve));
        (motion.swing.rest, motion.current) = (rest, change.offset(self.current));
    }
}
