//! One accepted step of the envelope: its ledger, extremes, statuses and samples, and the state at its end.

use super::cycle_means::{Averaged, prevailing};
use super::measurement::{v_rest, v_slow};
use super::rates::{Kind, Rates, rate};
use super::scheme::Provider;
use super::slow_motion::{RateModel, SlowMotion, follow_storage};
use super::{Averager, Site, inputs};
use crate::components::StorageElement;
use crate::error::Result;
use crate::model::{ANALOG_CHANNELS, Channel, Chip, ContinuousState, INPUT, Instance, JUNCTION, LEVEL, NODE, PAIRS};
use crate::model::{Report, Status, Totals};
use crate::numerics::{ExpPoly, Instant, MinMax, Products};
use crate::solver::integrator::Integrator;
use crate::solver::options::OPTIONS;
use crate::solver::output::{Accumulator, Change, Dwell, Extremes, Span};

pub struct EnvelopeStep<'s> {
    site: &'s Site,
    model: &'s RateModel<'s>,
    motion: &'s SlowMotion,
    products: Products,
    end: Instant,
    /// The rates, averaged over the step.
    pub mean: Rates,
    /// Whether the rates jump within the step, so that the circuit is on either side and never in between.
    is_jump: bool,
}

/// What a step would do to the state and to the totals.
pub struct Outcome {
    pub change: ContinuousState,
    pub totals: Totals,
    /// The joules by which the mean flows missed what the state gained. It shows what the rates do not account for.
    pub defect: f64,
}

impl<'s> EnvelopeStep<'s> {
    pub fn new(site: &'s Site, model: &'s RateModel<'s>, motion: &'s SlowMotion, end: Instant, is_jump: bool) -> Self {
        let mut products = Products::default();
        motion.swing.basis.integrate(&mut products);
        // The parabola of the bend is 1 in the middle, and so 2/3 on average.
        let mean = model.at(0.5 * motion.seconds, products.mean(&motion.voltage), 2.0 / 3.0);
        Self { site, model, motion, products, end, mean, is_jump }
    }

    pub fn outcome<C: Chip>(&self, it: &Instance<C>) -> Outcome {
        let seconds = self.motion.seconds;
        let mut change = self.motion.change_at(it, self.site, 1.0);
        if self.site.moves_node && it.circuit.storage.is_meter() {
            change[NODE] =
                follow_storage(it, it.schedule.slow_meter_slope(&it.circuit, self.site.level.period) * seconds);
        }
        if self.site.moves_node {
            // A threshold may keep the node from following the storage.
            let ((low, high), v) =
                (self.measured_range([rate::V_NODE_MIN, rate::V_NODE_MAX]), it.state.continuous[NODE]);
            let swings = self.mean[rate::V_NODE_MAX] - self.mean[rate::V_NODE_MIN] > 4.0 * self.mean[rate::LEAD].abs();
            change[NODE] = if swings {
                change[NODE].greater((low - v).lesser(0.0)).lesser((high - v).greater(0.0))
            } else {
                change[NODE]
            };
        }
        let mut totals = self.totals(it, &change);
        // A flow is the less certain the more it changes over the step. The loss also has the storage's own part.
        let (start, end) = (self.model.start, self.model.far.or(self.model.later).unwrap_or(self.model.start));
        let places = [rate::POWER_IN, rate::POWER_LOST, rate::POWER_LOAD, rate::POWER_METERED];
        let uncertain = std::array::from_fn(|k| {
            let size = totals.flows()[k].abs();
            (seconds * (end[places[k]] - start[places[k]]).abs()).lesser(size) + size * if k == 1 { 1e-2 } else { 1e-4 }
        });
        let defect = totals.close(uncertain);
        if let Some(v_end) = self.idle_input() {
            let v = it.state.continuous[INPUT];
            change[INPUT] = v_end - v;
            totals.add_to_input_capacitor(it.circuit.chip.c_in() * change[INPUT] * v.midpoint(v_end));
        }
        Outcome { change, totals, defect }
    }

    /// Where an input capacitor ends up that only follows a ramp, while the chip is off. That may be all that flows.
    fn idle_input(&self) -> Option<f64> {
        let (start, later) = (self.model.start, self.model.later?);
        let is_idle = |rates: &Rates| {
            rates.signature.is_exact && rates.signature.is_isolated && rates[rate::TRAVEL.start + INPUT] == 0.0
        };
        let (v, rise) = (start[rate::V_INPUT], later[rate::V_INPUT] - start[rate::V_INPUT]);
        (is_idle(start) && is_idle(later))
            .then(|| (v + rise * self.motion.seconds / self.model.ramp_seconds).greater(0.0))
    }

    /// `envelope` is when the envelope began and when it must end. `error` is the step's own, in tolerances.
    pub fn commit<C: Chip>(
        &self,
        (averager, integrator): (&mut Averager, &mut Integrator<C>),
        Outcome { change, mut totals, defect }: Outcome,
        envelope: (Instant, Instant),
        error: f64,
    ) -> Result<()> {
        let (it, seconds) = (&integrator.instance, self.motion.seconds);
        let statuses = &averager.regimes[self.site.regime].statuses;
        if integrator.accumulator.wants_summary {
            self.add_extremes(it, &mut integrator.accumulator.extremes);
        }
        if let Some(periods) = integrator.periods.as_mut().filter(|_| !integrator.accumulator.is_probe) {
            self.add_extremes(it, &mut periods.extremes);
        }
        self.add_dwells(it, statuses, &mut integrator.accumulator);
        if integrator.accumulator.is_probe {
            self.add_excursion(it, &change, &mut integrator.accumulator);
            if integrator.recorder.is_active() {
                totals.channels = self.channels(it).map(|curve| seconds * self.products.mean(&curve));
            }
        } else {
            self.log(integrator, statuses);
            if self.shares().any(|(k, ..)| statuses[k].status.outages() != 0) {
                let shares: Vec<_> = self.shares().map(|(k, share, _)| (statuses[k].status, share)).collect();
                integrator.outages.pass_cycles(&shares, seconds, totals.outages);
            } else {
                integrator.outages.pass(Status::default(), seconds);
            }
            if integrator.recorder.is_active() {
                let report =
                    prevailing(&(0..self.mean.statuses).map(|k| (statuses[k].status.chip, self.mean[rate::share(k)])));
                self.record(&mut averager.last, integrator, envelope, report)?;
            }
            if !averager.errors.is_uncertain {
                averager.errors.is_uncertain = self.is_uncertain(&integrator.instance, statuses);
            }
            let error = (error / averager.errors.floors.cancellation + self.mean.error)
                * OPTIONS.envelope.flow_tolerance
                * totals.energy_throughput();
            averager.add_error(self.site, error + defect);
            averager.seconds += seconds;
            averager.errors.alternating_seconds += if self.shares().nth(1).is_some() { seconds } else { 0.0 };
            averager.errors.update(&integrator.accumulator);
        }
        integrator.accumulator.totals.add(&totals);
        self.move_state(&mut integrator.instance, &change);
        integrator.conclude_step(seconds * self.mean[rate::TRAVEL.start + LEVEL]);
        integrator.forget_derived();
        integrator.count_step()
    }

    /// Whether the outcome may depend on more than the mean rates tell. That is so at a jump of the rates. It is also so
    /// where the chip or a load switches within each cycle, unless the cycle is sure to repeat exactly. A chip's clock,
    /// a full cell's inner states and an input that changes can each keep it from doing that.
    fn is_uncertain<C: Chip>(&self, it: &Instance<C>, statuses: &[Change]) -> bool {
        let mut kinds = self.shares().map(|(k, ..)| Kind::of([statuses[k].status]));
        let switches = kinds.next().is_some_and(|first| kinds.any(|kind| kind != first));
        let repeats =
            self.mean.signature.is_exact && it.circuit.chip.tick().is_none() && it.circuit.storage.cell.is_none();
        self.is_jump || (switches && (!repeats || inputs::vary(it, self.site.level.period)))
    }

    fn totals<C: Chip>(&self, it: &Instance<C>, change: &ContinuousState) -> Totals {
        let (mean, motion, seconds) = (&self.mean, self.motion, self.motion.seconds);
        let (element, continuous) = (&motion.element, &it.state.continuous);
        let (mut lost, mut charge) = (mean[rate::POWER_LOST], self.products.mean(&motion.current));
        let storage = &*it.circuit.storage;
        if storage.cell.is_some() && motion.element_voltage().is_some() {
            let v = v_slow(storage, continuous, self.site.has_fast_polarisation);
            let taken = self.products.mean_product(&motion.swing.rest.offset(v), &motion.current);
            lost += taken - storage.element.energy_gain(continuous[LEVEL], change[LEVEL]) / seconds;
        } else if let Some(curve) = motion.element_voltage() {
            let rise = self.products.mean(curve);
            let (e, leak, g) = (element.voltage, element.leak_current, element.leak_conductance);
            lost += e * leak + (leak + e * g) * rise + g * self.products.mean_square(curve);
            let curves = &motion.swing.volts[motion.network.pairs_start..motion.network.len];
            for (k, (pair, curve)) in storage.rc_pairs().iter().zip(curves).enumerate() {
                let offset = motion.offsets[k];
                lost +=
                    pair.conductance * self.products.mean_square(&curve.offset(continuous[PAIRS.start + k] - offset));
            }
        } else if !it.circuit.storage.is_meter() {
            // An orbit leaves the storage where it was.
            charge = element.leak_current;
        }
        let conductance = seconds * mean[rate::CONDUCTANCE];
        let (is_unlimited, is_isolated) = (mean.signature.is_unlimited, mean.signature.is_isolated);
        // A probe holds a meter still, so it does not see what the board's capacitor takes from one that ramps.
        let from_meter =
            if it.circuit.storage.is_meter() && !is_isolated { it.fixtures.c_node * change[NODE] } else { 0.0 };
        Totals {
            seconds,
            energy_in: seconds * mean[rate::POWER_IN].greater(0.0),
            energy_loss: seconds * lost,
            energy_load: seconds * mean[rate::POWER_LOAD],
            energy_stored: it.energy_gain(continuous, change),
            energy_metered: seconds * mean[rate::POWER_METERED] - from_meter * (continuous[NODE] + 0.5 * change[NODE]),
            energy_available: if is_unlimited {
                f64::INFINITY
            } else {
                seconds * mean[rate::POWER_AVAILABLE].greater(0.0)
            },
            charge: seconds * charge - from_meter,
            throughput: seconds * mean[rate::THROUGHPUT].greater(0.0),
            coupling: if is_isolated { 0.0 } else { conductance },
            node_conductance: if is_isolated { conductance } else { 0.0 },
            load_energies: std::array::from_fn(|load| seconds * mean[rate::load_power(load)]),
            part_losses: std::array::from_fn(|part| seconds * mean[rate::part_loss(part)].greater(0.0)),
            outages: std::array::from_fn(|load| seconds * mean[rate::outages(load)].greater(0.0)),
            ..Totals::default()
        }
    }

    /// The least and the most of the rates `places` wherever they were measured.
    fn measured_range(&self, places: [usize; 2]) -> (f64, f64) {
        let measured = [Some(self.model.start), self.model.later, self.model.far].into_iter().flatten();
        measured.fold((f64::INFINITY, f64::NEG_INFINITY), |(low, high), rates| {
            (low.lesser(rates[places[0]]), high.greater(rates[places[1]]))
        })
    }

    /// The least and the most of the rates `places` over the cycles of the step. They never go beyond measured ones.
    fn range(&self, places: [usize; 2]) -> (f64, f64) {
        let (model, motion) = (self.model, self.motion);
        let (start, later) = (model.start, model.later.unwrap_or(model.start));
        let (mut low, mut high) = (start[places[0]], start[places[1]]);
        // The last cycle begins one period before the end.
        let last = (1.0 - self.site.level.common_period / motion.seconds).greater(0.0);
        motion.swing.basis.visit_turns(&motion.voltage, |s, x| {
            let (s, x) = if s > last { (last, motion.swing.basis.value(&motion.voltage, last)) } else { (s, x) };
            let by_time = s * motion.seconds / model.ramp_seconds;
            let by_voltage =
                if self.is_jump { f64::from(x / model.distance > 0.0) } else { (x / model.distance).clamp(0.0, 1.0) };
            let [least, most] = places.map(|k| {
                let (by_far, far) = model.far.map_or((0.0, later[k]), |far| (by_voltage * (far[k] - later[k]), far[k]));
                let value = start[k] + by_time * (later[k] - start[k]) + by_far;
                value.greater(start[k].lesser(later[k]).lesser(far)).lesser(start[k].greater(later[k]).greater(far))
            });
            (low, high) = (low.lesser(least), high.greater(most));
            false
        });
        (low, high)
    }

    /// The storage's level over the step, and how far below and above that it goes within a cycle.
    fn level<C: Chip>(&self, it: &Instance<C>) -> (ExpPoly, (f64, f64)) {
        let (level, (low, high)) =
            (it.state.continuous[LEVEL], (self.mean[rate::LEVEL_MIN], self.mean[rate::LEVEL_MAX]));
        match self.motion.element_voltage() {
            Some(curve) => {
                (curve.times(self.motion.element.level_per_volt()).offset(level), (low.lesser(0.0), high.greater(0.0)))
            }
            None if it.circuit.storage.is_meter() => (ExpPoly::default().offset(level), (0.0, 0.0)),
            None => (ExpPoly::default().offset(level), (low - level, high - level)),
        }
    }

    fn add_extremes<C: Chip>(&self, it: &Instance<C>, extremes: &mut Extremes) {
        let basis = &self.motion.swing.basis;
        let (mut low, mut high) = self.measured_range([rate::V_BAT_MIN, rate::V_BAT_MAX]);
        if low < extremes.v_bat_min || high > extremes.v_bat_max {
            (low, high) = self.range([rate::V_BAT_MIN, rate::V_BAT_MAX]);
        }
        // A cached peak is carried along with the storage's voltage, but the chip holds it at the regulation voltage.
        let v_held = it.top_v_regulation.unwrap_or(f64::INFINITY);
        let is_just_above = v_held < high && high <= v_held * (1.0 + 2.0 * OPTIONS.envelope.voltage_tolerance);
        if is_just_above && it.topology.lumped && v_rest(&it.circuit.storage, &it.state.continuous) < v_held {
            high = high.lesser(v_held.greater(low));
        }
        // No load draws from 0 V, so the trend of a falling voltage ends there.
        extremes.see_v_bat(low.greater(0.0));
        extremes.see_v_bat(high);
        let (level, (dip, _)) = self.level(it);
        let soc = level.offset(dip).times(it.soc_per_level());
        if basis.bounds(&soc).0 < extremes.soc_min {
            let (time, seconds) = (it.state.time.seconds(), self.motion.seconds);
            basis.visit_extremes(&soc, |s, soc| extremes.see_soc(soc, time + s * seconds));
        }
        let peak =
            self.motion.warming.offset(it.state.continuous[JUNCTION] + self.mean[rate::TEMP_RIPPLE].greater(0.0));
        if basis.bounds(&peak).1 > extremes.temp_junction_max {
            // The start was seen before, and its ripple was that of the cycles before.
            basis.visit_extremes(&peak, |s, temp| extremes.see_temp(if s > 0.0 { temp } else { f64::NEG_INFINITY }));
        }
    }

    /// For a probe, within which this envelope runs.
    fn add_excursion<C: Chip>(&self, it: &Instance<C>, change: &ContinuousState, accumulator: &mut Accumulator) {
        let (excursion, continuous, basis) =
            (&mut accumulator.excursion, &it.state.continuous, &self.motion.swing.basis);
        excursion.visit(continuous);
        for (state, place) in rate::TRAVEL.enumerate() {
            // The net change is counted when the next state is visited.
            excursion.travel[state] += (self.mean[place] * self.motion.seconds - change[state].abs()).greater(0.0);
        }
        let ((low, high), (level, (dip, rise))) = (self.range([rate::V_NODE_MIN, rate::V_NODE_MAX]), self.level(it));
        excursion.v_node.include(low, high);
        let (low, high) = basis.bounds(&level);
        excursion.level.include(low + dip, high + rise);
        let (v, clear) =
            (v_slow(&it.circuit.storage, continuous, self.site.has_fast_polarisation), self.model.start.v_clear);
        excursion.see_certain_clearance([v - clear.low, clear.high - v]);
        excursion.has_conducted |= !self.mean.signature.is_isolated;
        let ((low, high), ripple) = (basis.bounds(&self.motion.warming), self.mean[rate::TEMP_RIPPLE].greater(0.0));
        let mut guards = self.mean.temp_guards;
        guards.high += ripple;
        excursion.see_temps((continuous[JUNCTION] + low, continuous[JUNCTION] + high + ripple), guards);
    }

    /// The time in each status, as a share of the step, and how often each begins in a second.
    fn shares(&self) -> impl Iterator<Item = (usize, f64, f64)> + Clone {
        let shares = (0..self.mean.statuses).map(|k| (k, self.mean[rate::share(k)])).filter(|&(_, share)| share > 0.0);
        let sum: f64 = shares.clone().map(|(_, share)| share).sum();
        shares.map(move |(k, share)| (k, share / sum, self.mean[rate::entries(k)].greater(0.0)))
    }

    fn add_dwells<C: Chip>(&self, it: &Instance<C>, statuses: &[Change], accumulator: &mut Accumulator) {
        let (time, seconds) = (it.state.time.seconds(), self.motion.seconds);
        for (k, share, entries) in self.shares() {
            let first = Change { time, ..statuses[k] };
            accumulator.add_dwell(&Dwell {
                first,
                seconds: share * seconds,
                sampling: 0.0,
                entries: entries * seconds,
            });
        }
    }

    fn log<C: Chip>(&self, integrator: &mut Integrator<C>, statuses: &[Change]) {
        let (start, status) = (integrator.time().seconds(), integrator.status());
        let changes = self.shares().filter(|&(_, _, entries)| entries * self.motion.seconds > 1e-3);
        if changes.clone().nth(1).is_some() {
            let cycle: Vec<_> = changes.map(|(k, _, entries)| (statuses[k], entries * self.motion.seconds)).collect();
            integrator.log.push_cycles(&cycle, (start, self.end.seconds()), self.mean.period(), status);
        } else if let Some((k, ..)) = self.shares().max_by(|a, b| a.1.total_cmp(&b.1)) {
            // The cycle keeps one status throughout, which the inputs or the drift may have changed.
            integrator.log_status(statuses[k].status);
        }
    }

    fn channels<C: Chip>(&self, it: &Instance<C>) -> [ExpPoly; ANALOG_CHANNELS] {
        Channel::ALL.map(|channel| {
            let (terms, slope) = self.model.terms(rate::CHANNELS.start + channel.place(), self.motion.seconds);
            let mut curve = self.motion.voltage.times(slope).plus(terms);
            match channel {
                Channel::Soc if self.motion.element_voltage().is_some() => {
                    curve.add_scaled(it.soc_per_level(), &self.level(it).0);
                }
                Channel::TempJunction => {
                    curve.add_scaled(1.0, &self.motion.warming.offset(it.state.continuous[JUNCTION]));
                }
                Channel::TempEnclosure => curve = it.enclosure_curve(self.motion.seconds),
                _ => {}
            }
            curve
        })
    }

    /// Writes the step's samples. The few cycles that were followed one by one just before and after an envelope are
    /// shown as means too, since a sample that caught one of their pulses would stand out as a false spike.
    fn record<C: Chip>(
        &self,
        last: &mut Option<Averaged>,
        integrator: &mut Integrator<C>,
        (first, horizon): (Instant, Instant),
        report: Report,
    ) -> Result<()> {
        let (start, basis, level) = (integrator.time(), &self.motion.swing.basis, &self.site.level);
        let (curves, margin) = (
            self.channels(&integrator.instance),
            OPTIONS.envelope.min_cycles * self.mean.period() + integrator.instance.circuit.chip.memory(),
        );
        let (schedule, recorder) = (&integrator.instance.schedule, &mut integrator.recorder);
        if start == first {
            let earlier = last.filter(|last| last.scheme >= self.site.scheme).map_or(Instant::ALWAYS, |last| last.end);
            let from = start.plus(-margin).max(earlier).max(schedule.last_edge(level.period));
            if recorder.has_instants(from, start) {
                recorder.fill(from, start, &curves.each_ref().map(|curve| basis.start(curve)), report);
            }
        }
        let (span, means) = (
            Span { start, end: self.end, seconds: self.motion.seconds, report, basis, curves: &curves },
            curves.each_ref().map(|curve| basis.end(curve)),
        );
        let next = horizon.min(schedule.slower_than(level.period).0);
        let holds_until =
            if next.since(self.end) < self.mean.period().max(level.common_period) { next } else { self.end };
        integrator.record_span(&span)?;
        if integrator.recorder.has_instants(self.end, holds_until) {
            integrator.recorder.fill(self.end, holds_until, &means, report);
        }
        *last = Some(Averaged { start: first, end: self.end, holds_until, scheme: self.site.scheme, means, report });
        Ok(())
    }

    /// The fast states stay as they were, at the same point of a later cycle.
    fn move_state<C: Chip>(&self, it: &mut Instance<C>, change: &ContinuousState) {
        let (state, seconds) = (&mut it.state, self.motion.seconds);
        (state.time, state.continuous) = (self.end, state.continuous.plus(change));
        let timers = state.machine.timers.as_mut().iter_mut().enumerate();
        let running = timers.filter(|(number, _)| self.mean.signature.timers >> number & 1 != 0);
        running.zip(rate::TIMERS).for_each(|((_, timer), place)| timer.skip(seconds * self.mean[place].greater(0.0)));
        state.machine.clock.age += seconds;
        if self.site.provider != Provider::CycleMap {
            let end = self.model.far.or(self.model.later).unwrap_or(self.model.start);
            state.machine.held = end[rate::HELD].greater(0.0);
        }
    }
}
