//! Finds the standard resistors of one network that come nearest to its targets.
//!
//! The device model judges each combination, so no equation is inverted here. A part that steers a target is found
//! by bisection, and every value of the others is tried. The best combination has the smallest worst error.

use std::fmt;
use std::sync::Arc;

use super::{Choices, Network, Series, Slot, Target};
use crate::design::Device;
use crate::design::{listed, si};
use crate::error::{Result, refuse};
use crate::params::Row;

/// The values tried on each side of a bisection's end.
const NEIGHBOURS: usize = 2;
/// What rounding may leave of a difference, over the value.
const ROUNDING: f64 = 2e-15;

#[derive(Debug, Clone, Copy)]
pub struct Goal {
    pub target: Target,
    pub wanted: f64,
}

impl Goal {
    /// The least and the most that may be accepted on this board.
    fn bounds<D: Device>(&self, trial: &Trial<D>) -> (f64, f64) {
        let ((least, most), (below, above)) = (trial.board.bounds(self.target.name), self.target.may_miss);
        (if below { least } else { least.max(self.wanted) }, if above { most } else { most.min(self.wanted) })
    }

    /// The signed distance from `aim`, in tolerances.
    fn miss<D: Device>(&self, trial: &Trial<D>, aim: f64) -> f64 {
        (trial.value(self.target.name) - aim) / self.target.tolerance(self.wanted)
    }

    /// Its error and the side effects of its resistors together, in tolerances.
    fn badness<D: Device>(&self, trial: &Trial<D>, levels: &[f64]) -> f64 {
        let side_effects = trial.board.side_effects(self.target.name, levels) * self.wanted.abs();
        self.miss(trial, self.wanted).abs() + side_effects / self.target.tolerance(self.wanted)
    }

    pub fn is_met<D: Device>(&self, trial: &Trial<D>) -> bool {
        let ((least, most), slack) = (self.bounds(trial), ROUNDING * self.wanted.abs());
        (least - slack..=most + slack).contains(&trial.value(self.target.name))
            && self.miss(trial, self.wanted).abs() <= 1.0
    }
}

impl fmt::Display for Goal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} = {}", self.target.name, si(self.wanted, self.target.range.unit))
    }
}

/// A board with the parts chosen so far.
pub struct Draft<'a, D: Device> {
    row: &'a Row<'a>,
    spec: Arc<D::Spec>,
    levels: Vec<f64>,
    pub chosen: Choices,
}

pub struct Trial<D> {
    pub board: D,
    values: Vec<(&'static str, f64)>,
}

impl<D> Trial<D> {
    pub fn value(&self, name: &str) -> f64 {
        value_of(&self.values, name)
    }
}

fn value_of(values: &[(&str, f64)], name: &str) -> f64 {
    values.iter().find(|(known, _)| *known == name).map_or(f64::NAN, |&(_, value)| value)
}

impl<'a, D: Device> Draft<'a, D> {
    pub fn new(row: &'a Row<'a>, spec: Arc<D::Spec>, chosen: Choices) -> Self {
        Self { row, spec, levels: row.levels_at_start(), chosen }
    }

    fn set(&mut self, name: &str, value: f64) {
        self.chosen.iter_mut().filter(|(known, _)| *known == name).for_each(|part| part.1 = value);
    }

    pub fn trial(&self) -> Result<Trial<D>> {
        let board = D::new(&self.row.with(&self.chosen), self.spec.clone())?;
        Ok(Trial { values: [board.setpoints(&self.levels), board.figures(&self.levels)].concat(), board })
    }
}

/// A slot that is free, and its values, rising.
type Free = (Slot, Vec<f64>);
type Visit<'a, D> = &'a mut dyn FnMut(&Choices, &Trial<D>);

pub struct Search {
    free: Vec<Free>,
    given: Vec<&'static str>,
    goals: &'static [&'static str],
    sum: Option<(f64, f64)>,
}

impl Search {
    pub fn new(network: &Network, series: Series, is_given: &dyn Fn(&str) -> bool) -> Self {
        let given: Vec<_> = network.slots.iter().map(|slot| slot.name).filter(|name| is_given(name)).collect();
        let free = network.slots.iter().filter(|slot| !is_given(slot.name) && slot.only_for.is_none_or(is_given));
        let free = free.map(|&slot| if given.is_empty() { slot } else { slot.widened() }).map(|slot| {
            let mut values = slot.span.map_or_else(Vec::new, |(least, most)| series.between(least, most));
            values.extend(slot.extra);
            values.sort_by(f64::total_cmp);
            values.dedup();
            (slot, values)
        });
        Self { free: free.collect(), goals: network.goals, sum: network.sum.filter(|_| given.is_empty()), given }
    }

    pub fn stand_ins(&self) -> impl Iterator<Item = (&'static str, f64)> {
        self.free.iter().map(|(slot, values)| (slot.name, values[values.len() / 2]))
    }

    fn total(&self, chosen: &Choices) -> f64 {
        self.free.iter().map(|(slot, _)| value_of(chosen, slot.name)).sum()
    }

    /// How far a combination lies from the usual size of its network, which settles a tie.
    fn oddness(&self, chosen: &Choices) -> f64 {
        let from_middle = |(slot, _): &Free| {
            slot.span.map_or(0.0, |(least, most)| (value_of(chosen, slot.name) / (least * most).sqrt()).ln().abs())
        };
        match self.sum {
            Some((least, most)) => (2.0 * self.total(chosen) / (least + most) - 1.0).abs(),
            None => self.free.iter().map(from_middle).sum(),
        }
    }

    /// Leaves the best combination in `draft`.
    pub fn run<D: Device>(&self, draft: &mut Draft<D>, goals: &[Goal]) -> Result<()> {
        let goals: Vec<_> = goals.iter().copied().filter(|goal| self.goals.contains(&goal.target.name)).collect();
        let (mut best, levels) = (None::<([f64; 3], Choices)>, draft.levels.clone());
        self.walk(draft, &self.free, &goals, &mut |chosen, trial| {
            let misses = goals.iter().map(|goal| (1e9 * goal.badness(trial, &levels)).round());
            let rank = [misses.clone().fold(0.0, f64::max), misses.sum(), self.oddness(chosen)];
            if goals.iter().all(|goal| goal.is_met(trial)) && best.as_ref().is_none_or(|(known, _)| rank < *known) {
                best = Some((rank, chosen.clone()));
            }
        })?;
        let Some((_, chosen)) = best else { refuse!("{}", self.what_is_possible(draft, &goals)?) };
        draft.chosen = chosen;
        Ok(())
    }

    fn walk<D: Device>(&self, draft: &mut Draft<D>, free: &[Free], goals: &[Goal], visit: Visit<D>) -> Result<()> {
        let Some(((slot, values), later)) = free.split_first() else {
            if self.sum.is_none_or(|(least, most)| (least..=most).contains(&self.total(&draft.chosen))) {
                visit(&draft.chosen, &draft.trial()?);
            }
            return Ok(());
        };
        let steering = goals.iter().filter(|goal| slot.steers.contains(&goal.target.name));
        let (mut start, mut end) = (0, values.len());
        if steering.clone().next().is_some() {
            while start < end {
                let middle = start.midpoint(end);
                draft.set(slot.name, values[middle]);
                let trial = draft.trial()?;
                let misses = steering.clone().map(|goal| {
                    let (least, most) = goal.bounds(&trial);
                    goal.miss(&trial, goal.wanted.max(least).min(most))
                });
                if (misses.sum::<f64>() < 0.0) == slot.raises { start = middle + 1 } else { end = middle }
            }
            (start, end) = (start.saturating_sub(NEIGHBOURS), (end + NEIGHBOURS).min(values.len()));
        }
        for &value in &values[start..end] {
            draft.set(slot.name, value);
            self.walk(draft, later, goals, visit)?;
        }
        Ok(())
    }

    /// The values that one goal can have while the others are met.
    fn what_is_possible<D: Device>(&self, draft: &mut Draft<D>, goals: &[Goal]) -> Result<String> {
        for (place, goal) in goals.iter().enumerate().rev() {
            let (others, mut reached) = ([&goals[..place], &goals[place + 1..]].concat(), Vec::new());
            self.walk(draft, &self.free, &others, &mut |_, trial| {
                let (value, (least, most)) = (trial.value(goal.target.name), trial.board.bounds(goal.target.name));
                if goal.target.range.contains(value)
                    && (least..=most).contains(&value)
                    && others.iter().all(|goal| goal.is_met(trial))
                {
                    reached.push(value);
                }
            })?;
            if !reached.is_empty() {
                let parts = self.given.iter().map(|name| format!("the given {name}"));
                let held = listed(others.iter().map(Goal::to_string).chain(parts), "and");
                let held = if held.is_empty() { held } else { format!("with {held}, ") };
                return Ok(format!(
                    "{goal} is out of reach: {held}the {} can have {}",
                    D::NAME,
                    spelled(goal, reached, self.free.iter().all(|(slot, _)| slot.span.is_none()))
                ));
            }
        }
        Ok(format!(
            "{} are out of reach of the {}, each even alone",
            listed(goals.iter().map(Goal::to_string), "and"),
            D::NAME
        ))
    }
}

/// `is_choice` lists every value.
fn spelled(goal: &Goal, mut reached: Vec<f64>, is_choice: bool) -> String {
    reached.sort_by(f64::total_cmp);
    let nearest = reached.partition_point(|&value| value < goal.wanted);
    let label = |value: &f64| si(*value, goal.target.range.unit);
    let mut labels: Vec<_> = reached.iter().map(label).collect();
    labels.dedup();
    match &labels[..] {
        [only] => format!("only {only}"),
        [least, .., most] if !is_choice && (1..reached.len()).contains(&nearest) => {
            let (below, above) = (label(&reached[nearest - 1]), label(&reached[nearest]));
            format!("{least} to {most}, but in this series nothing between {below} and {above}")
        }
        [least, .., most] if !is_choice => format!("{least} to {most}"),
        _ => listed(labels, "or"),
    }
}
