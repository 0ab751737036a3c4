//! The linear step: a cheaper form of the commonest steps, in which no guard is near and nothing bends much.
//!
//! The node is lumped with the storage, so every quantity moves in proportion to the storage's rest voltage. A few
//! numbers then stand for the curves of an exponential step. Whatever is in doubt is left to the exponential step.

use super::accumulate::{self, Changes};
use super::chain::{Chain, ChainMotion};
use super::forecast::{Forecast, bend};
use super::remainder::{allowed_volts, error_span};
use crate::components::{DIFFUSION, LinearPair, MAX_RC_PAIRS};
use crate::model::{Channel, Chip, Instance, JUNCTION, LEVEL, Totals, column};
use crate::numerics::{Dual, MinMax};
use crate::solver::options::OPTIONS;
use crate::solver::output::{Accumulator, Extremes};

/// Whether the circuit is of the kind that can take linear steps at all.
#[inline]
pub fn is_linear_possible<C: Chip>(it: &Instance<C>) -> bool {
    !C::HAS_INPUT_CAPACITOR && !C::READS_LEVELS && it.topology.lumped && !it.schedule.is_ramping
}

/// For a storage of up to `N` states.
pub struct LinearStep<const N: usize> {
    seconds: f64,
    chain: Chain<N>,
    motion: ChainMotion<N>,
    forecast: Forecast,
    /// With their slopes by the unknown: tangents, or chords if the step bends slightly.
    columns: [Dual; column::COUNT],
    has_tangents: bool,
    /// See [`LinearPair::state_per_volt`].
    states_per_volt: [f64; MAX_RC_PAIRS],
}

impl<const N: usize> LinearStep<N> {
    /// None unless a step of `seconds` is sure to pass no guard and to stay within `tolerance`.
    #[inline(always)]
    pub fn new<C: Chip>(it: &Instance<C>, accumulator: &Accumulator, seconds: f64, tolerance: f64) -> Option<Self> {
        let pairs = it.pairs();
        let mut chain = Chain::<N>::new(it, &pairs);
        let (mut motion, responses) = if let Some(motion) = chain.by_series(seconds) {
            (motion, None)
        } else {
            let responses = chain.responses(seconds)?;
            (chain.by_responses(&responses), Some(responses))
        };
        if let Some(remainder) = &pairs.remainder {
            let missed = |motion: &ChainMotion<N>| {
                let current = chain.current - chain.coupling * motion.rest.end;
                remainder.currents(motion.moved[0].end, motion.moved[1 + DIFFUSION].end, current)
            };
            let is_negligible = |missed| {
                remainder.volts(missed, error_span(remainder, seconds))
                    <= OPTIONS.cell.negligible_share * allowed_volts(remainder, tolerance)
            };
            let [element, drift] = missed(&motion);
            if !is_negligible([element, drift]) {
                // A straight line makes up for what the polarisation misses, if it also holds in the middle.
                let responses = responses.as_ref().filter(|_| is_negligible([element, 0.0]))?;
                let [_, in_middle] = missed(&chain.motion(0.5 * seconds)?);
                is_negligible([element, in_middle - 0.5 * drift]).then_some(())?;
                chain.drift = drift;
                motion = chain.by_responses(responses);
            }
        }
        let mut forecast = Forecast::new(it, seconds, (&chain, &motion), it.evaluation.flows.heat);
        if forecast.is_in_doubt(it, (&chain, &motion), accumulator) {
            return None;
        }
        let (mut columns, mut has_tangents) = (it.evaluation.columns(), true);
        if forecast.may_bend {
            let change = forecast.unknown.end;
            let ends = it.equations().evaluate(it.unknown() + change).columns();
            let bend = bend(&columns, &ends, change) / tolerance;
            has_tangents = bend <= OPTIONS.linear.bend_share;
            if !has_tangents {
                // The chord through both ends makes up for a slight bend, as the fit of an exponential step does.
                let responses = responses.filter(|_| bend <= 1.0 && it.topology.pinned.is_none())?;
                for (column, end) in columns.iter_mut().zip(ends) {
                    column.slope = (end.value - column.value) / change;
                }
                chain.coupling = it.topology.coupling(columns[column::NET]).0;
                motion = chain.by_responses(&responses);
                forecast = Forecast::new(it, seconds, (&chain, &motion), columns[column::HEAT]);
            }
        }
        let states_per_volt =
            std::array::from_fn(|k| pairs.get(k).map_or(0.0, |pair: &LinearPair| pair.state_per_volt));
        Some(Self { seconds, chain, motion, forecast, columns, has_tangents, states_per_volt })
    }

    /// How far the unknown and the rest voltage move, if the tangents hold all the way.
    #[inline]
    pub fn end_change(&self) -> Option<(f64, f64)> {
        self.has_tangents.then_some((self.forecast.unknown.end, self.motion.rest.end))
    }

    #[inline]
    pub fn add_flows<C: Chip>(&self, it: &mut Instance<C>, accumulator: &mut Accumulator) {
        if accumulator.keeps_ledger() {
            let (columns, unknown) = (&self.columns, self.forecast.unknown);
            let product = |first: usize, second: usize| {
                let (a, b) = (columns[first], columns[second]);
                a.value * b.after(unknown.mean) + a.slope * (b.value * unknown.mean + b.slope * unknown.square)
            };
            accumulate::add_flows(it, self.seconds, |k| columns[k].after(unknown.mean), product, accumulator);
        }
    }

    /// Nothing turns within the step where that would matter, so its two ends are the extremes.
    #[inline]
    pub fn add_extremes<C: Chip>(&self, it: &Instance<C>, extremes: &mut Extremes) {
        let (continuous, v_bat, time) = (&it.state.continuous, it.v_bat(), it.state.time.seconds());
        let rise = self.motion.moved[0].end * it.topology.element.level_per_volt();
        extremes.see_v_bat(v_bat);
        extremes.see_v_bat(v_bat + self.forecast.v_bat_per_volt * self.motion.rest.end);
        extremes.see_soc(continuous[LEVEL] * it.soc_per_level(), time);
        extremes.see_soc((continuous[LEVEL] + rise) * it.soc_per_level(), time + self.seconds);
        extremes.see_temp(continuous[JUNCTION] + self.forecast.warming.end.greater(0.0));
    }

    pub fn add_channel_integrals<C: Chip>(&self, it: &Instance<C>, totals: &mut Totals) {
        let mut changes = it.channel_slopes(self.chain.coupling).map(|slope| slope * self.motion.rest.mean);
        changes[Channel::Soc.place()] =
            self.motion.moved[0].mean * it.topology.element.level_per_volt() * it.soc_per_level();
        changes[Channel::TempJunction.place()] = self.forecast.warming.mean;
        for ((sum, start), change) in totals.channels.iter_mut().zip(it.channels()).zip(changes) {
            *sum += self.seconds * (start + change);
        }
    }

    #[inline]
    pub fn changes<C: Chip>(&self, it: &Instance<C>) -> Changes {
        let (Forecast { unknown, bounds, current, warming, warming_bounds, .. }, chain) = (self.forecast, &self.chain);
        let (moved, v_pairs) = (&self.motion.moved, it.state.continuous.pairs());
        let pair = |k: usize| {
            moved
                .get(k + 1)
                .map_or((0.0, 0.0), |pair| (pair.end * self.states_per_volt[k], pair.square_from(v_pairs[k])))
        };
        Changes {
            unknown: unknown.end,
            bounds,
            current: (chain.current + current.mean, current.square_from(chain.current)),
            element: chain.has_element().then_some(moved[0]),
            pairs: std::array::from_fn(pair),
            cell_power: chain.current * self.motion.rest.mean - chain.coupling * self.motion.rest.square,
            metered: 0.0,
            warming: (warming.end, warming_bounds),
            coupling: chain.coupling,
        }
    }
}
