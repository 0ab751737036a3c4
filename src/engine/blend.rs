//! Passes many periods of a fast input in one step, as the mean of its phases.
//!
//! A node that is lumped with a slow storage sees only the rest voltage, which hardly moves within a period. So the
//! mean of the phases is a circuit like any other, and needs no laps. Laps and leaps take what is left: timers that
//! expire, thresholds as they are passed, and ripples that matter.

use std::array::from_fn;

use super::Chip;
use super::leap::Checkpoint;
use super::network::{Network, Swing};
use super::round::{Mean, Round, rate};
use super::run::Run;
use super::state::Analog;
use super::trace::HEAT_TOLERANCE;
use super::watch::Window;
use crate::error::Result;
use crate::math::{Dual, Instant, Order, Wave};

/// Fewer periods are cheaper to follow.
pub const LEAST_PERIODS: f64 = 3.0;
/// A period may last this share of the fastest time constant.
const MOST_SPANS: f64 = 0.5;
/// What the ripple's first order leaves out may be this many volts.
const RIPPLE_DOUBT: f64 = 2e-5;
/// At the far end the current may miss its tangent by the first of these shares of the throughput, and the mean of a
/// power may be off by the second of the powers that pass.
const CURRENT_TOLERANCE: f64 = 3e-4;
const POWER_TOLERANCE: f64 = 1e-3;
const MOST_LENIENCE: f64 = 10.0;
/// A junction that nothing samples may be off by this share of its way to a threshold or record, up to the second.
const JUNCTION_SHARE: f64 = 0.5;
const MOST_JUNCTION_ERROR: f64 = 2.0;
const ATTEMPTS: usize = 8;

#[derive(Clone, Copy, PartialEq)]
pub enum Blended {
    /// It has gone on, and may go on further.
    Freely,
    /// It has gone on to within a period of a threshold.
    ToThreshold,
    /// A threshold is too near.
    NotYet,
    /// This cycle is not such a one.
    Unfit,
}

/// When to try a blend within one ride, and when to leave it to leaps.
pub struct Blending {
    /// The laps to run before the next try.
    wait: u32,
    failures: u32,
}

impl Blending {
    /// A threshold takes this many laps to pass, and a start-up as many.
    const PATIENCE: u32 = 4;

    pub fn new(is_possible: bool) -> Self {
        if is_possible { Self { wait: 0, failures: 0 } } else { Self { wait: u32::MAX, failures: u32::MAX } }
    }

    pub fn is_due(&mut self) -> bool {
        let is_due = self.wait == 0;
        self.wait = self.wait.saturating_sub(1);
        is_due
    }

    pub fn note(&mut self, outcome: Blended) {
        (self.wait, self.failures) = match outcome {
            Blended::Freely => (0, 0),
            Blended::ToThreshold => (1, 0),
            Blended::NotYet if self.failures + 1 < Self::PATIENCE => (0, self.failures + 1),
            Blended::Unfit if self.failures == 0 => (0, Self::PATIENCE - 1),
            _ => (self.failures.saturating_sub(Self::PATIENCE), (2 * self.failures).clamp(Self::PATIENCE, 1 << 20)),
        };
    }

    pub fn has_given_up(&self) -> bool {
        self.failures >= Self::PATIENCE
    }
}

/// The mean motion over `count` periods, as it is seen at the start of each.
pub struct Blend<'a, C: Chip> {
    pub round: &'a Round<C>,
    pub mean: &'a Mean,
    pub network: &'a Network,
    pub swing: &'a Swing,
    pub count: f64,
    /// The round where the rest voltage has moved furthest, and by how much, unless nothing bends.
    pub far: Option<(&'a Mean, f64)>,
    /// The least and the most change of the rest voltage.
    pub travel: Window,
    pub warming: &'a Wave,
    pub level_per_volt: f64,
}

/// The parabola through a rate's two ends that has about its mean between them.
#[derive(Clone, Copy)]
pub struct Arch {
    start: f64,
    pub chord: f64,
    /// It lies `bulge · u (1 - u)` above the chord at the share `u` of the way.
    bulge: f64,
    way: f64,
    /// How far that mean may be off.
    doubt: f64,
}

impl Arch {
    /// From the tangents at 0 and at `x`, or from the first alone.
    #[inline]
    pub fn new(near: Dual, far: Option<(Dual, f64)>) -> Self {
        let straight = Self { start: near.value, chord: near.slope, bulge: 0.0, way: 1.0, doubt: 0.0 };
        let Some((far, x)) = far else { return straight };
        let rise = far.value - near.value;
        let (first, second) = (near.slope * x - rise, rise - far.slope * x);
        // Their harmonic mean also suits the logarithm with which a panel leaves its knee.
        let (bulge, doubt) = if first * second > 0.0 {
            let bulge = 2.0 * first * second / (first + second);
            (bulge, (first * second).sqrt() - bulge.abs())
        } else {
            (0.0, first.abs() + second.abs())
        };
        Self { chord: rise / x, bulge, way: x, doubt: doubt / 12.0, ..straight }
    }

    /// Its value, given the change of the rest voltage and its square, or its mean, given theirs.
    #[inline]
    pub fn at(&self, (x, square): (f64, f64)) -> f64 {
        self.start + self.chord * x + self.bulge * (x - square / self.way) / self.way
    }
}

impl<C: Chip> Run<'_, C> {
    /// Goes on from a settled state by up to `most` periods, and to `horizon` at most.
    pub(super) fn blend(&mut self, period: f64, most: f64, horizon: Instant) -> Result<Blended> {
        let Some(element) = self.frame.element().filter(|_| self.may_coast()) else { return Ok(Blended::Unfit) };
        let pairs = self.circuit.storage.pairs();
        let own_rate = pairs.iter().map(|pair| pair.conductance * pair.elastance).fold(0.0, f64::greater);
        let own_spans = period * own_rate.greater(element.conductance * element.elastance);
        let first_phase = self.schedule.next_edge.since(self.state.time);
        if own_spans > MOST_SPANS || self.state.machine.next_due() <= first_phase {
            return Ok(Blended::Unfit);
        }
        let elastance = element.elastance + pairs.iter().map(|pair| pair.elastance).sum::<f64>();
        let (checkpoint, mut round) = (self.checkpoint(), self.round.take().unwrap_or_else(|| Box::new(Round::new())));
        let mut outcome = Blended::Unfit;
        if let Some(mean) = self.survey_round(period, elastance, &mut round) {
            let spans = own_spans + period * mean.most_coupling * elastance;
            let doubt = round.charge.height() * elastance * spans;
            let heat_doubt = round.junction.height() * (period / self.fixtures.junction.time_constant).lesser(1.0);
            if spans <= MOST_SPANS
                && doubt <= RIPPLE_DOUBT
                && doubt * mean.rates.flows[rate::CURRENT].slope.abs() <= CURRENT_TOLERANCE * mean.throughput
                && heat_doubt <= HEAT_TOLERANCE
            {
                outcome = self.blend_round(&round, &mean, most, horizon);
            }
        }
        self.round = Some(round);
        self.leave_blend(outcome, &checkpoint).map(|()| outcome)
    }

    fn leave_blend(&mut self, outcome: Blended, checkpoint: &Checkpoint<C>) -> Result<()> {
        if matches!(outcome, Blended::NotYet | Blended::Unfit) { self.restore(checkpoint) } else { self.count_step() }
    }

    /// Finds how many periods are accurate and meet no threshold, and books them.
    fn blend_round(&mut self, round: &Round<C>, mean: &Mean, most: f64, horizon: Instant) -> Blended {
        let (start, storage, period) = (&round.phases[0].state, self.circuit.storage, round.period);
        let (stretch, current) = (self.frame.stretch, mean.rates.flows[rate::CURRENT]);
        let network = Network::new(None, self.frame.element(), storage.pairs(), -current.slope);
        let leak = |k: usize| {
            let pair = storage.pairs()[k];
            pair.conductance * (start.analog.v_pairs[k] + round.charge.mean * pair.elastance)
        };
        let inflows = network.spread(0.0, current.value - stretch.leak_current, |k| current.value - leak(k));
        let (drives, level_per_volt) = (network.to_modes(&inflows), stretch.farads * stretch.level_per_coulomb);
        let (low, high) = storage.limits(self.segment);
        let levels = Window {
            low: (low - start.analog.level) / level_per_volt,
            high: (high - start.analog.level) / level_per_volt,
        };
        let mut count = most.lesser(timers_allow(round)).lesser(network.longest_step() / period).floor();
        let (mut reach, mut outcome, mut swing) = (mean.reach, Blended::Freely, Swing::default());
        for _ in 0..3 * ATTEMPTS {
            if count < LEAST_PERIODS || !reach.holds(0.0, 0.0) {
                return Blended::NotYet;
            }
            network.respond(count * period, |m| [drives[m], 0.0, 0.0], &mut swing);
            let exits =
                [(&swing.rest, reach), (&swing.volts[0], levels)].map(|(wave, window)| exit(&swing, wave, window));
            if exits[0].lesser(exits[1]) < 1.0 {
                let is_threshold = exits[1] < exits[0] || reach.holds(mean.reach.low, mean.reach.high);
                outcome = if is_threshold { Blended::ToThreshold } else { Blended::Freely };
                count = (exits[0].lesser(exits[1]) * count).floor().lesser(count - 1.0);
                continue;
            }
            let (travel, (s, x)) = travel(&swing);
            let mut far = None;
            if !mean.is_flat && x.abs() > 1e-6 {
                let moved = Self::analog_at(start.analog, &network, &swing, s, level_per_volt);
                far = self.revisit_round((round, mean.throughput), &moved, x).filter(|far| far.reach.holds(0.0, 0.0));
                if far.is_none() {
                    reach = reach.within(-0.6 * x.abs(), 0.6 * x.abs());
                    continue;
                }
            }
            let target = Arch::new(
                mean.rates.flows[rate::JUNCTION],
                far.as_ref().map(|far| (far.rates.flows[rate::JUNCTION], x)),
            );
            let spans = count * period / self.fixtures.junction.time_constant;
            let pull = target.start - start.analog.temp_junction - round.junction.mean;
            let forcing = swing.rest.times(target.chord).offset(pull).times(spans);
            let warming = swing.basis.respond(-spans, &forcing);
            let (temp, (low, high)) = (start.analog.temp_junction, swing.basis.bounds(&warming));
            let temps = Window {
                low: mean.temps.low - temp - round.junction.low,
                high: mean.temps.high - temp - round.junction.high,
            };
            let s = exit(&swing, &warming, temps);
            if s < 1.0 {
                (count, outcome) = ((s * count).floor().lesser(count - 1.0), Blended::ToThreshold);
                continue;
            }
            let record = if self.wants_summary { self.tally.extremes.temp_junction_max - temp } else { f64::INFINITY };
            let room = if self.recorder.is_active() {
                0.0
            } else {
                (temps.high.lesser(record) - high).lesser(low - temps.low)
            };
            let allowed_heat = (JUNCTION_SHARE * room).clamp(HEAT_TOLERANCE, MOST_JUNCTION_ERROR);
            // A short part of the way counts for little in the totals, but its samples count in full.
            let lenience = if self.recorder.is_active() { 0.1 } else { (most / count).sqrt().lesser(MOST_LENIENCE) };
            let error = far.as_ref().map_or(0.0, |far| {
                error(mean, far, x, lenience).greater((0.25 * target.bulge.abs() + target.doubt) / allowed_heat)
            });
            if error <= 1.0 {
                let (far, warming) = (far.as_ref().map(|far| (far, x)), &warming);
                let (network, swing) = (&network, &swing);
                self.book_blend(
                    &Blend { round, mean, network, swing, count, far, travel, warming, level_per_volt },
                    horizon,
                );
                return outcome;
            }
            let shorter = x.abs() * (0.7 / error.sqrt()).greater(0.1);
            reach = reach.within(-shorter, shorter);
        }
        Blended::Unfit
    }

    /// The storage at the fraction `s` of a swing.
    pub(super) fn analog_at(start: Analog, network: &Network, swing: &Swing, s: f64, level_per_volt: f64) -> Analog {
        let at = |wave: &Wave| if s == 1.0 { swing.basis.end(wave) } else { swing.basis.value(wave, s) };
        let v_pairs = from_fn(|k| start.v_pairs[k] + if k + 1 < network.len { at(&swing.volts[k + 1]) } else { 0.0 });
        Analog { level: start.level + at(&swing.volts[0]) * level_per_volt, v_pairs, ..start }
    }
}

/// How many periods the timers that run on through them are sure not to expire in.
fn timers_allow<C: Chip>(round: &Round<C>) -> f64 {
    let timers = round.end.machine.timers.as_ref().iter().zip(round.phases[0].state.machine.timers.as_ref());
    let periods = timers.filter_map(|(timer, earlier)| {
        timer.counted_since(earlier).filter(|&counted| counted > 0.0).map(|counted| timer.left() / counted)
    });
    periods.fold(f64::INFINITY, f64::lesser)
}

/// The fraction of a swing at which `wave` first leaves `window`, or 1.
#[inline]
fn exit(swing: &Swing, wave: &Wave, window: Window) -> f64 {
    let (low, high) = swing.basis.bounds(wave);
    let first = |margin: Wave, way: f64| {
        if way <= 0.0 { 0.0 } else { swing.basis.first_zero(&margin, 1e-9 * way).unwrap_or(1.0) }
    };
    let falls = if low < window.low { first(wave.offset(-window.low), -window.low) } else { 1.0 };
    falls.lesser(if high > window.high { first(wave.times(-1.0).offset(window.high), window.high) } else { 1.0 })
}

/// What the rest voltage stays within, and where and what its largest change is.
#[inline]
fn travel(swing: &Swing) -> (Window, (f64, f64)) {
    let (mut travel, mut furthest) = (Window { low: 0.0, high: 0.0 }, (1.0, 0.0_f64));
    swing.basis.visit_turns(&swing.rest, |s, x| {
        travel = Window { low: travel.low.lesser(x), high: travel.high.greater(x) };
        furthest = if x.abs() > furthest.1.abs() { (s, x) } else { furthest };
        false
    });
    (travel, furthest)
}

/// In tolerances: how far the current lies from its tangent at `x`, and the powers from their parabolas on the way.
fn error(near: &Mean, far: &Mean, x: f64, lenience: f64) -> f64 {
    let (flows, ends) = (&near.rates.flows, &far.rates.flows);
    let powers = [rate::POWER_IN, rate::POWER_LOAD, rate::POWER_LOST];
    let gross = powers.map(|k| flows[k].value.abs() + ends[k].value.abs()).into_iter().sum::<f64>() / 4.0;
    let twist = |k: usize| Arch::new(flows[k], Some((ends[k], x))).doubt / lenience;
    let missed = (ends[rate::CURRENT].value - flows[rate::CURRENT].after(x)).abs();
    let power = powers.map(twist).into_iter().fold(0.0, f64::greater) / (POWER_TOLERANCE * gross + f64::MIN_POSITIVE);
    let error = power + missed / (CURRENT_TOLERANCE * near.throughput.lesser(far.throughput) + 1e-13);
    if error.is_nan() { f64::INFINITY } else { error }
}
