//! Finds out whether the small errors of averaging could change a run's outcome.
//!
//! The error estimate adds up what each averaged step may miss. It cannot see that a circuit magnifies this, as when
//! a recharge is due just as the sun sets. An error of the mean rates makes the storage reach its thresholds a little
//! early or late, and so does a slightly different size. So the circuit is run again with a slightly smaller storage
//! and a slightly larger one. If either changes the summary by more than that, the circuit is sensitive.
//!
//! A sensitive run is compared with a run that follows every cycle, and gives way to it if they differ. So is one whose
//! estimate is over the limit, and a short one that is uncertain or may be chaotic. Where that comparison would
//! cost too much, the error is estimated and the user is warned.

use std::borrow::Cow;

use super::driver::{self, Scratch};
use super::options::{OPTIONS, SensitivityOptions};
use super::output::Summary;
use super::{Interrupt, Plan, SUMMARY_LEN, SummaryView, Tracks};
use crate::error::{Error, Result};
use crate::model::{Bench, CONDITIONS, Chip, Circuit, FIRST_FAULT, State};

const SENSITIVITY: SensitivityOptions = OPTIONS.sensitivity;
const LEDGER: [&str; 4] = ["energy_in", "energy_loss", "energy_load", "energy_storage"];
/// A voltage counts as at least this, so that it may always be off by a millivolt.
const LEAST_VOLTAGE: f64 = 0.1;
/// What it counts as if a fault or a brown-out is in only one of two runs: enough for a warning.
const OTHER_OUTCOME: f64 = 2.0 * SummaryView::ERROR_LIMIT;

/// What the check begins with.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Check {
    /// The runs with another size of storage.
    Vary,
    /// The run that follows every cycle.
    Resolve,
}

/// What a run has averaged.
pub struct Averaging {
    pub check: Check,
    /// The cycle, in words.
    pub cycle: String,
    /// The steps that this has saved.
    pub saved: f64,
    /// The estimated error, as a share of the throughput.
    pub error: f64,
    /// That throughput, in joules.
    pub throughput: f64,
}

/// What the check has found.
pub enum Verdict {
    /// Nothing speaks against the run's own estimate.
    AsEstimated,
    /// It has this error, which is within the limit.
    Measured(f64),
    /// It is wrong, and a run that follows every cycle is affordable.
    Wrong,
    /// It may have this error, for the cause that the phrase names.
    Doubtful(f64, String),
}

/// How to check a run, if at all. It took `steps`, averaging `saved` it further steps, and `error` is its estimated
/// error. It `is_uncertain` if that estimate may miss something.
pub fn choose<C>(
    circuit: &Circuit<C>,
    plan: &Plan,
    (steps, saved): (f64, f64),
    (error, is_uncertain): (f64, bool),
) -> Option<Check> {
    let (short_run, is_brief) = (OPTIONS.budget.short_run_steps, plan.duration <= SENSITIVITY.short_duration);
    let (is_cheap_to_resolve, has_saved_much) =
        (steps + saved <= short_run, saved > SENSITIVITY.min_saving_to_vary * steps);
    // If averaging saves little, the cycles seldom repeat. A tiny error may then change the rest of the run.
    let may_be_chaotic = !has_saved_much && is_brief && (SENSITIVITY.min_chaotic_steps..=short_run).contains(&steps);
    if !plan.checks_sensitivity || (saved <= 0.0 && error <= 0.0) {
        None
    } else if error > SummaryView::ERROR_LIMIT || (is_uncertain && is_cheap_to_resolve) || may_be_chaotic {
        Some(Check::Resolve)
    } else if saved < SENSITIVITY.min_saved_share * steps || error < SENSITIVITY.min_error || circuit.storage.is_meter()
    {
        None
    } else {
        let max_steps = if is_brief { SENSITIVITY.max_short_steps } else { SENSITIVITY.max_steps };
        (is_cheap_to_resolve || steps <= max_steps).then_some(if has_saved_much { Check::Vary } else { Check::Resolve })
    }
}

pub fn check<C: Chip>(
    (bench, circuit): (&Bench<C>, &Circuit<C>),
    (plan, initial): (&Plan, Option<&State<C>>),
    (summary, averaging): (&SummaryView, &Averaging),
    scratch: &mut Scratch,
    interrupt: Interrupt,
) -> Result<Verdict> {
    // The largest change in another run. One that fails, or runs out of steps, shows nothing.
    let mut change_in = |circuit: Circuit<C>, plan: &Plan| {
        let (mut totals, poll): (Summary, _) = ([0.0; SUMMARY_LEN], |_| interrupt(None));
        let mut run = driver::start((bench, circuit), plan, initial, (Tracks::default(), scratch), &poll);
        match driver::finish(&mut run, plan, &mut totals) {
            Err(Error::Simulation { .. }) => Ok(None),
            outcome => outcome.map(|_| Some(largest_change(summary, &SummaryView(&totals), averaging.throughput))),
        }
    };
    let (steps, Averaging { cycle, saved, error, .. }) = (summary.value("_steps"), averaging);
    let repeated = plan.repeated((SENSITIVITY.max_cost_growth * steps) as u64 + SENSITIVITY.spare_steps);
    let resolved = plan.repeated(SENSITIVITY.max_resolved_steps as u64).resolved();
    let resolved = (*saved <= SENSITIVITY.max_resolved_steps).then_some(&resolved);
    let (mut measured, mut largest) = (None, (0.0, ""));
    if let Some(resolved) = resolved.filter(|_| averaging.check == Check::Resolve) {
        measured = change_in(circuit.clone(), resolved)?;
    }
    // A run whose estimate is over the limit warns anyway.
    if measured.is_none() && *error <= SummaryView::ERROR_LIMIT {
        for factor in [1.0 - SENSITIVITY.size_share, 1.0 + SENSITIVITY.size_share] {
            let varied = Circuit { storage: Cow::Owned(circuit.storage.resized(factor)), ..circuit.clone() };
            largest = change_in(varied, &repeated)?.map_or(largest, |other| larger(largest, other));
        }
        if largest.0 <= SENSITIVITY.max_gain * SENSITIVITY.size_share {
            return Ok(Verdict::AsEstimated);
        } else if let Some(resolved) = resolved.filter(|_| averaging.check == Check::Vary) {
            measured = change_in(circuit.clone(), resolved)?;
        }
    }
    let (magnified, what) = (largest.0 * (error / SENSITIVITY.size_share).min(1.0), largest.1);
    Ok(match measured {
        Some((error, _)) if error > SummaryView::ERROR_LIMIT => Verdict::Wrong,
        Some((error, _)) => Verdict::Measured(error),
        None if magnified > SummaryView::ERROR_LIMIT => Verdict::Doubtful(
            magnified,
            format!("{cycle}, in a circuit so sensitive that a slight error changes {what}"),
        ),
        None => Verdict::AsEstimated,
    })
}

fn larger<'a>(first: (f64, &'a str), second: (f64, &'a str)) -> (f64, &'a str) {
    if second.0 > first.0 { second } else { first }
}

/// Energies count as a share of the throughput, times as a share of the run, and voltages as one of themselves.
fn largest_change(first: &SummaryView, second: &SummaryView, throughput: f64) -> (f64, &'static str) {
    let gap = |name: &str| (first.value(name) - second.value(name)).abs();
    let energies = LEDGER.map(|name| (gap(name) / (throughput + OPTIONS.envelope.least_error), name));
    let voltages = ["v_bat_min", "v_bat_max"].map(|name| (gap(name) / first.value(name).max(LEAST_VOLTAGE), name));
    let times = (0..CONDITIONS).map(|place| {
        let seconds = (first.condition(place).0 - second.condition(place).0).abs();
        (seconds / first.value("duration"), "the time in a mode, a limit or a fault")
    });
    let has_other_faults = (FIRST_FAULT..CONDITIONS)
        .any(|place| first.condition(place).1.is_some() != second.condition(place).1.is_some());
    let has_other_outages = (first.value("uptime") < 1.0) != (second.value("uptime") < 1.0);
    let others = [
        (gap("uptime"), "uptime"),
        (if has_other_faults { OTHER_OUTCOME } else { 0.0 }, "which faults occur"),
        (if has_other_outages { OTHER_OUTCOME } else { 0.0 }, "whether a load browns out"),
    ];
    let changes = energies.into_iter().chain(voltages).chain(times).chain(others);
    changes.fold((0.0, ""), larger)
}
