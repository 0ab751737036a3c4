//! Probes: short runs on a copy of the state, with the slow inputs held, that leave no trace in the results.
//!
//! This file also has the simplest provider, the map of one exact cycle (a Poincaré map).

use super::measurement::{CELL_POLARISATION, Measurement, Return, polarisation_time, v_rest};
use super::rates::{Answer, Kind, Rates, rate};
use super::scheme::Provider;
use super::{Averager, Site, window};
use crate::error::{Error, Result};
use crate::model::{Chip, Clock, ContinuousState, JUNCTION, NODE, Report, STORAGE_STATES, State, Values};
use crate::numerics::Instant;
use crate::solver::integrator::Integrator;
use crate::solver::options::OPTIONS;
use crate::solver::output::Accumulator;

pub struct Probe<'s, 'a, C: Chip> {
    pub averager: &'s mut Averager,
    pub integrator: &'s mut Integrator<'a, C>,
    /// The probe gives up at this count of steps.
    pub last_step: u64,
}

impl<'s, 'a, C: Chip> Probe<'s, 'a, C> {
    /// Does `work` on a copy of the circuit, and then puts everything back. The copy has the state `continuous`, and
    /// the inputs that repeat more slowly than `period` are held at their values of `time`.
    pub fn isolate<T>(
        averager: &'s mut Averager,
        integrator: &'s mut Integrator<'a, C>,
        (period, time, continuous): (f64, Instant, &ContinuousState),
        max_steps: u64,
        work: impl FnOnce(&mut Self) -> Result<T>,
    ) -> Result<Option<T>> {
        let (state, latest) = (integrator.instance.state, integrator.latest);
        let Accumulator { wants_summary, wants_parts, .. } = integrator.accumulator;
        let mut accumulator =
            averager.spare_accumulators.pop().unwrap_or_else(|| Accumulator::new(wants_summary, wants_parts));
        accumulator.start_probe(continuous);
        std::mem::swap(&mut integrator.accumulator, &mut accumulator);
        let it = &mut integrator.instance;
        let held_ramp = it.now.holds_ramp;
        it.now.holds_ramp |= it.schedule.source_ramps(&it.circuit);
        integrator.instance.schedule.hold(period, time, &mut averager.held_pieces);
        integrator.instance.state.continuous = *continuous;
        integrator.instance.tune_storage();
        integrator.forget_derived();

        let last_step = integrator.steps.saturating_add(max_steps).min(averager.last_step);
        let outer_last_step = std::mem::replace(&mut averager.last_step, last_step);
        let mut probe = Self { averager, integrator, last_step };
        let outcome = work(&mut probe);

        let Self { averager, integrator, .. } = probe;
        (averager.last_step, integrator.instance.now.holds_ramp) = (outer_last_step, held_ramp);
        integrator.instance.schedule.release(&mut averager.held_pieces);
        averager.spare_accumulators.push(std::mem::replace(&mut integrator.accumulator, accumulator));
        integrator.set_state(&state);
        integrator.instance.tune_storage();
        integrator.latest = latest;
        match outcome {
            // The envelope may try a state that the circuit never reaches, and that has no solution.
            Err(Error::Simulation { .. }) if !integrator.is_out_of_steps() => Ok(None),
            outcome => outcome.map(Some),
        }
    }

    /// Measures the mean rates of `site` in the state `continuous`, with the slow inputs as they are at `time`.
    pub fn measure(
        averager: &'s mut Averager,
        integrator: &'s mut Integrator<'a, C>,
        site: &Site,
        (time, continuous): (Instant, &ContinuousState),
        max_steps: u64,
    ) -> Result<Answer> {
        let answer = Self::isolate(averager, integrator, (site.level.period, time, continuous), max_steps, |probe| {
            if site.provider == Provider::CycleMap { probe.cycle_map(site) } else { window::average(probe, site) }
        })?;
        Ok(answer.unwrap_or(Answer::Leaves { conditions: u64::MAX }))
    }

    /// The means of the channels over the next `seconds`, and the prevailing report. The inputs that repeat more
    /// slowly than `period` are held, and the first `schemes` schemes may average.
    pub fn channel_means(
        averager: &'s mut Averager,
        integrator: &'s mut Integrator<'a, C>,
        (period, seconds): (f64, f64),
        schemes: usize,
    ) -> Result<Option<(Values, Report)>> {
        let State { time, continuous, .. } = integrator.instance.state;
        Self::isolate(averager, integrator, (period, time, &continuous), u64::MAX, |probe| {
            probe.run_to(time.plus(seconds), schemes)?;
            let Accumulator { totals, dwells, .. } = &probe.integrator.accumulator;
            let report =
                super::cycle_means::prevailing(&dwells.iter().map(|dwell| (dwell.first.status.chip, dwell.seconds)));
            Ok((totals.channels.map(|sum| sum / totals.seconds), report))
        })
    }

    /// Begins again from `state`.
    pub fn restart(&mut self, state: &State<C>) {
        self.integrator.set_state(state);
        self.integrator.accumulator.start_probe(&state.continuous);
    }

    pub fn is_out_of_steps(&self) -> bool {
        self.integrator.steps > self.last_step
    }

    /// Tells whether it got there before its steps ran out.
    pub fn run_to(&mut self, until: Instant, schemes: usize) -> Result<bool> {
        while !self.integrator.time().has_reached(until) {
            if self.is_out_of_steps() {
                return Ok(false);
            }
            self.averager.advance_once(self.integrator, until, schemes)?;
        }
        Ok(true)
    }

    /// Steps until the change of state that began the cycle comes again. Tells whether it did.
    fn run_to_mark(&mut self, site: &Site) -> Result<bool> {
        let longest = self.averager.longest_cycle.min(OPTIONS.probe.max_slowing * site.period);
        let max_steps = OPTIONS.probe.spare_cycle_steps + (OPTIONS.probe.max_step_growth * site.cycle_steps) as u64;
        let (deadline, first_step) = (self.integrator.time().plus(longest), self.integrator.steps);
        self.integrator.make_consistent()?;
        loop {
            self.integrator.arrival = None;
            self.integrator.step(deadline)?;
            let is_too_long = self.integrator.steps > first_step + max_steps.min(OPTIONS.probe.max_cycle_steps);
            if self.integrator.time().has_reached(deadline) || is_too_long || self.is_out_of_steps() {
                return Ok(false);
            }
            self.integrator.make_consistent()?;
            if self.integrator.arrival == Some(site.key) {
                return Ok(true);
            }
        }
    }

    /// Runs one cycle. If the fast states do not come back, it lets them settle over a few more, each of which starts
    /// with the slow states where they were.
    fn cycle_map(&mut self, site: &Site) -> Result<Answer> {
        let origin = self.integrator.instance.state;
        let (mut conditions, mut kinds) = (0, [Kind::default(); OPTIONS.probe.max_cycles]);
        let mut drifting: Option<Rates> = None;
        for cycle in 0..OPTIONS.probe.max_cycles {
            let (start, first_step) = (self.integrator.instance.state, self.integrator.steps);
            let has_come_round = if site.level.is_forced() {
                self.run_to(start.time.plus(site.level.common_period), site.scheme)?
            } else {
                self.run_to_mark(site)?
            };
            let Integrator { instance: it, accumulator, steps, .. } = &mut *self.integrator;
            let end = it.state;
            accumulator.excursion.visit(&end.continuous);
            conditions |= accumulator.conditions;
            if !has_come_round && *steps > self.last_step {
                return Ok(Answer::Unknown);
            }
            let has_waited = end.machine.clock.has_phase_mattered(&start.machine.clock, end.time.since(start.time))
                && (site.level.is_forced() || !is_locked_to_clock(it.circuit.chip, &start, &end));
            // In a cycle that has become so brief, the polarisation would seem to have settled wherever it is.
            let is_too_brief = site.has_fast_polarisation && end.time.since(start.time) < polarisation_time(it);
            if !has_come_round || has_waited || is_too_brief || end.memory_key() != origin.memory_key() {
                break;
            }
            let (excursion, throughput) = (&accumulator.excursion, accumulator.totals.throughput);
            let (has_conducted, is_thermal) = (excursion.has_conducted, excursion.is_thermal);
            let (origin, steps) = (&origin.continuous, *steps - first_step);
            let measurement = Measurement { origin, start: &start, end: &end, accumulator, steps, site };
            let ends = Return { start: &start, end: &end, travel: excursion.travel, throughput, has_conducted, site };
            kinds[cycle] = measurement.kind();
            if ends.is_closed(it, OPTIONS.probe.cycle_closure, false)
                && !measurement.is_heating(it.fixtures.junction.time_constant)
            {
                let rates = measurement.rates(it, &mut self.averager.regimes[site.regime].statuses);
                let Some(mut rates) = rates.filter(|_| kinds[..cycle].iter().all(|&kind| kinds[cycle].includes(kind)))
                else {
                    break;
                };
                rates[rate::FREQUENCY] = 1.0 / accumulator.totals.seconds;
                if 2.0 * rates[rate::LEAD].abs() > OPTIONS.probe.max_cycle_drift * rates[rate::V_NODE_MAX].max(1.0) {
                    break;
                }
                // An isolated node that swings may drift, or may just have moved to where the cycle pins it.
                let drift = rates[rate::NODE_CURRENT].abs();
                let swings = drift > 0.0 && drift < 0.5 * it.fixtures.c_node * rates[rate::TRAVEL.start + NODE];
                match drifting.take() {
                    Some(first) if drift > 0.1 * first[rate::NODE_CURRENT].abs() => return Ok(Answer::Rates(first)),
                    Some(_) => (rates[rate::NODE_CURRENT], rates[rate::LEAD]) = (0.0, 0.0),
                    None if swings && cycle + 1 < OPTIONS.probe.max_cycles => drifting = Some(rates.clone()),
                    None => {}
                }
                if drifting.is_none() {
                    return Ok(Answer::Rates(rates));
                }
            }
            let continuous = &mut it.state.continuous;
            continuous.0[..STORAGE_STATES].copy_from_slice(&origin.storage());
            if site.has_fast_polarisation {
                continuous[CELL_POLARISATION] = end.continuous[CELL_POLARISATION];
            }
            if has_conducted && site.moves_node {
                let storage = &it.circuit.storage;
                continuous[NODE] -= v_rest(storage, &end.continuous) - v_rest(storage, continuous);
            } else if !has_conducted && drifting.is_none() {
                continuous[NODE] = origin[NODE];
            }
            continuous[JUNCTION] = if is_thermal { continuous[JUNCTION] } else { origin[JUNCTION] };
            accumulator.start_probe(continuous);
            self.integrator.forget_derived();
        }
        Ok(drifting.map_or(Answer::Leaves { conditions }, Answer::Rates))
    }
}

/// Whether a cycle lasts a whole number of the chip's ticks, and its timers meet them at just the same phases again.
fn is_locked_to_clock<C: Chip>(chip: &C, start: &State<C>, end: &State<C>) -> bool {
    const ROUNDING: f64 = 1e-6;
    let mut timers = end.machine.timers.as_ref().iter().zip(start.machine.timers.as_ref());
    chip.tick().is_none_or(|tick| Clock::since_tick(end.time.since(start.time), tick) < ROUNDING)
        && timers.all(|(timer, earlier)| timer.is_in_phase_with(earlier, ROUNDING))
}
