//! Writes the samples that fall within a fitted step.

use super::{FittedStep, Linear};
use crate::error::Result;
use crate::model::{Channel, Chip, Instance, Report, Values, column};
use crate::numerics::Instant;
use crate::solver::output::{Recorder, Span};

/// The points of the midpoint rule for the voltage of a lagging input capacitor.
const LAG_POINTS: u8 = 16;

/// `poll` lets the caller stop a step that has very many samples.
pub fn record<C: Chip>(
    it: &mut Instance<C>,
    (step, linear): (&FittedStep, &Linear),
    recorder: &mut Recorder,
    (end, report): (Instant, Report),
    poll: &dyn Fn() -> Result<()>,
) -> Result<()> {
    let (basis, seconds) = (&step.motion.swing.basis, step.motion.seconds);
    let curves = step.channels(it, linear, recorder);
    let span = Span { start: it.state.time, end, seconds, report, basis, curves: &curves };
    if recorder.takes_means() {
        return recorder.write_means(&span, &|from, to| lag_integrals(it, from, to), poll);
    }
    // The curves of quantities that feed nothing back may be too rough for samples. Those are evaluated afresh.
    let rough = step.dense.rough_observers().filter(|&k| recorder.records(Channel::Column(k)));
    let rough: Vec<_> = rough.collect();
    let has_side_channels =
        it.lag.is_some() || it.has_moving_rail() || (it.shows_strobe() && recorder.records(Channel::STROBE));
    if rough.is_empty() && !has_side_channels {
        return recorder.write_instants(&span, None, poll);
    }
    let mut correct = |s: f64, write: &mut dyn FnMut(Channel, f64)| {
        if s > 0.0 && !rough.is_empty() {
            let unknown = it.unknown() + basis.value(&step.motion.unknown, s);
            let columns = it.equations_after(s * seconds).evaluate(unknown).columns();
            for &k in &rough {
                write(Channel::Column(k), columns[k].value);
            }
        }
        if has_side_channels {
            let v = basis.value(&step.column(column::V), s);
            it.side_channels(s * seconds, v).for_each(|(channel, value)| write(channel, value));
        }
    };
    recorder.write_instants(&span, Some(&mut correct), poll)
}

/// What a lagging input capacitor adds to the integrals of the channels, between two times counted from now.
pub fn lag_integrals<C: Chip>(it: &Instance<C>, from: f64, to: f64) -> Values {
    let mut integrals = Values::default();
    if let Some(lag) = it.lag {
        let (v, width) = (|t: f64| lag.approach.at(t).0, (to - from) / f64::from(LAG_POINTS));
        let rises = (0..LAG_POINTS).map(|k| v(from + (f64::from(k) + 0.5) * width) - it.evaluation.flows.v_in.value);
        integrals[Channel::Column(column::V_IN).place()] = width * rises.sum::<f64>();
        integrals[Channel::Column(column::I_IN).place()] = it.circuit.chip.c_in() * (v(to) - v(from));
    }
    integrals
}
