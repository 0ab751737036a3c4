//! The window average: mean rates for cycles that never repeat exactly.
//!
//! The probe notes its state at each *section*: each start of a common period or, without periodic inputs, each
//! change of state. A window runs between two sections whose states agree. The probe ends once a window agrees with a
//! shorter one that was found before, as in the method of batch means (Law, *Simulation Modeling and Analysis*).
//!
//! Where it can, the probe freezes the storage's rest voltage. At a threshold of that voltage, a storage that moved
//! would settle on the threshold, and the window would show a transient and not the rates of either side.

use std::borrow::Cow;

use super::Site;
use super::measurement::{Measurement, Return, v_rest, v_slow};
use super::probe::Probe;
use super::rates::{Answer, Floors, Kind, Rates, rate};
use super::scheme::Provider;
use crate::error::Result;
use crate::model::{Chip, Clock, ContinuousState, Instance, Interval, LEVEL, NODE, State};
use crate::numerics::MinMax;
use crate::solver::options::{OPTIONS, ProbeOptions};
use crate::solver::output::Accumulator;

const PROBE: ProbeOptions = OPTIONS.probe;

struct Section<C: Chip> {
    state: State<C>,
    /// Two sections can close a window only if this is the same.
    key: u64,
    /// The seconds and the steps since the probe began.
    seconds: f64,
    steps: u64,
    /// The sums since then of [`Return::travel`] and of the throughput.
    travel: ContinuousState,
    throughput: f64,
    /// The number of parts so far in which the link has conducted.
    conducting_parts: usize,
    /// The number of sections so far that are changes of state.
    changes: usize,
    /// What happened since the section before.
    part: Accumulator,
}

/// A stretch from one section to the latest one, which ends as it began.
struct Window {
    first: usize,
    /// The period of its slowest status, however rare.
    slowest: f64,
    rates: Rates,
}

/// The sections of one probe.
struct Sections<C: Chip> {
    all: Vec<Section<C>>,
    origin: State<C>,
    is_orbit: bool,
}

pub fn average<C: Chip>(probe: &mut Probe<C>, site: &Site) -> Result<Answer> {
    let (state, storage) = (probe.integrator.instance.state, &*probe.integrator.instance.circuit.storage);
    let elastance = storage.elastance(&state.continuous.storage());
    let may_freeze =
        site.provider == Provider::Window && !site.is_node_free && !storage.is_meter() && !site.has_fast_polarisation;
    if may_freeze && site.level.common_period * elastance < storage.resistance {
        let (mut frozen, stand_in, latest) = (state, Cow::Owned(storage.frozen()), probe.integrator.latest);
        frozen.continuous.pairs_mut().fill(0.0);
        frozen.continuous[LEVEL] = v_rest(storage, &state.continuous);
        let storage = std::mem::replace(&mut probe.integrator.instance.circuit.storage, stand_in);
        probe.restart(&frozen);
        let answer = search(probe, site, Some(elastance));
        probe.integrator.instance.circuit.storage = storage;
        if let Some(answer) = answer? {
            return Ok(answer);
        }
        probe.restart(&state);
        probe.integrator.instance.schedule.move_to(state.time);
        probe.integrator.latest = latest;
    }
    Ok(search(probe, site, None)?.unwrap_or(Answer::Unknown))
}

/// Runs until two windows agree. If the storage is frozen, `elastance` is its true one, and the search gives up with
/// None once the ripple that this leaves out is too large.
fn search<C: Chip>(probe: &mut Probe<C>, site: &Site, elastance: Option<f64>) -> Result<Option<Answer>> {
    let (origin, first_step) = (probe.integrator.instance.state, probe.integrator.steps);
    let (memory, common_period) = (probe.integrator.instance.circuit.chip.memory(), site.level.common_period);
    let longest = PROBE.longest_window.max(PROBE.max_window_periods * common_period);
    let longest = longest.min(PROBE.max_window_cycles * probe.averager.longest_cycle);
    let mut sections = Sections { all: Vec::new(), origin, is_orbit: site.provider == Provider::Orbit };
    // The schemes within may pass any length of time in one go. These pauses make them show a section now and then.
    let mut pause = (PROBE.first_pause * memory).max(common_period).max(PROBE.pause_share * site.period);
    let (mut earlier, mut is_section): (Option<(f64, Rates)>, _) = (None, true);
    // By itself, a chip's clock may take thousands of periods to meet a pulse at all phases. The probe hastens that.
    let tick = probe.integrator.instance.circuit.chip.tick().filter(|_| site.level.is_forced());
    let sweep = tick.and_then(|tick| Some((tick, Clock::shift_for_sweep(tick, common_period)?)));
    loop {
        let mut seconds = probe.integrator.time().since(origin.time);
        if !site.level.is_forced() {
            probe.integrator.make_consistent()?;
            is_section |= probe.integrator.arrival.is_some();
        }
        if is_section {
            if let Some((tick, shift)) = sweep {
                let count = (seconds / common_period).round() as u32;
                probe.integrator.instance.state.machine.clock.hasten(tick, shift, count);
            }
            sections.push(probe, site, first_step);
            let (fast_ripple, max_ripple) =
                (sections.ripple_within_period(site), PROBE.max_frozen_ripple * origin.continuous[LEVEL]);
            if elastance.is_some_and(|elastance| elastance * fast_ripple > max_ripple) {
                return Ok(None);
            }
            let is_due = earlier.as_ref().is_none_or(|(then, _)| seconds >= PROBE.window_growth * then);
            if let Some(mut window) = is_due.then(|| sections.latest_window(probe, site, memory)).flatten() {
                let swing = window.rates[rate::V_BAT_MAX] - window.rates[rate::V_BAT_MIN];
                let max_ripple = max_ripple.min(PROBE.frozen_ripple_share * swing + PROBE.min_clearance);
                if elastance.is_some_and(|elastance| {
                    elastance * fast_ripple.max(sections.ripple_since(window.first)) > max_ripple
                }) {
                    return Ok(None);
                }
                let error = earlier.map_or(f64::INFINITY, |(_, earlier)| {
                    earlier.miss_of_fit(&window.rates, probe.averager.errors.floors)
                });
                if error <= PROBE.window_agreement {
                    window.rates.error = 0.5 * error;
                    return Ok(Some(sections.conclude(probe, site, window)));
                }
                earlier = Some((seconds, window.rates));
            }
            if seconds > longest
                || sections.all.len() > PROBE.max_sections
                || sections.has_drifted(&probe.integrator.instance, site)
            {
                return Ok(Some(sections.leaves()));
            }
        }
        if probe.is_out_of_steps() || seconds > PROBE.max_window_rooms * site.room {
            return Ok(Some(Answer::Unknown));
        }
        if site.level.is_forced() {
            pause = (pause / common_period - 1e-9).ceil() * common_period;
        }
        let until = origin.time.plus(pause);
        probe.averager.advance_once(probe.integrator, until, site.scheme)?;
        seconds = probe.integrator.time().since(origin.time);
        let has_paused = probe.integrator.time().has_reached(until);
        is_section = has_paused || (site.level.is_forced() && site.level.begins_at(probe.integrator.time()));
        pause = if has_paused { 2.0 * seconds } else { pause };
    }
}

impl<C: Chip> Sections<C> {
    fn push(&mut self, probe: &mut Probe<C>, site: &Site, first_step: u64) {
        let integrator = &mut *probe.integrator;
        let state = integrator.instance.state;
        integrator.accumulator.excursion.visit(&state.continuous);
        let (part, last) = (integrator.accumulator.clone(), self.all.last());
        integrator.accumulator.start_probe(&state.continuous);
        self.all.push(Section {
            state,
            key: if site.level.is_forced() { state.memory_key() } else { state.key() },
            seconds: state.time.since(self.origin.time),
            steps: integrator.steps - first_step,
            travel: last.map_or_else(ContinuousState::default, |last| last.travel).plus(&part.excursion.travel),
            throughput: last.map_or(0.0, |last| last.throughput) + part.totals.throughput,
            conducting_parts: last.map_or(0, |last| last.conducting_parts) + usize::from(part.excursion.has_conducted),
            changes: last.map_or(0, |last| last.changes) + usize::from(integrator.arrival.is_some()),
            part,
        });
    }

    /// A bound on the coulombs by which the storage's charge has swung within a period of the inputs, lately.
    fn ripple_within_period(&self, site: &Site) -> f64 {
        let totals = self.all.last().map(|last| &last.part.totals).filter(|totals| totals.seconds > 0.0);
        totals.map_or(0.0, |totals| totals.throughput * site.level.common_period / totals.seconds)
    }

    /// The coulombs by which the storage's charge has swung about its trend, from the section `first` on.
    fn ripple_since(&self, first: usize) -> f64 {
        let parts = self.all[first + 1..].iter().map(|section| &section.part.totals);
        let current =
            parts.clone().map(|part| part.charge).sum::<f64>() / parts.clone().map(|it| it.seconds).sum::<f64>();
        let (mut charge, mut range) = (0.0, Interval { low: 0.0, high: 0.0 });
        for part in parts {
            charge += part.charge - current * part.seconds;
            range.include(charge, charge);
        }
        range.high - range.low
    }

    /// Whether the slow voltage has moved too far for the rates to be those of where it began.
    fn has_drifted(&self, it: &Instance<C>, site: &Site) -> bool {
        let Some(last) = self.all.last().filter(|_| !self.is_orbit) else { return false };
        let v = |state: &ContinuousState| {
            if last.conducting_parts == 0 {
                state[NODE]
            } else {
                v_slow(&it.circuit.storage, state, site.has_fast_polarisation)
            }
        };
        let origin = v(&self.origin.continuous);
        let most = if last.key == self.all[0].key {
            PROBE.max_drift
        } else if last.conducting_parts > 0 {
            PROBE.max_swing
        } else {
            f64::INFINITY
        };
        (v(&last.state.continuous) - origin).abs() > most * origin.max(1.0)
    }

    /// The longest window that ends at the last section, if it holds at least half of the probe.
    fn latest_window(&self, probe: &mut Probe<C>, site: &Site, memory: f64) -> Option<Window> {
        let (it, last) = (&probe.integrator.instance, self.all.last()?);
        // A window that adds little to the run's totals may close less exactly.
        let Floors { current, alternating, cancellation, .. } = probe.averager.errors.floors;
        let weight = if current > 0.0 { last.throughput / (last.seconds * current) } else { 1.0 };
        let closure = cancellation * PROBE.window_closure / weight.greater(alternating).lesser(1.0);
        let candidates = self
            .all
            .iter()
            .enumerate()
            .take_while(|(_, first)| first.seconds <= (1.0 - PROBE.min_window_share) * last.seconds);
        let mut candidates = candidates
            .filter(|(_, first)| first.key == last.key && first.seconds >= memory && first.seconds < last.seconds)
            .take(PROBE.max_candidates);
        // A node that has swung away from where it began is a part of the cycle: it must come back, and has no drift.
        let origin = self.origin.continuous[NODE];
        let has_swung =
            |at: &Section<C>| (at.state.continuous[NODE] - origin).abs() > PROBE.max_drift * origin.max(1.0);
        let swings = |first: &Section<C>| {
            last.conducting_parts == first.conducting_parts && (has_swung(first) || has_swung(last))
        };
        let (number, first) = candidates.find(|(_, first)| {
            let ends = Return {
                start: &first.state,
                end: &last.state,
                travel: last.travel.since(&first.travel),
                throughput: last.throughput - first.throughput,
                has_conducted: last.conducting_parts > first.conducting_parts,
                site,
            };
            is_long_enough(it, site, &first.state, &last.state, probe.averager.longest_cycle)
                && ends.is_closed(it, closure, self.is_orbit || swings(first))
        })?;
        let mut accumulator = self.all[number + 1].part.clone();
        self.all[number + 2..].iter().for_each(|section| accumulator.add(&section.part));
        let measurement = Measurement {
            origin: &self.origin.continuous,
            start: &first.state,
            end: &last.state,
            accumulator: &accumulator,
            steps: last.steps - first.steps,
            site,
        };
        if measurement.is_heating(it.fixtures.junction.time_constant) {
            return None;
        }
        let mut rates = measurement.rates(it, &mut probe.averager.regimes[site.regime].statuses)?;
        if swings(first) {
            (rates[rate::NODE_CURRENT], rates[rate::LEAD], rates.v_guards) = (0.0, 0.0, Interval::OPEN);
        }
        if !site.level.is_forced() && last.changes == first.changes && accumulator.dwells.len() == 1 {
            // Nothing repeats here, so the window's length and steps are the probe's own doing.
            let period = site.period.min(OPTIONS.envelope.time_tolerance * probe.averager.duration);
            (rates[rate::FREQUENCY], rates[rate::COST]) = (1.0 / period, 0.0);
        }
        Some(Window { first: number, slowest: measurement.period(0.0), rates })
    }

    /// The rates of a window, unless the circuit had to leave its cycle to get there.
    fn conclude(&self, probe: &mut Probe<C>, site: &Site, Window { first, slowest, mut rates }: Window) -> Answer {
        let before = self.all[..=first].iter().flat_map(|section| &section.part.dwells);
        let others = before.filter(|dwell| !rates.signature.kind.includes(Kind::of([dwell.first.status])));
        let (seconds, conditions) = others.fold((0.0, 0), |(seconds, conditions), dwell| {
            (seconds + dwell.seconds, conditions | dwell.first.status.conditions())
        });
        let is_same_cycle = seconds <= PROBE.rare_share * self.all[first].seconds;
        rates.conditions |= conditions;
        let oscillates =
            self.all[first + 1..].iter().any(|section| section.part.dwells.len() > 1) || self.all.len() - first > 3;
        if !is_same_cycle || (oscillates && slowest > probe.averager.longest_cycle) {
            return self.leaves();
        }
        // A probe beyond a threshold may have gone over at once to another cycle, which must keep a cache of its own.
        if rates.signature.kind.includes(site.kind) {
            let keys = self.all[first..].iter().map(|section| section.state.memory_key());
            probe.averager.regimes.join(site.scheme, site.regime, keys);
        }
        Answer::Rates(rates)
    }

    fn leaves(&self) -> Answer {
        Answer::Leaves { conditions: self.all.iter().fold(0, |all, section| all | section.part.conditions) }
    }
}

/// Whether a window holds the slowest thing that the chip does by its own timers and clock.
fn is_long_enough<C: Chip>(
    it: &Instance<C>,
    site: &Site,
    start: &State<C>,
    end: &State<C>,
    longest_cycle: f64,
) -> bool {
    let seconds = end.time.since(start.time);
    let mut timers = end.machine.timers.as_ref().iter().zip(start.machine.timers.as_ref());
    let expires_soon = timers.any(|(timer, earlier)| {
        let counted = timer.counted_since(earlier).unwrap_or(0.0);
        counted > 0.0 && timer.left() / counted * seconds < PROBE.slow_timer.min(longest_cycle)
    });
    let waits = end.machine.clock.waits.wrapping_sub(start.machine.clock.waits);
    let has_met_all_phases = it.circuit.chip.tick().filter(|_| waits > 0).is_none_or(|tick| {
        if site.level.is_forced() {
            let every = site.level.common_period;
            let hastened = Clock::shift_for_sweep(tick, every)
                .map(|_| end.machine.clock.phases_needed(&start.machine.clock, tick));
            seconds
                >= Clock::sweep_time(tick, every).min(hastened.map_or(f64::INFINITY, |phases| (phases - 0.5) * every))
        } else {
            waits >= PROBE.min_waits || seconds * OPTIONS.envelope.flow_tolerance >= f64::from(waits) * tick
        }
    });
    !expires_soon && has_met_all_phases
}
