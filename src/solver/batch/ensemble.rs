//! Runs the circuits of a batch, each on its own.

use std::borrow::Cow;
use std::ops::Range;
use std::sync::{Mutex, MutexGuard, PoisonError};

use super::threads::{MIN_SHORT_RUNS, Poll, Progress, Share, share_out};
use crate::components::StorageElement;
use crate::error::{Error, Failure, Result};
use crate::model::{Bench, Channel, Chip, Circuit, State};
use crate::numerics::Instant;
use crate::params::{Shape, memory};
use crate::solver::driver::{self, Finished, Scratch};
use crate::solver::output::{failed_summary, set_error};
use crate::solver::sensitivity::{self, Verdict};
use crate::solver::warm_start::warm_state;
use crate::solver::{Event, Interrupt, Plan, SUMMARY_LEN, Start, States, SummaryView, Tracks};

pub struct Outcome<C: Chip> {
    pub states: States<C>,
    /// [`Plan::totals`] numbers for each circuit.
    pub summaries: Vec<f64>,
    /// A list for each circuit, if the plan keeps events.
    pub events: Vec<Vec<Event>>,
    /// The flat index of the first circuit that has a [`Finished::doubtful_oscillation`], and that phrase.
    pub doubtful_oscillation: Option<(usize, String)>,
}

/// What few circuits have to report, so that all threads share one record of it.
#[derive(Default)]
struct Notes {
    failures: Vec<Failure>,
    doubtful_oscillation: Option<(usize, String)>,
}

struct Runs<'a, C: Chip> {
    bench: &'a Bench<C>,
    plan: &'a Plan,
    initial: Option<&'a States<C>>,
    first: usize,
    states: &'a mut [State<C>],
    summaries: &'a mut [f64],
    events: &'a mut [Vec<Event>],
    tracks: Tracks<'a>,
    notes: &'a Mutex<Notes>,
}

/// Runs the `circuits` of the flattened batch, whose room is `tracks`. `threads` defaults to all cores. `poll` is
/// only ever called on the caller's thread.
///
/// With [`Plan::keeps_going`], the tracks of a circuit that fails hold whatever it had written by then.
pub fn run_batch<C: Chip>(
    bench: &Bench<C>,
    circuits: Range<usize>,
    plan: &Plan,
    initial: Option<&States<C>>,
    mut tracks: Tracks,
    threads: Option<usize>,
    poll: Poll,
) -> Result<Outcome<C>> {
    let (first, count) = (circuits.start, circuits.len());
    let mut states = memory::filled(State::blank(), count)?;
    let mut summaries = memory::filled(0.0, count * plan.totals::<C>())?;
    let mut events = memory::filled(Vec::new(), if plan.max_events > 0 { count } else { 0 })?;
    let tracks = tracks.take(count * plan.samples());
    let notes = Mutex::default();
    let whole = Runs {
        bench,
        plan,
        initial,
        first,
        states: &mut states,
        summaries: &mut summaries,
        events: &mut events,
        tracks,
        notes: &notes,
    };
    let threads = threads.or((!plan.wants_summary && count < MIN_SHORT_RUNS).then_some(1));
    share_out(whole, threads, poll, &Runs::run)?;
    let Notes { mut failures, doubtful_oscillation } = notes.into_inner().unwrap_or_else(PoisonError::into_inner);
    // The threads have counted the places from the start of the whole batch.
    for failure in &mut failures {
        failure.place -= first;
    }
    failures.sort_unstable_by_key(|failure| failure.place);
    let time = states.first().map_or(plan.start + plan.duration, |state| state.time.seconds());
    let shape = if count == bench.shape.count() { bench.shape.clone() } else { Shape(vec![count]) };
    Ok(Outcome {
        states: States { shape, items: states, start: Start { time, origin: plan.origin }, failures },
        summaries,
        events,
        doubtful_oscillation,
    })
}

impl<C: Chip> Share for Runs<'_, C> {
    fn circuits(&self) -> Range<usize> {
        self.first..self.first + self.states.len()
    }

    fn take(&mut self, count: usize) -> Self {
        let count = count.min(self.states.len());
        self.first += count;
        Self {
            first: self.first - count,
            states: self.states.split_off_mut(..count).unwrap_or_default(),
            summaries: self.summaries.split_off_mut(..count * self.plan.totals::<C>()).unwrap_or_default(),
            events: self.events.split_off_mut(..count).unwrap_or_default(),
            tracks: self.tracks.take(count * self.plan.samples()),
            ..*self
        }
    }
}

impl<C: Chip> Runs<'_, C> {
    fn run(mut self, progress: &Progress) -> Result<()> {
        let (plan, mut scratch) = (self.plan, Scratch::default());
        let between_polls = if plan.wants_summary { 16 } else { 128 };
        for (place, index) in self.circuits().enumerate() {
            let interrupt = |time: Option<f64>| {
                let part = time.map_or(0.0, |time| (time - plan.start) / plan.duration);
                progress.reach(place as f64 + part.min(1.0))
            };
            self.run_one(index, &mut scratch, &interrupt)
                .map_err(|error| error.in_circuit(self.bench.shape.coordinates(index)))?;
            if index % between_polls == between_polls - 1 {
                progress.reach((place + 1) as f64)?;
            }
        }
        Ok(())
    }

    fn run_one(&mut self, index: usize, scratch: &mut Scratch, interrupt: Interrupt) -> Result<()> {
        let board = self.bench.board(index)?;
        let (bench, circuit, place) = (self.bench, self.bench.circuit(&board, index), index - self.first);
        let carried = self.initial.map(|states| (states, states.shape.element(&bench.shape, index)));
        let initial = carried.map(|(states, element)| &states.items[element]);
        let mut tracks = self.tracks.take(self.plan.samples());
        if let Some(failure) = carried.and_then(|(states, element)| states.failure(element)) {
            if self.plan.keeps_going {
                return self.give_up(Failure { place, ..failure.clone() }, initial, 0);
            }
            let Failure { reason, time, state, .. } = failure.clone();
            let reason = format!("initial= holds a circuit that has failed, which only errors='nan' accepts: {reason}");
            return Err(Error::Simulation { reason, time, state, index: Vec::new() });
        }
        let held = self.plan.is_static().then(|| circuit.storage.held());
        if held.is_some() {
            // What stands in for the storage need not have its state of charge.
            let scale = circuit.storage.element.soc_per_level(circuit.chip.fixtures().v_full);
            std::mem::take(&mut tracks.analog[Channel::Soc.place()])
                .fill(circuit.storage.max_soc().min(circuit.storage.initial_level * scale));
        }
        let circuit = Circuit { storage: held.map_or(circuit.storage, Cow::Owned), ..circuit };
        let totals = self.plan.totals::<C>();
        let (plan, totals, mut steps) = (self.plan, &mut self.summaries[place * totals..][..totals], 0);
        let mut run = || {
            let is_warm = plan.warm_start && initial.is_none();
            let warm = is_warm.then(|| warm_state((bench, &circuit), plan, scratch, interrupt)).transpose()?;
            let initial = warm.as_ref().or(initial);
            let mut run_as = |plan: &Plan, totals: &mut [f64], scratch: &mut Scratch, interrupt: Interrupt| {
                let room = (tracks.reborrow(), scratch);
                let mut run = driver::start((bench, circuit.clone()), plan, initial, room, interrupt);
                let finished = driver::finish(&mut run, plan, totals);
                steps = run.steps;
                finished.map(|finished| (finished, run.instance.state))
            };
            let (mut finished, state) = run_as(plan, totals, scratch, interrupt)?;
            let Some(averaging) = &finished.averaging else { return Ok((finished, state)) };
            let first = (&SummaryView(totals), averaging);
            let (error, doubt) =
                match sensitivity::check((bench, &circuit), (plan, initial), first, scratch, interrupt)? {
                    Verdict::AsEstimated => return Ok((finished, state)),
                    Verdict::Wrong => return run_as(&plan.resolved(), totals, scratch, &|_| interrupt(None)),
                    Verdict::Measured(error) => (error, None),
                    Verdict::Doubtful(error, phrase) => (error, Some(phrase)),
                };
            set_error(totals, error);
            finished.doubtful_oscillation = doubt;
            Ok((finished, state))
        };
        let (Finished { events, doubtful_oscillation, .. }, state) = match run() {
            Err(Error::Simulation { reason, time, state, .. }) if plan.keeps_going => {
                return self.give_up(Failure { place, reason, time, state }, initial, steps);
            }
            outcome => outcome?,
        };
        self.states[place] = state;
        if let Some(slot) = self.events.get_mut(place) {
            memory::note_use(events.capacity() * size_of::<Event>() + memory::SMALL_OBJECTS)?;
            *slot = events;
        }
        if let Some(phrase) = doubtful_oscillation {
            let earliest = &mut self.notes().doubtful_oscillation;
            if earliest.as_ref().is_none_or(|(other, _)| index < *other) {
                *earliest = Some((index, phrase));
            }
        }
        Ok(())
    }

    /// Records a circuit that failed after `steps`. Its clock goes on with those of the other circuits.
    #[cold]
    fn give_up(&mut self, failure: Failure, initial: Option<&State<C>>, steps: u64) -> Result<()> {
        let (place, totals) = (failure.place, self.plan.totals::<C>());
        let (summary, rest) = self.summaries[place * totals..][..totals].split_at_mut(SUMMARY_LEN);
        summary.copy_from_slice(&failed_summary(steps));
        rest.fill(f64::NAN);
        self.states[place].time = initial.map_or_else(Instant::default, |state| state.time).plus(self.plan.duration);
        memory::note_use(memory::SMALL_OBJECTS)?;
        memory::push(&mut self.notes().failures, Failure { place: self.first + place, ..failure })
    }

    fn notes(&self) -> MutexGuard<'_, Notes> {
        self.notes.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
