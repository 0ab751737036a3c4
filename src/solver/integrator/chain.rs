//! The motion of a storage's element and RC pairs in series, in the two cases that need no modes.

use std::array::from_fn;

use super::accumulate::Moved;
use crate::components::{LinearPair, POLARISATION};
use crate::model::{Chip, Instance, STORAGE_STATES};
use crate::numerics::MinMax;
use crate::solver::options::OPTIONS;

/// The number of terms of the Taylor series.
const TERMS: usize = 5;

/// The first `N` states of the storage, as capacitors in a loop that the chip and the loads close. A capacitor
/// that is absent or stands still has no elastance.
#[derive(Debug, Clone, Copy)]
pub struct Chain<const N: usize = STORAGE_STATES> {
    elastances: [f64; N],
    conductances: [f64; N],
    /// What flows into each capacitor at the start.
    inflows: [f64; N],
    pub current: f64,
    pub coupling: f64,
    /// A further current into a full cell's polarisation, which grows evenly from 0 to this. It stands for the drift of
    /// the polarisation with the charge. Only [`Self::by_responses`] heeds it.
    pub drift: f64,
}

pub struct ChainMotion<const N: usize = STORAGE_STATES> {
    pub moved: [Moved; N],
    /// Their sum, and limits that it stays within.
    pub rest: Moved,
    pub bounds: (f64, f64),
    pub may_turn: bool,
    pub element_turns: bool,
    pub is_series: bool,
    /// The most power that its simplifications leave out of the ledger.
    pub ledger_error: f64,
}

#[inline]
fn total<const N: usize>(each: [f64; N]) -> f64 {
    each.into_iter().reduce(|sum, x| sum + x).unwrap_or(0.0)
}

impl<const N: usize> ChainMotion<N> {
    /// Whether the end lies too near the start to speak for the way between.
    #[inline]
    pub fn may_turn_much(&self) -> bool {
        self.bounds.1 - self.bounds.0 > 2.0 * self.rest.end.abs()
    }
}

impl Moved {
    /// Of `terms[0] s + terms[1] s² + …`, whose terms shrink fast.
    #[inline]
    fn of_series([a, b, c, d, e]: [f64; TERMS]) -> Self {
        Self {
            end: a + (b + (c + (d + e))),
            mean: 0.5 * a + (b * (1.0 / 3.0) + (0.25 * c + (0.2 * d + e * (1.0 / 6.0)))),
            square: a * (a * (1.0 / 3.0) + 0.5 * b + 0.4 * c + d * (1.0 / 3.0)) + b * (0.2 * b + c * (1.0 / 3.0)),
        }
    }
}

impl<const N: usize> Chain<N> {
    #[inline]
    pub fn new<C: Chip>(it: &Instance<C>, pairs: &[LinearPair]) -> Self {
        let (topology, evaluation) = (&it.topology, &it.evaluation);
        let (current, coupling, element) =
            (evaluation.net.value, topology.coupling(evaluation.net).0, topology.element_branch());
        let pair = |k: usize| pairs.get(k - 1).copied().unwrap_or_default();
        let first = (element.map_or(0.0, |it| it.elastance), element.map_or(0.0, |it| it.conductance));
        let leak = |k: usize| {
            if k == 0 { topology.element.leak_current } else { pair(k).leak_current }
        };
        Self {
            elastances: from_fn(|k| if k == 0 { first.0 } else { pair(k).elastance }),
            conductances: from_fn(|k| if k == 0 { first.1 } else { pair(k).conductance }),
            inflows: from_fn(|k| current - leak(k)),
            current,
            coupling,
            drift: 0.0,
        }
    }

    #[inline]
    pub fn has_element(&self) -> bool {
        self.elastances[0] > 0.0
    }

    /// This chain once its capacitors have moved by `volts`, and their sum.
    #[inline]
    pub fn shifted(&self, volts: [f64; N]) -> (Self, f64) {
        let rest = total(volts);
        let inflows = from_fn(|k| self.inflows[k] - self.coupling * rest - self.conductances[k] * volts[k]);
        (Self { inflows, current: self.current - self.coupling * rest, ..*self }, rest)
    }

    /// In whichever form holds.
    #[inline(always)]
    pub fn motion(&self, seconds: f64) -> Option<ChainMotion<N>> {
        match self.by_series(seconds) {
            None => self.responses(seconds).map(|responses| self.by_responses(&responses)),
            by_series => by_series,
        }
    }

    /// By Taylor's series, if `seconds` is short beside every time constant.
    #[inline(always)]
    pub fn by_series(&self, seconds: f64) -> Option<ChainMotion<N>> {
        let gains = self.elastances.map(|elastance| elastance * seconds);
        let fastest = (0..N).map(|k| gains[k] * self.conductances[k]).fold(0.0, f64::greater);
        if fastest + self.coupling.abs() * total(gains) > OPTIONS.linear.series_span {
            return None;
        }
        let mut terms: [[f64; N]; TERMS] = [from_fn(|k| gains[k] * self.inflows[k]); TERMS];
        let mut sums = [total(terms[0]); TERMS];
        for n in 1..TERMS {
            let (shared, factor) = (self.coupling * sums[n - 1], -1.0 / (n + 1) as f64);
            terms[n] = from_fn(|k| factor * gains[k] * (shared + self.conductances[k] * terms[n - 1][k]));
            sums[n] = total(terms[n]);
        }
        let own = |k: usize| [terms[0][k], terms[1][k], terms[2][k], terms[3][k], terms[4][k]];
        let bend = |series: [f64; TERMS]| series[1].abs() + series[2].abs() + series[3].abs() + series[4].abs();
        // No later term has more than five times its own size in the slope.
        let may_turn = |series: [f64; TERMS]| series[0].abs() < 5.0 * bend(series);
        let (rest, slack) = (Moved::of_series(sums), if may_turn(sums) { bend(sums) } else { 0.0 });
        Some(ChainMotion {
            moved: from_fn(|k| Moved::of_series(own(k))),
            rest,
            bounds: (rest.end.lesser(0.0) - slack, rest.end.greater(0.0) + slack),
            may_turn: slack > 0.0,
            element_turns: may_turn(own(0)),
            is_series: true,
            ledger_error: 0.0,
        })
    }

    /// How each capacitor would answer a current on its own, unless the loop ties them or the element leaks.
    #[inline]
    pub fn responses(&self, seconds: f64) -> Option<Responses<N>> {
        let gains = self.elastances.map(|elastance| elastance * seconds);
        let spans: [f64; N] = from_fn(|k| gains[k] * self.conductances[k]);
        let reach = total::<N>(from_fn(|k| if spans[k] > 1.0 { gains[k] / spans[k] } else { gains[k] }));
        (spans[0] == 0.0 && self.coupling.abs() * reach <= OPTIONS.linear.weak_coupling)
            .then(|| Responses(from_fn(|k| respond(gains[k], spans[k])), reach))
    }

    /// In closed form, with the change of the current taken as a straight line.
    #[inline]
    pub fn by_responses(&self, Responses(responses, reach): &Responses<N>) -> ChainMotion<N> {
        let (drift_end, drift_mean) = match responses.get(1 + POLARISATION).filter(|_| self.drift != 0.0) {
            Some((steady, (end, mean))) => {
                (self.drift * (0.5 * steady.end + end), self.drift * (0.5 * steady.mean + mean))
            }
            None => (0.0, 0.0),
        };
        let alone = |of: fn(&Moved) -> f64| total::<N>(from_fn(|k| of(&responses[k].0) * self.inflows[k]));
        let (mean, end) =
            (-self.coupling * (alone(|it| it.mean) + drift_mean), -self.coupling * (alone(|it| it.end) + drift_end));
        // That change moves the capacitors in turn, which takes a little off its mean.
        let tilt = 2.0 * (end - mean);
        let mean =
            mean - self.coupling * total(responses.map(|(steady, (_, tilted))| mean * steady.mean + tilt * tilted));
        let mut moved: [Moved; N] = from_fn(|k| {
            let steady = responses[k].0.times(self.inflows[k] + mean);
            let (tilted_end, tilted_mean) = responses[k].1;
            Moved { end: steady.end + tilt * tilted_end, mean: steady.mean + tilt * tilted_mean, ..steady }
        });
        let bound = |side: fn(f64, f64) -> f64| total(moved.map(|it| side(it.end, 0.0))) + side(drift_end, 0.0);
        let (bounds, ramp) = ((bound(f64::lesser), bound(f64::greater)), moved[0].end + drift_end);
        // The ramps of the element and the drift are counted in full. This is how far the pairs are from standing still.
        let spread = total::<N>(from_fn(|k| if k == 0 { 0.0 } else { (moved[k].end - moved[k].mean).abs() }));
        if let Some(polarisation) = moved.get_mut(1 + POLARISATION) {
            (polarisation.end, polarisation.mean) = (polarisation.end + drift_end, polarisation.mean + drift_mean);
        }
        let mean = total(moved.map(|it| it.mean));
        let (coupling, swing) = (self.coupling.abs(), bounds.1 - bounds.0);
        ChainMotion {
            rest: Moved { end: total(moved.map(|it| it.end)), mean, square: mean * mean + ramp * ramp / 12.0 },
            moved,
            bounds,
            may_turn: bounds.0 < 0.0 && bounds.1 > 0.0,
            element_turns: false,
            is_series: false,
            ledger_error: coupling * (spread * (swing + reach * self.current.abs()) + coupling * reach * swing * swing),
        }
    }
}

/// For each capacitor: its motion under one ampere, and its last and its mean change under a current that goes from
/// -½ to ½ A. Then the volts by which an ampere moves them all, at most.
pub struct Responses<const N: usize>([(Moved, (f64, f64)); N], f64);

/// `gain` is the change without a leak, and `spans` the step over the time constant.
#[inline]
fn respond(gain: f64, spans: f64) -> (Moved, (f64, f64)) {
    if spans <= OPTIONS.linear.series_span {
        let mut term = gain;
        let series = from_fn(|n| {
            let next = term * spans * (-1.0 / (n + 2) as f64);
            std::mem::replace(&mut term, next)
        });
        return (Moved::of_series(series), (gain * spans * (1.0 / 12.0), gain * (-1.0 / 12.0)));
    }
    let (inverse, share) = (1.0 / spans, share_faded(spans));
    let way = gain * inverse;
    let (faded, twice) = (spans * share, share * (1.0 - 0.5 * spans * share));
    let steady = Moved { end: way * faded, mean: way * (1.0 - share), square: way * way * (1.0 - 2.0 * share + twice) };
    let tilted = steady.mean - 0.5 * steady.end;
    (steady, (tilted, -tilted * inverse))
}

/// `(1 - exp(-x)) / x`.
#[inline]
pub fn share_faded(x: f64) -> f64 {
    if x < 0.01 {
        1.0 + x * (-0.5 + x * (1.0 / 6.0 + x * (-1.0 / 24.0 + x * (1.0 / 120.0 - x / 720.0))))
    } else if x < 40.0 {
        (1.0 - (-x).exp()) / x
    } else {
        1.0 / x
    }
}
