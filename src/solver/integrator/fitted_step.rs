//! An exponential step once it has been fitted: every quantity as a curve over it, with its integrals and extremes.

use super::Linear;
use super::accumulate::{self, Changes, Moved};
use super::dense_output::DenseOutput;
use super::motion::Motion;
use crate::components::MAX_RC_PAIRS;
use crate::model::{ANALOG_CHANNELS, Channel, Chip, Instance, JUNCTION, LEVEL, column};
use crate::numerics::{ExpPoly, MinMax, Products};
use crate::solver::output::{Accumulator, Extremes, Recorder};

/// It is large, so one run after another uses the same memory. Nothing in it carries over from step to step.
#[derive(Default)]
pub struct FittedStep {
    pub motion: Motion,
    pub dense: DenseOutput,
    /// The change of the junction's temperature, and limits that it stays within.
    pub warming: ExpPoly,
    pub warming_bounds: (f64, f64),
}

impl FittedStep {
    #[inline]
    pub fn column(&self, column: usize) -> ExpPoly {
        self.dense.columns.curve(column, &self.motion.unknown)
    }

    #[inline]
    pub fn v_bat<C: Chip>(&self, it: &Instance<C>) -> ExpPoly {
        let [a, b, c, d] = it.topology.battery_pin(it.now.storage_connected);
        let mut curve = self.column(column::V);
        if a != 1.0 || b != 0.0 {
            curve = curve.times(a);
            curve.add_scaled(b, &self.motion.current);
            curve.add_scaled(c, &self.motion.swing.rest);
        }
        curve.offset(c * it.topology.rest + d)
    }

    #[inline]
    fn soc<C: Chip>(&self, it: &Instance<C>, linear: &Linear) -> ExpPoly {
        let scale = it.soc_per_level();
        let change = |k: usize| self.motion.swing.volts[k].times(scale * it.topology.element.level_per_volt());
        linear.network.element().map_or_else(ExpPoly::default, change).offset(scale * it.state.continuous[LEVEL])
    }

    /// The channels that `recorder` keeps. The others are left at 0.
    pub fn channels<C: Chip>(
        &self,
        it: &Instance<C>,
        linear: &Linear,
        recorder: &Recorder,
    ) -> [ExpPoly; ANALOG_CHANNELS] {
        let (share, leak) = it.battery_share();
        Channel::ALL.map(|channel| match channel {
            _ if !recorder.records(channel) => ExpPoly::default(),
            Channel::VBat => self.v_bat(it),
            Channel::IBat => self.motion.current.times(share).offset(leak),
            Channel::Soc => self.soc(it, linear),
            Channel::TempJunction => self.warming.offset(it.state.continuous[JUNCTION]),
            Channel::TempEnclosure => it.enclosure_curve(self.motion.seconds),
            Channel::Column(column) => self.column(column),
        })
    }

    /// Adds to the guess of the input current what the dense output has learnt of it at `s`.
    #[inline]
    pub fn improve_input_guess<C: Chip>(&self, it: &mut Instance<C>, s: f64, change: f64) {
        let guess = &mut it.topology.held_input;
        *guess = guess.map(|tangent| tangent + self.dense.columns.bend(column::I_IN, s, change));
    }

    #[inline]
    pub fn add_flows<C: Chip>(&self, it: &mut Instance<C>, products: &Products, accumulator: &mut Accumulator) {
        if accumulator.keeps_ledger() {
            let means = self.dense.means(products, &self.motion.unknown, self.motion.end, it.evaluation.is_flat());
            let product = |first, second| means.of_product(&self.dense, first, second);
            accumulate::add_flows(it, self.motion.seconds, |k| means.of(&self.dense, k), product, accumulator);
        }
    }

    /// It searches a curve only if its bounds could set a record.
    #[inline]
    pub fn add_extremes<C: Chip>(&self, it: &Instance<C>, linear: &Linear, extremes: &mut Extremes) {
        let (basis, continuous) = (&self.motion.swing.basis, &it.state.continuous);
        let (low, high) = if it.topology.chip_link.is_wire() {
            (it.evaluation.v.after(self.motion.bounds.0), it.evaluation.v.after(self.motion.bounds.1))
        } else {
            basis.bounds(&self.v_bat(it))
        };
        if it.state.switches.inrush {
            // A lumped node takes its inrush in no time, so for the same answer it is left out of the extremes here too.
            let mut v_bat = self.motion.swing.rest.offset(it.topology.rest);
            v_bat.add_scaled(it.circuit.storage.resistance, &self.column(column::NET));
            // Without the inrush, the extremes must stay within those with it. A current that stops before the inrush
            // ends flows only in the node's capacitor, and never reaches the storage.
            let (least, most) = (low.lesser(it.topology.rest).greater(0.0), high.greater(it.topology.rest));
            basis.visit_extremes(&v_bat, |_, v| extremes.see_v_bat(v.greater(least).lesser(most)));
        } else if low < extremes.v_bat_min || high > extremes.v_bat_max {
            basis.visit_extremes(&self.v_bat(it), |_, v| extremes.see_v_bat(v));
        }
        let fall = self.motion.element_bounds.0 * it.topology.element.level_per_volt();
        if (continuous[LEVEL] + fall) * it.soc_per_level() < extremes.soc_min {
            let (time, seconds) = (it.state.time.seconds(), self.motion.seconds);
            basis.visit_extremes(&self.soc(it, linear), |s, soc| extremes.see_soc(soc, time + s * seconds));
        }
        if continuous[JUNCTION] + self.warming_bounds.1 > extremes.temp_junction_max {
            basis.visit_extremes(&self.warming.offset(continuous[JUNCTION]), |_, temp| extremes.see_temp(temp));
        }
    }

    /// Mean squares are worked out only `with_ledger`.
    #[inline]
    pub fn changes<C: Chip>(
        &self,
        it: &Instance<C>,
        linear: &Linear,
        products: &Products,
        with_ledger: bool,
    ) -> Changes {
        let (motion, network, element) = (&self.motion, &linear.network, &it.topology.element);
        let (basis, volts) = (&motion.swing.basis, &motion.swing.volts);
        let square = |curve: &ExpPoly| if with_ledger { products.mean_square(curve) } else { 0.0 };
        let mean = products.mean(&motion.current);
        let is_steady = !it.topology.carries || motion.current.is_constant();
        let leaks = element.leak_current != 0.0 || element.leak_conductance != 0.0;
        let element = network.element().map(|k| Moved {
            end: basis.end(&volts[k]),
            mean: if leaks { products.mean(&volts[k]) } else { 0.0 },
            square: if element.leak_conductance == 0.0 { 0.0 } else { square(&volts[k]) },
        });
        let mut pairs = [(0.0, 0.0); MAX_RC_PAIRS];
        let curves = &volts[network.pairs_start..network.len];
        let is_cell = linear.pairs.remainder.is_some();
        for (k, curve) in curves.iter().enumerate() {
            let square = if is_cell { 0.0 } else { square(&curve.offset(it.state.continuous.pairs()[k])) };
            pairs[k] = (basis.end(curve) * linear.pairs[k].state_per_volt, square);
        }
        let ramps = motion.meter_change != 0.0;
        Changes {
            unknown: motion.end,
            bounds: motion.bounds,
            current: (mean, if is_steady { mean * mean } else { square(&motion.current) }),
            element,
            pairs,
            cell_power: if is_cell && with_ledger {
                products.mean_product(&motion.swing.rest, &motion.current)
            } else {
                0.0
            },
            metered: if ramps { motion.meter_change * products.moment(&motion.current, 1) } else { 0.0 },
            warming: (basis.end(&self.warming), self.warming_bounds),
            coupling: linear.coupling,
        }
    }
}
