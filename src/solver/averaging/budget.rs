//! The budget: how many steps each scheme may spend on probes, and when it may try next.
//!
//! A scheme earns a share of the steps that the run takes anyway, and a share of those that averaging has saved. So
//! averaging that never succeeds slows a run by a bounded factor only.

use super::rates::Answer;
use super::regime::Regime;
use super::scheme::{PROVIDERS, Provider};
use crate::solver::options::{BudgetOptions, OPTIONS};

const BUDGET: BudgetOptions = OPTIONS.budget;

/// What one scheme has spent on averaging, and the steps that it has made unnecessary.
#[derive(Debug, Clone, Copy, Default)]
struct Account {
    spent: f64,
    saved: f64,
    /// `spent` and `saved` at the start of the outermost probe that is under way.
    before_probe: (f64, f64),
    /// What it has been given from the share that is kept for promising probes.
    granted: f64,
    /// Whether its last probe found a cycle, or was still looking when its steps ran out.
    is_promising: bool,
    /// Whether any of its probes has found a cycle.
    has_succeeded: bool,
    /// How many of its probes in a row have found no cycle.
    failures: u32,
    /// What a probe is taken to cost in a regime where none has succeeded yet.
    first_probe_cost: f64,
    /// The count of avoidable steps, and the time, when it last probed or averaged.
    idle_since: (u64, f64),
}

/// The steps that one probe may take, and where they come from.
#[derive(Debug, Clone, Copy)]
pub struct Allowance {
    pub max_steps: f64,
    credit: f64,
    grant: f64,
}

pub struct Budget {
    /// One for each scheme.
    accounts: Vec<Account>,
    /// The steps that all schemes together have saved the run itself.
    pub saved: f64,
    /// The steps of probes that the rest of the run can use again, and which are not held against a try.
    pub invested: f64,
    /// The steps that the envelope has measured to lie just ahead, unless they are averaged.
    pub foreseen: f64,
    /// The envelope's steps that have ended at an edge of an input. No scheme could have avoided them.
    pub edge_steps: u64,
}

impl Budget {
    /// For a run that begins at `time`, and has this many `levels` of inputs.
    pub fn new(levels: usize, time: f64) -> Self {
        let account = |provider| {
            let is_window = provider != Provider::CycleMap;
            let first_probe_cost = if is_window { BUDGET.first_window_cost } else { BUDGET.first_cycle_cost };
            Account { first_probe_cost, idle_since: (0, time), ..Account::default() }
        };
        let accounts = (0..levels).flat_map(|_| PROVIDERS.map(account)).collect();
        Self { accounts, saved: 0.0, invested: 0.0, foreseen: 0.0, edge_steps: 0 }
    }

    pub fn schemes(&self) -> usize {
        self.accounts.len()
    }

    /// What the next probe is likely to cost.
    fn probe_cost(&self, scheme: usize, regime: Option<&Regime>) -> f64 {
        let first = self.accounts[scheme].first_probe_cost;
        match regime {
            Some(regime) if regime.period > 0.0 => regime.backoff.probe_cost,
            Some(regime) => regime.backoff.probe_cost.max(first),
            None => first,
        }
    }

    /// What a probe may take once the share `progress` of the run has taken `steps`. Once the scheme has shown what
    /// a probe costs, it is None unless this many `probes` can be afforded.
    pub fn allow(
        &self,
        scheme: usize,
        regime: &Regime,
        (progress, steps): (f64, u64),
        probes: f64,
    ) -> Option<Allowance> {
        let (account, schemes) = (&self.accounts[scheme], self.accounts.len() as f64);
        let (others, cost) = (steps as f64 - account.spent, self.probe_cost(scheme, Some(regime)));
        // What the run has saved is safe to spend. It is worth spending as far as the rest of the run looks costly.
        let (safe, expected) = (BUDGET.reinvested * self.saved / schemes, others / progress.max(1e-9));
        let worth =
            (BUDGET.run_share * expected / schemes).min(BUDGET.scheme_share * others).max(BUDGET.lent_share * others);
        let lent = safe.min(worth);
        let earned = BUDGET.even_share * others / schemes
            + lent
            + BUDGET.reinvested * account.saved
            + BUDGET.foreseen_share * self.foreseen;
        let credit = BUDGET.allowance + earned + account.granted - account.spent;

        let granted: f64 = self.accounts.iter().map(|account| account.granted).sum();
        let grant = if account.is_promising { (BUDGET.promising_share * others - granted).max(0.0) } else { 0.0 };
        let most = credit + grant + (safe - lent).min(BUDGET.overdraft * expected).max(0.0);
        let max_steps = most.min(BUDGET.max_cost_growth * cost.max(BUDGET.first_window_cost));
        let probes = if account.has_succeeded { probes } else { 1.0 };
        (credit + grant > 0.0 && most >= probes * cost).then_some(Allowance { max_steps, credit, grant })
    }

    /// Pays for a probe that has taken `steps` of its `allowance`, and learns what the next will cost.
    pub fn pay(&mut self, scheme: usize, regime: &mut Regime, allowance: Allowance, steps: f64, answer: &Answer) {
        let (cost, has_run_out) = (self.probe_cost(scheme, Some(regime)), steps >= allowance.max_steps);
        let account = &mut self.accounts[scheme];
        regime.backoff.probe_cost = match answer {
            Answer::Unknown if has_run_out => cost.max(BUDGET.retry_growth * steps),
            Answer::Unknown => cost,
            _ => cost.midpoint(steps),
        };
        if regime.period == 0.0 && Provider::of(scheme) != Provider::CycleMap {
            account.first_probe_cost = regime.backoff.probe_cost;
        }
        account.spent += steps;
        account.granted += (steps - allowance.credit.max(0.0)).clamp(0.0, allowance.grant);
        let has_found = matches!(answer, Answer::Rates(_));
        account.failures = if has_found { 0 } else { account.failures.saturating_add(1) };
        (account.is_promising, account.has_succeeded) = (has_run_out || has_found, account.has_succeeded || has_found);
    }

    /// Notes that the run itself begins a probe for `scheme`.
    pub fn begin_probe(&mut self, scheme: usize) {
        self.accounts[..scheme].iter_mut().for_each(|account| account.before_probe = (account.spent, account.saved));
    }

    /// Notes that this probe has failed. The inner schemes keep only as much of what they saved in it as covers the
    /// steps that they spent in it.
    pub fn void_savings(&mut self, scheme: usize) {
        for account in &mut self.accounts[..scheme] {
            let (spent, saved) = account.before_probe;
            account.saved = account.saved.min(saved + (account.spent - spent) / BUDGET.reinvested);
        }
    }

    /// Notes that the envelope has taken `steps`, and stood in for `saved` steps of the schemes within.
    pub fn note_saving(&mut self, scheme: usize, (steps, saved): (f64, f64), is_probe: bool) {
        let account = &mut self.accounts[scheme];
        (account.spent, account.saved) = (account.spent + steps, account.saved + saved);
        self.saved += if is_probe { 0.0 } else { saved };
    }

    /// Notes that `scheme` has been busy until `now`, which is the count of steps and the time.
    pub fn note_busy(&mut self, scheme: usize, (steps, time): (u64, f64)) {
        self.accounts[scheme].idle_since = (steps - self.edge_steps, time);
    }

    /// The avoidable steps and the seconds since then. A probe runs ahead of the run, so the clock may have gone back.
    fn idle(&self, scheme: usize, (steps, time): (u64, f64)) -> (f64, f64) {
        let (first_step, since) = self.accounts[scheme].idle_since;
        ((steps - self.edge_steps - first_step) as f64, (time - since).abs())
    }

    /// Whether the schemes within `scheme` have lately cost so much that its own costly probes could pay, in a run
    /// of this `duration`.
    pub fn is_window_worthwhile(
        &mut self,
        scheme: usize,
        regime: Option<&Regime>,
        now: (u64, f64),
        duration: f64,
    ) -> bool {
        let (steps, seconds) = self.idle(scheme, now);
        // Most circuits have no orbit, and each state that they pass through would try again to find one.
        let (is_orbit, failures) = (Provider::of(scheme) == Provider::Orbit, self.accounts[scheme].failures);
        let patience = if is_orbit { f64::from(1_u32 << failures.min(BUDGET.max_orbit_doublings)) } else { 1.0 };
        if steps
            < (patience * BUDGET.wait_before_probe * self.probe_cost(scheme, regime)).max(BUDGET.min_observed_steps)
        {
            return false;
        }
        let is_costly = steps >= seconds * BUDGET.min_step_rate.max(BUDGET.min_run_steps / duration);
        if !is_costly {
            self.note_busy(scheme, now);
        }
        is_costly
    }

    /// For a cycle that has not been measured yet: the time that its last few dozen steps have taken.
    pub fn recent_period(&self, scheme: usize, now: (u64, f64)) -> f64 {
        let (steps, seconds) = self.idle(scheme, now);
        BUDGET.min_observed_steps * seconds / steps.max(1.0)
    }
}

/// When a regime may next be tried, and what its probes cost.
#[derive(Debug, Clone, Copy, Default)]
pub struct Backoff {
    /// The count of steps before which it is not tried.
    pub due: u64,
    /// What its next probe is likely to cost.
    pub probe_cost: f64,
    /// The tries in a row that have not paid.
    failures: u32,
}

impl Backoff {
    /// Notes a try that ended at the count `steps`. The wait after one that has not paid doubles each time.
    pub fn note_try(&mut self, steps: u64, has_paid: bool) {
        self.failures = if has_paid { 0 } else { self.failures.saturating_add(1) };
        let wait = (1.0 + BUDGET.first_wait * self.probe_cost) * f64::from((1_u32 << self.failures.min(20)) - 1);
        self.due = steps + 1 + wait.min(BUDGET.longest_wait * (self.probe_cost + 1.0)) as u64;
    }
}
