//! One cell of the rate cache: some neighbouring probes, and where a fit through them may answer.

use super::fit::{Bounds, Coordinates, Fit, Probed};
use super::rates::{Answer, Floors, Rates, rate};
use crate::model::Interval;
use crate::numerics::MinMax;
use crate::solver::options::{CacheOptions, OPTIONS};

const CACHE: CacheOptions = OPTIONS.cache;

pub enum Verdict {
    Answer(Answer),
    NeedsProbe,
    /// The cell should be split on this axis, at this value.
    Split(usize, f64),
}

#[derive(Default)]
pub struct Cell {
    probes: Vec<Probed>,
    bounds: Bounds,
    /// Where it may answer: among its own probes, and among those of the cell that it was split from if that had
    /// neither a kink nor an end of the cycle in it.
    domain: Bounds,
    /// The union of the conditions that its probes met.
    conditions: u64,
    /// None if there is none that is good enough to answer.
    fit: Option<Fit>,
    /// The probes that have come since the last try at a fit.
    unfitted: usize,
    /// How often the fit has answered. Now and then it does not, so that a new probe checks it.
    answers: u32,
}

impl Cell {
    pub fn insert(&mut self, at: Coordinates, answer: Answer, floors: Floors) {
        // A window may fail by chance. Amid others that have not, that says nothing unless it has met something new.
        if let Answer::Leaves { conditions } = answer
            && conditions & !self.conditions == 0
            && self.probes.len() >= CACHE.min_mixed_split / 2
            && self.probes.iter().all(|probe| probe.signature().is_some_and(|signature| !signature.is_exact))
            && self.bounds.holds(&at, 0.0)
        {
            return;
        }
        self.conditions |= match &answer {
            Answer::Rates(rates) => rates.conditions,
            Answer::Leaves { conditions } => *conditions,
            Answer::Unknown => return,
        };
        self.probes.retain(|probe| !probe.at.is_same(&at));
        self.bounds.include(&at);
        self.domain.include(&at);
        if self.fit.take_if(|fit| !fit.predicts(&at, &answer, floors)).is_some() {
            self.unfitted += self.probes.len();
        }
        self.probes.push(Probed { at, answer });
        self.unfitted += 1;
    }

    /// The conditions that its first probe met, unless that left the cycle.
    pub fn first_conditions(&self) -> Option<u64> {
        if let Answer::Rates(rates) = &self.probes.first()?.answer { Some(rates.conditions) } else { None }
    }

    /// `explored` holds the temperatures at which any cell has seen the [`Self::first_conditions`].
    pub fn answer(&mut self, at: &Coordinates, mut explored: Bounds, floors: Floors, known: u64) -> Verdict {
        // An exact cycle is cheap to probe, and its end is located to the very cycle.
        let is_window = self.probes.first().and_then(Probed::signature).is_some_and(|signature| !signature.is_exact);
        let mut v_clear = Interval::EMPTY;
        if let Some(axis) = at.voltage_axis.filter(|_| self.first_conditions().is_some()) {
            let may_reach = at.scales[axis] > 0.0;
            v_clear = self.clear_around(at, axis);
            if may_reach && v_clear == Interval::EMPTY && !self.surround(at, axis) {
                return Verdict::NeedsProbe;
            }
            explored.0[axis] = Interval::OPEN;
        }
        let mut domain = self.domain.widened(at, &explored);
        if is_window && at.has_magnitude {
            let (light, share) = (&mut domain.0[0], CACHE.beyond_light * (floors.cancellation - 1.0));
            (light.low, light.high) = (light.low - share * light.low.abs(), light.high + share * light.high.abs());
        }
        if !domain.holds(at, if is_window { CACHE.beyond_share } else { 0.0 }) {
            return Verdict::NeedsProbe;
        }
        if self.fit.is_none()
            && let Some(probe) = self.probes.iter().find(|probe| probe.at.is_same(at))
        {
            return Verdict::Answer(probe.answer.clone());
        }
        // A fit costs as much as several steps, so it waits until the probes since the last one have cost more.
        let steps = self.probes.last().map_or(0.0, Probed::steps) * self.unfitted as f64;
        if self.unfitted > 0
            && (self.unfitted * CACHE.refit_divisor >= self.probes.len() || steps >= CACHE.refit_steps)
            && let Some((axis, at)) = self.refit(floors)
        {
            return Verdict::Split(axis, at);
        }
        let Some(fit) = &self.fit else { return Verdict::NeedsProbe };
        let (point, conditions) = (fit.bounds.features(at), self.conditions);
        if self.probes[0].signature().is_some() && conditions & !known != 0
            || fit.squares.leverage(&point) > CACHE.max_leverage
        {
            return Verdict::NeedsProbe;
        }
        self.answers += 1;
        if self.answers >= CACHE.first_audit && self.answers.is_power_of_two() && self.answers.ilog2() % 2 == 1 {
            return Verdict::NeedsProbe;
        }
        if self.probes[0].signature().is_none() {
            return Verdict::Answer(Answer::Leaves { conditions });
        }
        // A share of the time that comes out negative shows a fit across the point where its status begins.
        let beyond = at.voltage_axis.map_or(0.0, |axis| fit.bounds.0[axis].distance_to(at.values[axis]));
        let mut rates = fit.at(&point, beyond);
        (rates.conditions, rates.v_clear) = (conditions, v_clear);
        let is_possible = (0..rates.statuses).all(|k| rates[rate::share(k)] >= -OPTIONS.envelope.share_tolerance);
        if is_possible { Verdict::Answer(Answer::Rates(rates)) } else { Verdict::NeedsProbe }
    }

    /// The slow voltages around that of `at`, which is on `axis`, between which probes have shown no guard to lie. A
    /// guard moves with the light, so that takes a probe in about the same light, or one in less and one in more.
    fn clear_around(&self, at: &Coordinates, axis: usize) -> Interval {
        let light = |at: &Coordinates| if at.has_magnitude { at.values[0] } else { 0.0 };
        let (v, mut lights, mut clear) = (at.values[axis], Interval::EMPTY, Interval::OPEN);
        for probe in &self.probes {
            if let Answer::Rates(Rates { v_clear, .. }) = &probe.answer
                && v_clear.holds(v, v)
            {
                let x = light(&probe.at);
                lights.include(x - CACHE.same_light * x.abs(), x + CACHE.same_light * x.abs());
                clear = clear.within(v_clear.low, v_clear.high);
                if lights.holds(light(at), light(at)) {
                    return clear;
                }
            }
        }
        Interval::EMPTY
    }

    /// Whether there are probes on all four sides of `at`, in the light and in the slow voltage on `axis`.
    fn surround(&self, at: &Coordinates, axis: usize) -> bool {
        let sides = |probe: &Probed, axis: usize| {
            let (gap, slack) = (probe.at.values[axis] - at.values[axis], CACHE.same_point * at.values[axis].abs());
            [gap <= slack, gap >= -slack]
        };
        let mut seen = [[false; 2]; 2];
        for probe in &self.probes {
            let (by_light, by_voltage) =
                (if at.has_magnitude { sides(probe, 0) } else { [true; 2] }, sides(probe, axis));
            seen = std::array::from_fn(|j| std::array::from_fn(|k| seen[j][k] || (by_light[j] && by_voltage[k])));
        }
        seen == [[true; 2]; 2]
    }

    /// Fits the probes anew. Returns where to split the cell, if more probes would not help.
    fn refit(&mut self, floors: Floors) -> Option<(usize, f64)> {
        (self.fit, self.unfitted) = (None, 0);
        let probes: Vec<_> = self.probes.iter().collect();
        let is_mixed = probes.iter().any(|probe| probe.signature() != probes[0].signature());
        let unmix = || {
            best_split(&probes, impurity, false)
                .filter(|_| probes.len() >= CACHE.min_mixed_split)
                .map(|(axis, at, _)| (axis, at))
        };
        let may_differ_by_chance = |probe: &&Probed| {
            probe.signature().zip(probes[0].signature()).is_some_and(|(a, b)| !a.is_exact && a.is_compatible(b))
        };
        // Windows with no main status in common lie on two sides of a latch. A fit would mix them as if they alternated.
        let main_statuses =
            |probe: &&Probed| if let Answer::Rates(rates) = &probe.answer { rates.main_statuses() } else { 0 };
        let have_common_status = || probes.iter().map(main_statuses).fold(u32::MAX, |all, each| all & each) != 0;
        if is_mixed && !(probes.iter().all(may_differ_by_chance) && have_common_status()) {
            return unmix();
        }
        let mut fit = Fit::new(&probes, &self.bounds, floors);
        let error = fit.coefficients[0].error;
        let is_checked = fit.spare_probes >= CACHE.min_spare_probes && probes.len() <= CACHE.max_probes;
        if is_checked && error <= CACHE.max_error {
            self.fit = Some(fit);
            return None;
        }
        if is_mixed && error > CACHE.jump_error {
            return unmix();
        }
        // Each half must keep enough probes for its error to say something.
        if 2.0 * fit.spare_probes < probes.len() as f64 + 2.0 && probes.len() <= CACHE.max_probes {
            return None;
        }
        let cost = |side: &[&Probed]| Fit::new(side, &self.bounds, floors).squared_error;
        let (axis, at, squared_error) = best_split(&probes, cost, true)?;
        // Chance in the probes is not cured by splitting, and the fit averages it out. This is an F-test.
        let spare_after = (2.0 * fit.spare_probes - probes.len() as f64).greater(1.0);
        let Interval { low, high } = self.bounds.0[0];
        let is_narrow = axis == 0 && probes[0].at.has_magnitude && high - low < CACHE.narrow_share * high.abs();
        let is_chance = !fit.coefficients[0].signature.is_exact
            && error <= CACHE.jump_error
            && (is_narrow || CACHE.min_split_gain * squared_error / spare_after > error * error);
        if is_checked && is_chance {
            fit.coefficients[0].error /= fit.spare_probes.sqrt();
            self.fit = Some(fit);
            return None;
        }
        let is_certain =
            fit.coefficients[0].signature.is_exact || error > CACHE.jump_error || probes.len() >= CACHE.min_noisy_split;
        is_certain.then_some((axis, at))
    }

    pub fn split(&mut self, axis: usize, at: f64, floors: Floors) -> [Self; 2] {
        let mut halves = [Self::default(), Self::default()];
        let is_alike = |probe: &Probed| match (&probe.answer, &self.probes[0].answer) {
            // Where a limit takes over, the rates have a kink, which may lie between the halves.
            (Answer::Rates(a), Answer::Rates(b)) => {
                a.signature.is_compatible(b.signature) && a.main_statuses() == b.main_statuses()
            }
            _ => false,
        };
        if self.probes.iter().all(is_alike) {
            for half in &mut halves {
                (half.domain, half.conditions) = (self.domain, self.conditions);
            }
        }
        for probe in self.probes.drain(..) {
            halves[usize::from(probe.at.values[axis] > at)].insert(probe.at, probe.answer, floors);
        }
        halves
    }
}

/// The number of pairs of probes that differ in their signature, for each probe: Gini's impurity.
fn impurity(probes: &[&Probed]) -> f64 {
    let mut counts: Vec<(_, usize)> = Vec::new();
    for signature in probes.iter().map(|probe| probe.signature()) {
        match counts.iter_mut().find(|(known, _)| *known == signature) {
            Some((_, count)) => *count += 1,
            None => counts.push((signature, 1)),
        }
    }
    counts.iter().map(|(_, count)| count * (probes.len() - count)).sum::<usize>() as f64 / probes.len() as f64
}

/// The axis and the value that give the least `cost` on both sides together, and that cost. With `at_median`, it tries only the
/// value nearest to the middle on each axis.
fn best_split(probes: &[&Probed], cost: impl Fn(&[&Probed]) -> f64, at_median: bool) -> Option<(usize, f64, f64)> {
    let (mut best, mut sorted) = ((f64::INFINITY, None), probes.to_vec());
    for axis in 0..probes[0].at.len {
        sorted.sort_by(|a, b| a.at.values[axis].total_cmp(&b.at.values[axis]));
        let x = |k: usize| sorted[k].at.values[axis];
        let mut cuts: Vec<_> =
            (1..sorted.len()).filter(|&k| x(k) - x(k - 1) > 4.0 * CACHE.same_point * x(k).abs()).collect();
        // A cell that has seldom been asked may hold hundreds of probes, and each cut costs a pass over them all.
        if !at_median {
            cuts = cuts.iter().copied().step_by(cuts.len() / CACHE.max_probes + 1).collect();
        }
        cuts.sort_by_key(|k| (2 * k).abs_diff(sorted.len()));
        for k in cuts.into_iter().take(if at_median { 1 } else { usize::MAX }) {
            let total = cost(&sorted[..k]) + cost(&sorted[k..]);
            if total < best.0 {
                best = (total, Some((axis, x(k - 1).midpoint(x(k)), total)));
            }
        }
    }
    best.1
}
