//! What a design is asked for, and its course from targets to parts.

use std::marker::PhantomData;
use std::sync::Arc;

use super::search::{Draft, Goal, Search};
use super::{Network, Series};
use crate::design::spec::SpecReader;
use crate::design::{Device, Parameter};
use crate::design::{listed, si};
use crate::error::{Result, refuse};
use crate::params::{Arguments, Batch, Range, Row};

/// Parts and their values.
pub type Choices = Vec<(&'static str, f64)>;

pub struct Brief<D> {
    /// The names of the targets and parts that were given.
    given: Vec<String>,
    searches: Vec<Search>,
    device: PhantomData<D>,
}

impl<D: Device> Brief<D> {
    /// An error tells which argument is missing.
    pub fn new(given: Vec<String>, series: Series) -> Result<Self, String> {
        let is_given = |name: &str| given.iter().any(|given| given == name);
        let is_required = |name: &str| {
            D::PARAMETERS.iter().any(|&(known, parameter)| known == name && matches!(parameter, Parameter::Required))
        };
        let mut searches = Vec::new();
        for network in D::NETWORKS {
            let Network { slots, goals, needed, .. } = *network;
            let missing: Vec<_> = goals[..needed].iter().filter(|goal| !is_given(goal)).collect();
            match goals.iter().find(|goal| is_given(goal)) {
                Some(goal) if !missing.is_empty() => {
                    return Err(format!("{}.design needs {} beside {goal}", D::NAME, listed(missing, "and")));
                }
                Some(_) => searches.push(Search::new(network, series, &is_given)),
                None if slots.iter().any(|slot| is_required(slot.name) && !is_given(slot.name)) => {
                    let parts = listed(slots.iter().map(|slot| slot.name).filter(|name| is_required(name)), "and");
                    return Err(format!("{}.design needs the target {}, or else {parts}", D::NAME, goals[0]));
                }
                None => {}
            }
        }
        Ok(Self { given, searches, device: PhantomData })
    }

    /// The resistors that the design chooses, each with a value to stand in until then.
    pub fn stand_ins(&self) -> Choices {
        self.searches.iter().flat_map(Search::stand_ins).collect()
    }

    /// `arguments` holds the targets and the conditions beside the constructor's.
    pub fn design(&self, arguments: &Arguments, go_on: &dyn Fn() -> Result<()>) -> Result<Batch<Choices>> {
        let spec = SpecReader::new(arguments, D::rows());
        Batch::build(arguments, |row| go_on().and_then(|()| self.design_one(row, &spec)))
    }

    fn design_one(&self, row: &Row, spec: &SpecReader) -> Result<Choices> {
        let goals = goals::<D>(row)?;
        D::vet(row)?;
        let mut draft = Draft::<D>::new(row, Arc::new(spec.read(row)?), self.stand_ins());
        for search in &self.searches {
            search.run(&mut draft, &goals)?;
        }
        let trial = draft.trial()?;
        if let Some(goal) = goals.iter().find(|goal| !goal.is_met(&trial)) {
            let (name, unit) = (goal.target.name, goal.target.range.unit);
            let cause = D::NETWORKS.iter().find(|network| network.followers.contains(&name));
            let cause = cause.map_or("is fixed".to_owned(), |network| format!("follows from {}", network.goals[0]));
            refuse!("{goal} is out of reach: on the {} it {cause}, and is {}", D::NAME, si(trial.value(name), unit));
        }
        let filter = trial.board.filter(row, &|name| self.given.iter().any(|given| given == name))?;
        Ok([draft.chosen, filter].concat())
    }
}

fn goals<D: Device>(row: &Row) -> Result<Vec<Goal>> {
    let mut goals = Vec::new();
    for &target in D::TARGETS.iter().filter(|target| row.has(target.name)) {
        let Range { min, max, unit, .. } = target.range;
        let accepted = if target.source.is_empty() { target.range } else { Range::new(-1e15, 1e15, unit) };
        let wanted = row.fixed(target.name, accepted).or_else(|_| row.fixed(target.name, target.range))?;
        let goal = Goal { target, wanted };
        if !target.range.contains(wanted) {
            let (least, most) = (si(min, unit), si(max, unit));
            refuse!("{goal} is out of reach: the {} allows {least} to {most} ({})", D::NAME, target.source);
        }
        goals.push(goal);
    }
    Ok(goals)
}
