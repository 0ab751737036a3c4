//! Averaging: passes many fast cycles in one step, by their mean rates.
//!
//! It is the heterogeneous multiscale method (E and Engquist, Communications in Mathematical Sciences 2003). Providers
//! measure the mean rates of a cycle in short probes, a cache keeps them, and one envelope integrator moves the slow
//! states by them. This file decides when to do so.

mod budget;
mod cache;
mod cell;
mod cycle_means;
mod envelope;
mod envelope_step;
mod error_control;
mod fit;
mod inputs;
mod measurement;
mod novelty;
mod phase;
mod probe;
mod rates;
mod regime;
mod scheme;
mod slow_motion;
mod slow_state;
mod step_check;
mod step_limits;
mod tangent;
mod window;

use budget::Budget;
use cache::Point;
use cycle_means::Averaged;
pub use cycle_means::final_means;
use envelope::Envelope;
use error_control::ErrorControl;
use measurement::polarisation_time;
use novelty::Novelty;
use probe::Probe;
use rates::{Answer, Kind, Rates, rate};
use regime::{Regime, Regimes};
use scheme::{InputLevel, PROVIDERS, Provider, Recurrences};
use slow_state::SlowState;

use super::Plan;
use super::integrator::Integrator;
use super::options::{BudgetOptions, OPTIONS};
use super::output::Accumulator;
use crate::error::Result;
use crate::model::{Chip, ContinuousState, Path, Regulation, Topology};
use crate::numerics::Instant;
use crate::params::Piece;

const BUDGET: BudgetOptions = OPTIONS.budget;

/// Where averaging begins: the scheme, the regime and what the circuit's discrete state means for them.
#[derive(Debug, Clone, Copy)]
#[allow(clippy::struct_excessive_bools)]
struct Site {
    scheme: usize,
    level: InputLevel,
    provider: Provider,
    /// What the regime was found by. For an oscillation's cycle map it is the change of state that begins each cycle.
    key: u64,
    regime: usize,
    /// About how long a cycle lasts, and how many steps it takes.
    period: f64,
    cycle_steps: f64,
    /// The seconds until an input switches, or the next level of inputs begins again.
    room: f64,
    /// That of the present status, which the cycle must have too.
    kind: Kind,
    /// Whether this is within a probe that has frozen the storage.
    is_frozen: bool,
    /// Whether no closed switch links the node to the storage.
    is_node_free: bool,
    /// Whether the node's voltage moves with the storage's.
    moves_node: bool,
    /// See [`rates::Signature::has_fast_polarisation`].
    has_fast_polarisation: bool,
}

pub struct Averager {
    /// Slower oscillations are followed in full.
    longest_cycle: f64,
    end: Instant,
    duration: f64,
    uses_cache: bool,
    reuses_tangents: bool,
    levels: Vec<InputLevel>,
    recurrences: Recurrences,
    regimes: Regimes,
    budget: Budget,
    errors: ErrorControl,
    novelty: Novelty,
    /// The count of steps at which the probe that is under way gives up.
    last_step: u64,
    /// The steps that all finished tries at averaging have taken. They are no part of a cycle's own cost.
    tried_steps: u64,
    /// Memory for probes.
    held_pieces: Vec<Piece>,
    spare_accumulators: Vec<Accumulator>,
    last: Option<Averaged>,
    /// The seconds of the run that have been averaged.
    pub seconds: f64,
}

impl Averager {
    pub fn new<C: Chip>(integrator: &Integrator<C>, plan: &Plan) -> Self {
        // Quasi-static states follow their inputs edge by edge, so no cycle that holds one of those is averaged.
        let (it, time) = (&integrator.instance, integrator.time());
        let outside =
            it.schedule.inputs().iter().enumerate().filter(|(index, _)| inputs::drives_quasi_static(it, *index));
        let longest =
            outside.fold(plan.longest_cycle, |longest, (_, (input, _))| longest.min(input.period().next_down()));
        let levels = InputLevel::all(&it.schedule, longest);
        Self {
            longest_cycle: plan.longest_oscillation,
            end: time.plus(plan.duration),
            duration: plan.duration,
            uses_cache: plan.shortcuts.rate_cache,
            reuses_tangents: plan.shortcuts.tangent_reuse,
            budget: Budget::new(levels.len(), time.seconds()),
            levels,
            recurrences: Recurrences::default(),
            regimes: Regimes::default(),
            errors: ErrorControl::new(plan.duration, inputs::readings(&integrator.instance, plan.duration)),
            novelty: Novelty::default(),
            last_step: u64::MAX,
            tried_steps: 0,
            held_pieces: Vec::new(),
            spare_accumulators: Vec::new(),
            last: None,
            seconds: 0.0,
        }
    }

    /// Whether the run has a periodic input that may be averaged.
    pub fn has_fast_inputs(&self) -> bool {
        self.levels.len() > 1
    }

    /// Runs to the end.
    pub fn run<C: Chip>(&mut self, integrator: &mut Integrator<C>) -> Result<()> {
        while !integrator.time().has_reached(self.end) && !integrator.has_ended() {
            self.advance_once(integrator, self.end, self.budget.schemes())?;
        }
        Ok(())
    }

    /// Averages for as long as one of the first `schemes` can, the outermost first, or else takes one step.
    #[inline]
    fn advance_once<C: Chip>(&mut self, integrator: &mut Integrator<C>, until: Instant, schemes: usize) -> Result<()> {
        let time = integrator.time();
        let is_open = |scheme: usize, steps: u64| {
            steps >= if Provider::of(scheme) == Provider::CycleMap { 1 } else { BUDGET.first_window_step }
        };
        // A periodic input is taken up at the start of a period, before the edge there has been applied.
        for scheme in (PROVIDERS.len()..schemes).rev() {
            if is_open(scheme, integrator.steps)
                && !integrator.is_consistent()
                && self.levels[scheme / PROVIDERS.len()].begins_at(time)
                && self.try_scheme(integrator, scheme, None, until)?
            {
                return Ok(());
            }
        }
        integrator.make_consistent()?;
        if integrator.has_ended() {
            return Ok(());
        }
        if let Some(change) = integrator.arrival.take() {
            let now = (time.seconds(), integrator.steps - self.tried_steps);
            let recurrence = self.recurrences.note(change, now, self.longest_cycle);
            for scheme in (0..schemes.min(PROVIDERS.len())).rev() {
                if is_open(scheme, integrator.steps)
                    && self.try_scheme(integrator, scheme, Some((change, recurrence)), until)?
                {
                    return Ok(());
                }
            }
            integrator.make_consistent()?;
        }
        integrator.step(until)
    }

    /// Tells whether it has averaged anything. `arrival` is the change of state that has just happened.
    #[inline(never)]
    fn try_scheme<C: Chip>(
        &mut self,
        integrator: &mut Integrator<C>,
        scheme: usize,
        arrival: Option<(u64, scheme::Recurrence)>,
        until: Instant,
    ) -> Result<bool> {
        let (first_step, time) = (integrator.steps, integrator.time());
        let (level, provider) = (self.levels[scheme / PROVIDERS.len()], Provider::of(scheme));
        // The envelope would hold a protector's delay still.
        let it = &integrator.instance;
        if (provider == Provider::Orbit && it.circuit.storage.is_frozen)
            || it.state.switches.protector_timer.is_started()
        {
            return Ok(false);
        }
        let now = (first_step, time.seconds());
        let own = arrival.filter(|_| provider == Provider::CycleMap);
        let key = own.map_or_else(|| integrator.instance.state.memory_key(), |(change, _)| change);
        let known = self.regimes.find(scheme, key);
        if known.is_some_and(|regime| self.regimes[regime].backoff.due > first_step) {
            return Ok(false);
        }
        let known_period = known.map_or(0.0, |regime| self.regimes[regime].period);
        let (may_probe, period) = match own {
            // The changes that begin known cycles get the first turn, so that each cycle is cached only once.
            Some((_, seen)) if seen.count > 0 => (seen.count > 1 || known.is_some(), seen.period),
            Some(_) => (false, known_period),
            None if provider == Provider::CycleMap => (true, level.common_period),
            None => (
                self.budget.is_window_worthwhile(scheme, known.map(|regime| &self.regimes[regime]), now, self.duration),
                known_period,
            ),
        };
        if !may_probe && known.is_none() {
            return Ok(false);
        }
        if level.is_forced() {
            integrator.instance.schedule.move_to(time);
            integrator.forget_derived();
        }
        let it = &integrator.instance;
        let outer = self.levels.get(scheme / PROVIDERS.len() + 1).map_or(until, |outer| outer.next_start(time));
        let horizon = until.min(outer).min(inputs::next_switching(it, level.period));
        let room = if level.is_forced() { horizon.min(it.schedule.slower_than(level.period).0) } else { horizon };
        let shortest = if level.is_forced() { level.common_period } else { period };
        // A cycle that is briefer than the chip's memory lies between two samples, and is measured with the last one.
        let spans_memory = provider != Provider::CycleMap || shortest >= it.circuit.chip.memory();
        if room.since(time) < BUDGET.min_cycles * shortest
            || (spans_memory && inputs::is_sample_stale(it, level.period))
        {
            return Ok(false);
        }
        if !integrator.accumulator.is_probe {
            self.errors.update(&integrator.accumulator);
        }
        let regime = known.unwrap_or_else(|| self.regimes.add(scheme, key));
        let topology = Topology::new(&it.circuit, &it.state, &it.now, it.segment, it.fixtures.c_node);
        let is_pinned = it.state.switches.sliding || it.state.machine.regulation == Regulation::Held;
        let site = Site {
            scheme,
            level,
            provider,
            key,
            regime,
            period: if period > 0.0 {
                period
            } else {
                self.budget.recent_period(scheme, now).min(self.longest_cycle).max(1e-6)
            },
            cycle_steps: own
                .filter(|(_, seen)| seen.count > 0)
                .map_or(self.regimes[regime].cycle_steps, |(_, seen)| seen.steps as f64),
            room: horizon.since(time),
            kind: Kind::of([integrator.status()]),
            is_frozen: it.circuit.storage.is_frozen,
            is_node_free: topology.link.path != Path::Closed,
            moves_node: topology.conducts && !is_pinned,
            has_fast_polarisation: provider != Provider::Orbit
                && (level.is_forced() || provider == Provider::CycleMap)
                && shortest >= OPTIONS.probe.settling_spans * polarisation_time(it),
        };
        let (continuous, invested, tried_steps) = (it.state.continuous, self.budget.invested, self.tried_steps);
        // A change may come twice in quick succession within one slow cycle, which is no fast oscillation.
        let fastest = own.filter(|(_, seen)| seen.count > 0).map_or(0.0, |_| period / OPTIONS.probe.max_quickening);
        let saved = match self.rates(integrator, &site, (time, &continuous), Purpose::Begin { may_probe })? {
            Answer::Rates(rates) if is_idle(integrator, &site, &rates) => return Ok(false),
            Answer::Rates(rates) if rates.period() >= fastest => {
                Envelope::new(self, integrator, site, horizon).run(rates)?
            }
            Answer::Rates(_) | Answer::Unknown if integrator.steps == first_step => return Ok(false),
            _ => 0.0,
        };
        let (backoff, spent) = (&mut self.regimes[regime].backoff, (integrator.steps - first_step) as f64);
        backoff.note_try(integrator.steps, saved + self.budget.invested - invested > spent);
        if integrator.time().has_reached(until) {
            backoff.due = integrator.steps;
        }
        self.budget.note_busy(scheme, (integrator.steps, integrator.time().seconds()));
        if integrator.time() != time {
            self.recurrences.interrupt();
            phase::check(self, integrator, &site, time)?;
        }
        self.tried_steps = tried_steps + (integrator.steps - first_step);
        Ok(integrator.time() != time)
    }

    /// The mean rates of `site` in the state `continuous`, with the slow inputs of `time`: from the cache, or else
    /// from a probe. It is the one way in which the envelope learns anything of the circuit.
    fn rates<C: Chip>(
        &mut self,
        integrator: &mut Integrator<C>,
        site: &Site,
        (time, continuous): (Instant, &ContinuousState),
        purpose: Purpose,
    ) -> Result<Answer> {
        let known = self.novelty.known(&integrator.accumulator);
        let point = inputs::point(&integrator.instance, site, (time, continuous), self.errors.floors.cancellation)
            .filter(|_| self.uses_cache);
        let cached = point.and_then(|point| self.regimes[site.regime].cache.find(&point, self.errors.floors, known));
        // The circuit is in this very cycle, which counts for more than a neighbouring probe that has failed.
        let is_seen = purpose == Purpose::Begin { may_probe: true };
        let held = integrator.instance.state.machine.held;
        let is_stale = purpose != Purpose::GoOn && inputs::is_sample_stale(&integrator.instance, site.level.period);
        let slow = SlowState { it: &integrator.instance, site, errors: &self.errors };
        let applies = |answer: &Answer| match answer {
            Answer::Rates(rates) => rates.suit(held, is_stale) && !slow.overcharges(rates, continuous),
            _ => !is_seen,
        };
        let answer = match cached.filter(applies) {
            Some(answer) => answer,
            None if purpose == (Purpose::Begin { may_probe: false }) => Answer::Unknown,
            None => self.probe(integrator, site, (time, continuous), point, purpose)?,
        };
        let Answer::Rates(rates) = &answer else { return Ok(answer) };
        let regime = &mut self.regimes[site.regime];
        (regime.period, regime.cycle_steps) = (rates.period(), rates.period() * rates[rate::COST]);
        let has_present_status = site.provider == Provider::CycleMap || rates.signature.kind.includes(site.kind);
        self.novelty.note(rates.conditions & !known);
        let is_usable = rates.conditions & !known == 0 && has_present_status;
        Ok(if is_usable { answer } else { Answer::Leaves { conditions: rates.conditions } })
    }

    /// Measures the rates `at` a time and a state if the budget allows it, and caches them under `point`.
    fn probe<C: Chip>(
        &mut self,
        integrator: &mut Integrator<C>,
        site: &Site,
        at: (Instant, &ContinuousState),
        point: Option<Point>,
        purpose: Purpose,
    ) -> Result<Answer> {
        let (first_step, invested, progress) = (integrator.steps, self.budget.invested, self.errors.progress());
        let may_recur = site.provider != Provider::CycleMap && inputs::vary(&integrator.instance, site.level.period);
        let is_beginning = matches!(purpose, Purpose::Begin { .. });
        // Rates at one point are of no use until the others that a step needs have been measured too.
        let probes = match (may_recur && is_beginning, integrator.instance.schedule.is_ramping) {
            (true, true) => BUDGET.probes_on_a_ramp,
            (true, false) => BUDGET.probes_in_a_step,
            (false, _) => 1.0,
        };
        let allowance = self.budget.allow(site.scheme, &self.regimes[site.regime], (progress, first_step), probes);
        let Some(allowance) = allowance else { return Ok(Answer::Unknown) };
        let is_outermost = !integrator.accumulator.is_probe;
        if is_outermost {
            self.budget.begin_probe(site.scheme);
        }
        let answer = Probe::measure(self, integrator, site, at, allowance.max_steps as u64)?;
        let (steps, has_found) = ((integrator.steps - first_step) as f64, matches!(answer, Answer::Rates(_)));
        self.budget.pay(site.scheme, &mut self.regimes[site.regime], allowance, steps, &answer);
        if is_outermost && !has_found {
            self.budget.void_savings(site.scheme);
        }
        let is_kept = may_recur && has_found && point.is_some();
        self.budget.invested = invested + if is_kept { steps * (1.0 - progress) } else { 0.0 };
        // At the beginning, a probe may fail only because the circuit has not settled into its cycle yet.
        let says_more = !is_beginning && matches!(answer, Answer::Leaves { .. });
        if let Some(point) = point.filter(|_| has_found || says_more) {
            self.regimes.remember(site.regime, &point, answer.clone(), self.errors.floors);
        }
        Ok(answer)
    }

    fn add_error(&mut self, site: &Site, joules: f64) {
        self.errors.joules += joules;
        self.regimes[site.regime].error += joules;
    }

    /// The estimated error of the run's energies, in joules.
    pub fn error(&self) -> f64 {
        self.errors.joules + self.errors.layer_joules
    }

    /// Whether it has averaged something whose error [`Self::error`] may miss.
    pub fn is_uncertain(&self) -> bool {
        self.errors.is_uncertain
    }

    /// The steps that the direct integrator would have taken in place of the envelope's.
    pub fn saved_steps(&self) -> f64 {
        self.budget.saved
    }

    /// The oscillation that has added most to [`Self::error`], in words.
    pub fn least_certain(&self) -> Option<String> {
        self.regimes.least_certain().map(Regime::describe)
    }

    /// Whether most of that oscillation's error is owed to its phase at an edge.
    pub fn is_phase_decisive(&self) -> bool {
        self.regimes.least_certain().is_some_and(Regime::is_phase_decisive)
    }
}

/// Whether a cycle with these `rates` has nothing in it but pulses that direct steps pass over.
fn is_idle<C: Chip>(integrator: &Integrator<C>, site: &Site, rates: &Rates) -> bool {
    site.level.is_forced()
        && site.provider == Provider::CycleMap
        && !site.level.has_effect(integrator)
        && (0..rates.statuses).all(|k| rates[rate::entries(k)] == 0.0)
}

#[derive(Debug, Clone, Copy, PartialEq)]
enum Purpose {
    /// To begin averaging from the circuit's true state.
    Begin { may_probe: bool },
    /// To go on with it.
    GoOn,
}
