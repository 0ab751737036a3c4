//! The summary and the events of a run that is taken in calls of `step`.
//!
//! A call keeps no ledger, since that would cost more than the call itself. Instead, each stretch of calls with the
//! same parts is run once more as a whole, from the state that it began in. That happens when the parts change, or
//! when someone asks.

use std::sync::Arc;

use super::Running;
use super::threads::Poll;
use crate::error::{Result, refuse};
use crate::model::{Chip, Status};
use crate::params::Shape;
use crate::solver::driver::{self, Scratch};
use crate::solver::output::{Accumulator, Ending, EventLog, Outages};
use crate::solver::request::{DEFAULT_EVENTS, LOGGED_CIRCUITS};
use crate::solver::{Event, Plan, Tracks};

/// What the finished stretches of one circuit add up to.
#[derive(Clone)]
struct Tally {
    accumulator: Accumulator,
    log: EventLog,
    outages: Outages,
    status: Option<Status>,
    ending: Ending,
}

/// Calls with the same parts and the same `dt`.
struct Stretch<C: Chip> {
    /// None at power-up.
    from: Option<Arc<Running<C>>>,
    to: Arc<Running<C>>,
    /// That of its first call.
    plan: Plan,
}

pub struct History<C: Chip> {
    shape: Shape,
    tallies: Vec<Tally>,
    open: Option<Stretch<C>>,
    /// False once a stretch has been lost to an error or an interrupt.
    is_whole: bool,
}

impl<C: Chip> Default for History<C> {
    fn default() -> Self {
        Self { shape: Shape::default(), tallies: Vec::new(), open: None, is_whole: true }
    }
}

impl<C: Chip> Clone for History<C> {
    fn clone(&self) -> Self {
        let open = self.open.as_ref().map(|it| Stretch { from: it.from.clone(), to: it.to.clone(), plan: it.plan });
        Self { shape: self.shape.clone(), tallies: self.tallies.clone(), open, is_whole: self.is_whole }
    }
}

impl<C: Chip> History<C> {
    /// Whether a call that has led to `to` makes [`Self::add`] run a stretch again.
    pub fn ends_stretch(&self, to: &Running<C>, plan: &Plan) -> bool {
        self.open.as_ref().is_some_and(|open| {
            let is_same = open.to.bench().zip(to.bench()).is_some_and(|(before, now)| before.has_parts_of(now));
            !is_same || open.plan.longest_cycle != plan.longest_cycle
        })
    }

    /// Adds the call that has taken the step of `plan`.
    pub fn add(&mut self, from: Option<Arc<Running<C>>>, to: Arc<Running<C>>, plan: &Plan, poll: Poll) -> Result<()> {
        if to.shape.count() > LOGGED_CIRCUITS {
            *self = Self { shape: to.shape.clone(), ..Self::default() };
            return Ok(());
        }
        if self.ends_stretch(&to, plan) {
            self.close(poll)?;
        }
        match &mut self.open {
            Some(open) => open.to = to,
            None => self.open = Some(Stretch { from, to, plan: *plan }),
        }
        Ok(())
    }

    /// The summaries of all circuits end to end, and the events of each.
    pub fn read(&self, poll: Poll) -> Result<(Shape, Vec<f64>, Vec<Vec<Event>>)> {
        let mut whole = self.clone();
        let Some(Stretch { to, .. }) = &self.open else {
            refuse!("step() keeps a summary and events for up to {LOGGED_CIRCUITS} circuits; for more, use simulate()");
        };
        whole.close(poll)?;
        if !whole.is_whole {
            refuse!("a call of step() was interrupted while it added up the calls before it; reset() starts afresh");
        }
        let (mut summaries, mut events) = (Vec::new(), Vec::new());
        for Tally { accumulator, log, outages, ending, .. } in whole.tallies {
            let (logged, events_dropped) = log.finish(to.start.time);
            summaries.extend(accumulator.summary(&Ending { events_dropped, ..ending }, &outages));
            let loads = to.bench().map_or(0, |bench| bench.loads.len());
            summaries.extend((0..loads).flat_map(|load| accumulator.load_summary(load, loads, &outages)));
            summaries.extend(&accumulator.totals.part_losses[..C::LOSS_PARTS.len()]);
            events.push(logged);
        }
        Ok((whole.shape, summaries, events))
    }

    /// Runs the open stretch, and adds it to the tallies.
    fn close(&mut self, poll: Poll) -> Result<()> {
        let Some(Stretch { from, to, plan }) = self.open.take() else { return Ok(()) };
        let Some(bench) = to.bench() else { return Ok(()) };
        let was_whole = std::mem::replace(&mut self.is_whole, false);
        let (plan, mut scratch) = (plan.summed_up_to(to.start.time), Scratch::default());
        let initial = from.map(|running| running.states()).transpose()?;
        if self.shape != bench.shape || self.tallies.is_empty() {
            let widened = |index| self.tallies.get(self.shape.element(&bench.shape, index)).cloned();
            self.tallies = (0..bench.shape.count()).map(|index| widened(index).unwrap_or_else(Tally::new)).collect();
            self.shape = bench.shape.clone();
        }
        let interrupt = |_| poll(0.0);
        for (index, tally) in self.tallies.iter_mut().enumerate() {
            let state = initial.as_ref().map(|states| &states.items[states.shape.element(&bench.shape, index)]);
            let room = (Tracks::default(), &mut scratch);
            let board = bench.board(index)?;
            let mut run = driver::start((bench, bench.circuit(&board, index)), &plan, state, room, &interrupt);
            std::mem::swap(&mut run.log, &mut tally.log);
            (run.outages, run.latest.status) = (tally.outages, tally.status);
            let (ending, _) = driver::advance(&mut run, &plan, &mut [])?;
            tally.ending = tally.ending.followed_by(&ending, [&tally.accumulator.totals, &run.accumulator.totals]);
            tally.accumulator.add(&run.accumulator);
            (tally.log, tally.outages, tally.status) = (run.log, run.outages, run.latest.status);
        }
        self.is_whole = was_whole;
        Ok(())
    }
}

impl Tally {
    fn new() -> Self {
        Self {
            accumulator: Accumulator::new(true, true),
            log: EventLog::new(DEFAULT_EVENTS),
            outages: Outages::default(),
            status: None,
            ending: Ending { temp_enclosure_max: f64::NEG_INFINITY, ..Ending::default() },
        }
    }
}
