//! Runs one circuit from its start to its end, and gathers what it leaves.

use super::averaging::{Averager, final_means};
use super::integrator::{FittedStep, Integrator};
use super::options::OPTIONS;
use super::output::{Accumulator, Change, Ending, Event, EventLog, Recorder, SummaryView, Tracks};
use super::sensitivity::{self, Averaging};
use super::{Interrupt, Plan};
use crate::components::Element;
use crate::error::Result;
use crate::model::{Bench, Channel, Chip, Circuit, Instance, JUNCTION, Schedule, State};
use crate::numerics::{Instant, Table};

/// The large working memory of a run, which one after another uses. Nothing in it carries over.
#[derive(Default)]
pub struct Scratch {
    fitted: FittedStep,
    table: Table,
}

/// What a run leaves beside its samples and totals.
#[derive(Default)]
pub struct Finished {
    pub events: Vec<Event>,
    /// If the estimated error is over the limit, a phrase that names the oscillation which caused it.
    pub doubtful_oscillation: Option<String>,
    /// If the run's sensitivity should be checked, what it has averaged.
    pub averaging: Option<Averaging>,
    /// Whether the run ended in a linear step that left nothing to iterate.
    pub ends_linearly: bool,
}

/// An integrator for `circuit`, at power-up or in the state `initial`.
#[inline(always)]
pub fn start<'a, C: Chip>(
    (bench, circuit): (&'a Bench<C>, Circuit<'a, C>),
    plan: &'a Plan,
    initial: Option<&State<C>>,
    (tracks, scratch): (Tracks<'a>, &'a mut Scratch),
    interrupt: Interrupt<'a>,
) -> Integrator<'a, C> {
    let time = initial.map_or_else(Instant::default, |state| state.time);
    let schedule = Schedule::new(bench, &circuit, plan.clock, time);
    // A chip's samples are an oscillation like any other. Its ticks change no state, so only `dt` limits their mean.
    let longest_cycle = plan.longest_cycle.min(plan.longest_oscillation.max(circuit.chip.tick().unwrap_or(0.0)));
    let mut instance = Instance::new(circuit, schedule, initial, longest_cycle);
    instance.tune_storage();
    let blink_period = instance.fixtures.blink_period;
    let recorder = Recorder::new((tracks, &mut scratch.table), time, plan.grid, blink_period, plan.mean_samples);
    Integrator::new(instance, plan, (recorder, &mut scratch.fitted), interrupt)
}

/// Runs to the end of `plan`, and fills `totals` with the [`Plan::totals`] numbers.
pub fn finish<C: Chip>(integrator: &mut Integrator<C>, plan: &Plan, totals: &mut [f64]) -> Result<Finished> {
    let (ending, finished) = advance(integrator, plan, totals)?;
    if !plan.wants_summary {
        return Ok(finished);
    }
    let log = std::mem::replace(&mut integrator.log, EventLog::new(0));
    let (events, events_dropped) = log.finish(integrator.time().seconds());
    let (Integrator { accumulator, outages, periods, .. }, loads) = (&*integrator, plan.loads);
    let summary = accumulator.summary(&Ending { events_dropped, ..ending }, outages);
    let by_load = (0..loads).flat_map(|load| accumulator.load_summary(load, loads, outages));
    let by_part =
        accumulator.totals.part_losses.into_iter().take(if plan.wants_parts { C::LOSS_PARTS.len() } else { 0 });
    let by_period = periods.iter().flat_map(|periods| periods.values()).copied();
    totals
        .iter_mut()
        .zip(summary.into_iter().chain(by_load).chain(by_part).chain(by_period))
        .for_each(|(slot, value)| *slot = value);
    Ok(Finished { events, ..finished })
}

/// Runs to the end of `plan`, and leaves the events in the integrator. An operating point fills `powers`.
pub fn advance<C: Chip>(integrator: &mut Integrator<C>, plan: &Plan, powers: &mut [f64]) -> Result<(Ending, Finished)> {
    let end = integrator.time().plus(plan.duration);
    let mut averager = (plan.longest_cycle > 0.0).then(|| Averager::new(integrator, plan));
    if let Some(averager) = &mut averager {
        averager.run(integrator)?;
    }
    while !integrator.time().has_reached(end) {
        integrator.make_consistent()?;
        if integrator.has_ended() {
            break;
        }
        integrator.step(end)?;
    }
    let has_fast_inputs = averager.as_ref().is_some_and(Averager::has_fast_inputs);
    let ends_linearly = !has_fast_inputs && !plan.is_static() && integrator.finish_linearly();
    if !ends_linearly {
        integrator.make_consistent()?;
    }
    let it = &integrator.instance;
    let (max_soc, health) = (it.circuit.storage.max_soc(), it.state.health(&it.circuit.storage));
    let (soc, v_bat, has_ended) = (it.soc(), it.v_bat(), integrator.has_ended());
    if plan.is_static() {
        powers[..C::LOSS_PARTS.len()].copy_from_slice(&it.loss_parts());
        powers[C::LOSS_PARTS.len()] = it.load_power();
    }
    if has_ended {
        // The status that ends the run lasts no time, but `first()` must find it.
        let (time, status) = (integrator.time().seconds(), integrator.status());
        integrator.accumulator.dwell(Change::new(time, status, (Some(status), "")), 0.0, 0.0);
        integrator.accumulator.extremes.see_soc(soc, time);
        integrator.accumulator.extremes.see_temp(it.state.continuous[JUNCTION]);
        integrator.recorder.stop_means();
    }
    if !integrator.recorder.is_complete() {
        let totals = &integrator.accumulator.totals;
        let mean_load_power = totals.energy_load / totals.seconds;
        if record_end(integrator, averager.as_mut().filter(|_| !has_ended), plan)? && plan.is_static() {
            powers[C::LOSS_PARTS.len()] = mean_load_power;
        }
    }
    if max_soc.is_finite() {
        integrator.recorder.cap(Channel::Soc, max_soc);
    }
    if !plan.wants_summary {
        return Ok((Ending::default(), Finished { ends_linearly, ..Finished::default() }));
    }
    let accumulator = &mut integrator.accumulator;
    if !integrator.instance.state.switches.inrush {
        accumulator.extremes.see_v_bat(v_bat);
    }
    accumulator.extremes.soc_min = accumulator.extremes.soc_min.min(max_soc);
    let temp_enclosure_max = integrator.quasi_static.as_ref().map_or(0.0, |states| states.temp_enclosure_max);
    let (time_averaged, joules) = averager.as_ref().map_or((0.0, 0.0), |it| (it.seconds, it.error()));
    let throughput = accumulator.totals.energy_throughput();
    let error = if joules > OPTIONS.envelope.least_error { joules / throughput.max(joules) } else { 0.0 };
    let steps = integrator.steps;
    let ending = Ending { soc, v_bat, health, temp_enclosure_max, events_dropped: 0.0, steps, time_averaged, error };
    let cycle = || averager.as_ref().and_then(Averager::least_certain);
    let doubtful_oscillation = (error > SummaryView::ERROR_LIMIT).then(cycle).flatten();
    let samples = averaged_samples(integrator);
    let saved = averager.as_ref().map_or(0.0, Averager::saved_steps) + samples;
    let error = error + if samples > 0.0 { OPTIONS.sensitivity.sampling_error } else { 0.0 };
    // Averaging can move a brown-out from one pulse to the next, and what follows depends on the charge that is left.
    let may_move_outage = time_averaged > 0.0 && integrator.outages.has_interrupted;
    let is_uncertain = may_move_outage || averager.as_ref().is_some_and(Averager::is_uncertain);
    let check = sensitivity::choose(&integrator.instance.circuit, plan, (steps as f64, saved), (error, is_uncertain));
    // If the outcome depends on an oscillation's phase, a resolved run shows only one outcome. So the warning stays.
    let is_by_phase = doubtful_oscillation.is_some() && averager.as_ref().is_some_and(Averager::is_phase_decisive);
    let averaging = check.filter(|_| !is_by_phase).map(|check| Averaging {
        check,
        cycle: cycle().filter(|_| time_averaged > 0.0).unwrap_or_else(|| "the chip's samples of its source".to_owned()),
        saved,
        error,
        throughput,
    });
    Ok((ending, Finished { events: Vec::new(), doubtful_oscillation, averaging, ends_linearly }))
}

/// The steps that the chip has saved by averaging its own samples, each of which takes about two.
fn averaged_samples<C: Chip>(integrator: &Integrator<C>) -> f64 {
    let Accumulator { dwells, totals, .. } = &integrator.accumulator;
    let has_averaged = dwells.iter().any(|dwell| dwell.sampling > 0.0);
    if has_averaged { 2.0 * totals.seconds / integrator.instance.circuit.chip.memory() } else { 0.0 }
}

/// Writes the sample at the end of the run: the mean of the cycle that the run ends in, or else the instant.
/// Tells whether it is a mean.
fn record_end<C: Chip>(integrator: &mut Integrator<C>, averager: Option<&mut Averager>, plan: &Plan) -> Result<bool> {
    let it = &integrator.instance;
    let (mut values, mut report) = (it.channels(), integrator.status().chip);
    it.side_channels(0.0, it.evaluation.v.value).for_each(|(channel, value)| values[channel.place()] = value);
    // A battery's charge has no ripple to speak of, so it is given as it is and not as a mean.
    let temp_enclosure = values[Channel::TempEnclosure.place()];
    let soc = matches!(it.circuit.storage.element, Element::Battery(_)).then_some(values[Channel::Soc.place()]);
    let means = averager.map_or(Ok(None), |averager| final_means(averager, integrator, plan.is_static()))?;
    if let Some(means) = means {
        (values, report) = means;
        values[Channel::TempEnclosure.place()] = temp_enclosure;
        values[Channel::Soc.place()] = soc.unwrap_or(values[Channel::Soc.place()]);
    }
    integrator.recorder.take_impulses(&mut integrator.accumulator.totals.channels);
    integrator.recorder.finish(&values, report);
    Ok(means.is_some())
}
