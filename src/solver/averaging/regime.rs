//! Regimes: the kinds of cycle that a run has met, and what has been learnt of each.

use std::ops::{Index, IndexMut};

use rustc_hash::FxHashMap;

use super::budget::Backoff;
use super::cache::{Point, RateCache};
use super::phase::PhaseRecord;
use super::rates::{Answer, Floors};
use super::tangent::Tangent;
use crate::solver::options::OPTIONS;
use crate::solver::output::{Change, describe_oscillation};

/// The cycles that one scheme finds from one discrete state, or from several that lead to each other.
#[derive(Default)]
pub struct Regime {
    /// A change into each status that its cycles have had. [`share`](super::rates::rate::share) counts them in this order.
    pub statuses: Vec<Change>,
    pub cache: RateCache,
    pub tangent: Option<Tangent>,
    pub backoff: Backoff,
    /// The period of its latest cycle, and the steps that it took.
    pub period: f64,
    pub cycle_steps: f64,
    /// The estimated error of all that has been averaged in it, in joules.
    pub error: f64,
    pub phase: PhaseRecord,
}

impl Regime {
    /// Its oscillation in words.
    pub fn describe(&self) -> String {
        let oscillation = describe_oscillation(self.statuses.iter().map(|change| change.status), self.period);
        if self.is_phase_decisive() {
            format!("{oscillation}, whose phase decides what happens at t = {} s", self.phase.worst.1)
        } else {
            oscillation
        }
    }

    pub fn is_phase_decisive(&self) -> bool {
        self.phase.worst.0 > 0.0 && self.phase.joules >= 0.5 * self.error
    }
}

#[derive(Default)]
pub struct Regimes {
    all: Vec<Regime>,
    /// From a scheme and a [`Site::key`](super::Site::key) to the number of the regime.
    numbers: FxHashMap<(usize, u64), usize>,
    cached_probes: usize,
}

impl Regimes {
    #[inline]
    pub fn find(&self, scheme: usize, key: u64) -> Option<usize> {
        self.numbers.get(&(scheme, key)).copied()
    }

    pub fn add(&mut self, scheme: usize, key: u64) -> usize {
        self.numbers.insert((scheme, key), self.all.len());
        self.all.push(Regime::default());
        self.all.len() - 1
    }

    /// A window in `regime` has gone through the states with these `keys`. From now on they all share one regime: the
    /// one among theirs that has the most probes.
    pub fn join(&mut self, scheme: usize, regime: usize, keys: impl Iterator<Item = u64> + Clone) {
        let known = keys.clone().filter_map(|key| self.find(scheme, key)).chain([regime]);
        let best_known = known.max_by_key(|&regime| self.all[regime].cache.len).unwrap_or(regime);
        self.numbers.extend(keys.map(|key| ((scheme, key), best_known)));
    }

    /// Caches a probe. If the caches are full, it first empties the large one that is cheapest to refill.
    pub fn remember(&mut self, regime: usize, point: &Point, answer: Answer, floors: Floors) {
        self.cached_probes += 1;
        if self.cached_probes > OPTIONS.cache.capacity {
            let cost_per_place = |regime: &&mut Regime| (1.0 + regime.backoff.probe_cost) / regime.cache.len as f64;
            let cheapest = self.all.iter_mut().min_by(|a, b| cost_per_place(a).total_cmp(&cost_per_place(b)));
            self.cached_probes -= cheapest.map_or(0, |regime| std::mem::take(&mut regime.cache).len);
        }
        self.all[regime].cache.insert(point, answer, floors);
    }

    /// The one that has added most to the run's error.
    pub fn least_certain(&self) -> Option<&Regime> {
        self.all.iter().max_by(|a, b| a.error.total_cmp(&b.error))
    }
}

impl Index<usize> for Regimes {
    type Output = Regime;

    #[inline]
    fn index(&self, number: usize) -> &Regime {
        &self.all[number]
    }
}

impl IndexMut<usize> for Regimes {
    #[inline]
    fn index_mut(&mut self, number: usize) -> &mut Regime {
        &mut self.all[number]
    }
}
