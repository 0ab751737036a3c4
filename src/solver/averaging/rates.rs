//! Mean rates: what a circuit does in each second of a cycle. Providers measure them, and the envelope consumes them.
//!
//! They are one flat vector, so that they can be interpolated and fitted without regard to what each entry means.

use std::ops::{Index, IndexMut, Range};

use multiversion::multiversion;

use crate::components::MAX_RC_PAIRS;
use crate::model::{ANALOG_CHANNELS, Interval, Level, Limit, Mode, Report, STATES, Status};
use crate::numerics::MinMax;
use crate::solver::options::{EnvelopeOptions, OPTIONS};

/// The most timers that may run on through a cycle, and the most statuses that the cycles of one regime may have.
pub const MAX_SLOW_TIMERS: usize = 5;
pub const MAX_STATUSES: usize = 24;

/// The places in the vector.
pub mod rate {
    use super::{ANALOG_CHANNELS, MAX_RC_PAIRS, MAX_SLOW_TIMERS, Range, STATES};

    const fn after(end: usize, count: usize) -> Range<usize> {
        end..end + count
    }

    pub const POWER_IN: usize = 0;
    pub const POWER_LOAD: usize = 1;
    /// Without what the storage loses by its mean voltages alone, which the envelope works out itself.
    pub const POWER_LOST: usize = 2;
    pub const POWER_METERED: usize = 3;
    pub const POWER_AVAILABLE: usize = 4;
    pub const STORAGE_CURRENT: usize = 5;
    /// Into the capacitor of a node that is cut off from the storage.
    pub const NODE_CURRENT: usize = 6;
    /// The current that passes through the node, in or out.
    pub const THROUGHPUT: usize = 7;
    /// How much the current falls for each volt of the slow voltage, by the tangents of the steps.
    pub const CONDUCTANCE: usize = 8;
    /// How far the slow voltage lay, on average, above where the probe began.
    pub const LEAD: usize = 9;
    /// Of the slowest part of the cycle.
    pub const FREQUENCY: usize = 10;
    /// What it costs to follow the cycle, in steps a second.
    pub const COST: usize = 11;
    /// The temperature that the junction tends to at the start of a cycle, and how much higher it gets within one.
    pub const TEMP_TARGET: usize = 12;
    pub const TEMP_RIPPLE: usize = 13;
    pub const V_BAT_MIN: usize = 14;
    pub const V_BAT_MAX: usize = 15;
    pub const V_NODE_MIN: usize = 16;
    pub const V_NODE_MAX: usize = 17;
    /// How far the storage's level falls below both ends of a cycle, and rises above them. For an orbit they are the
    /// lowest and the highest level themselves.
    pub const LEVEL_MIN: usize = 18;
    pub const LEVEL_MAX: usize = 19;
    /// The chip's sample-and-hold.
    pub const HELD: usize = 20;
    /// What the storage leaks beyond the leak at the level that a cycle begins and ends with.
    pub const RIPPLE_LEAK: usize = 21;
    /// The input capacitor's voltage at the start of a cycle.
    pub const V_INPUT: usize = 22;
    /// A fast polarisation at the start of a cycle.
    pub const V_POLARISATION: usize = 23;
    /// How far each pair's state at the start of a cycle lies above where the mean current alone would take it.
    pub const PAIR_OFFSETS: Range<usize> = after(24, MAX_RC_PAIRS);
    /// How fast each of [`Signature::timers`](super::Signature::timers) counts.
    pub const TIMERS: Range<usize> = after(PAIR_OFFSETS.end, MAX_SLOW_TIMERS);
    /// See [`Excursion::travel`](crate::solver::output::Excursion::travel).
    pub const TRAVEL: Range<usize> = after(TIMERS.end, STATES);
    /// The means of the channels. Those of the charge and the junction are counted from the state's own value.
    pub const CHANNELS: Range<usize> = after(TRAVEL.end, ANALOG_CHANNELS);

    /// The rest of the vector has a row for each number `k`, so that it can end after the last status, load and part.
    const fn row(k: usize) -> usize {
        CHANNELS.end + 5 * k
    }

    /// The share of the time in the regime's status number `k`.
    pub const fn share(k: usize) -> usize {
        row(k)
    }

    /// How often that status begins.
    pub const fn entries(k: usize) -> usize {
        row(k) + 1
    }

    /// The power of load number `k`, where there are several.
    pub const fn load_power(k: usize) -> usize {
        row(k) + 2
    }

    /// How often an outage of that load begins.
    pub const fn outages(k: usize) -> usize {
        row(k) + 3
    }

    /// The power lost in part number `k` of the board, where that is asked for.
    pub const fn part_loss(k: usize) -> usize {
        row(k) + 4
    }
}

/// The modes, faults, pins and switches that occur in a cycle, each as one bit. The limits are left out.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Kind(u128);

impl Kind {
    pub fn of(statuses: impl IntoIterator<Item = Status>) -> Self {
        let bits = |Status { chip, unserved, protector_open, switch_open, .. }| {
            // A sample of the source is part of the charge that it interrupts.
            let mode = if chip.mode == Mode::Sampling { Mode::Charge } else { chip.mode };
            let [first, second] = chip.pins.map(|pin| pin == Level::High);
            let flags = [first, second, protector_open, switch_open].into_iter();
            let flags = flags.fold(u32::from(unserved), |bits, flag| bits << 1 | u32::from(flag));
            let conditions = Report { mode, limit: Limit::None, ..chip }.conditions();
            u128::from(conditions) << 64 | u128::from(flags) << 32 | u128::from(!flags)
        };
        Self(statuses.into_iter().map(bits).fold(0, |all, bits| all | bits))
    }

    pub fn with(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }

    pub fn includes(self, other: Self) -> bool {
        self.0 & other.0 == other.0
    }
}

/// What must be the same for two sets of rates to lie on one smooth function.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
#[allow(clippy::struct_excessive_bools)]
pub struct Signature {
    pub kind: Kind,
    /// One bit for each of the chip's timers that runs on through the cycle.
    pub timers: u32,
    /// Whether the node is cut off from the storage throughout. The *slow voltage* is then the node's, and otherwise
    /// the storage's rest voltage.
    pub is_isolated: bool,
    /// Whether the source offers power without limit. [`rate::POWER_AVAILABLE`] is then 0.
    pub is_unlimited: bool,
    /// Whether the cycle repeats exactly. If not, a rare status may be in one probe and miss from the next by chance.
    pub is_exact: bool,
    /// Whether a full cell's polarisation settles within one cycle. It is then a fast state like the node's voltage:
    /// the rates tell its value, and the slow voltage leaves it out.
    pub has_fast_polarisation: bool,
}

impl Signature {
    /// Whether one step of the envelope may go from these rates to `other`.
    pub fn is_compatible(self, other: Self) -> bool {
        Self { kind: other.kind, ..self } == other
    }
}

/// The vector is kept in blocks of this many places, which fill vector registers without a remainder.
const BLOCK: usize = 8;
type Block = [f64; BLOCK];

#[derive(Debug, Clone)]
pub struct Rates {
    /// The places beyond its end are 0.
    values: Vec<Block>,
    /// The number of statuses in use.
    pub statuses: usize,
    pub signature: Signature,
    /// See [`Status::conditions`].
    pub conditions: u64,
    /// The slow voltages, and the junction's temperatures, between which no guard is known to lie.
    pub v_guards: Interval,
    pub temp_guards: Interval,
    /// The slow voltages between which there is sure to be no guard. Unlike `v_guards`, it is narrow if little is known.
    pub v_clear: Interval,
    /// Their estimated error, in tolerances.
    pub error: f64,
}

/// What the run has shown so far, which decides which errors matter.
#[derive(Debug, Clone, Copy)]
pub struct Floors {
    /// The smallest power and current that errors are relative to. What is far below the run's means counts for little.
    pub power: f64,
    pub current: f64,
    /// The share of the run in which statuses have alternated. The less that is, the less their shares matter.
    pub alternating: f64,
    /// The extremes of the battery's voltage. Only a cycle that goes beyond them changes a result.
    pub v_bat: Interval,
    /// The same for the junction's highest temperature.
    pub temp_junction: f64,
    /// The factor by which the errors of cached rates are expected to cancel in the run's totals.
    pub cancellation: f64,
}

impl Default for Floors {
    fn default() -> Self {
        Self {
            power: 0.0,
            current: 0.0,
            alternating: 1.0,
            v_bat: Interval::EMPTY,
            temp_junction: f64::NEG_INFINITY,
            cancellation: 1.0,
        }
    }
}

impl Rates {
    pub const ZERO: Self = Self {
        values: Vec::new(),
        statuses: 0,
        signature: Signature {
            kind: Kind(0),
            timers: 0,
            is_isolated: false,
            is_unlimited: false,
            is_exact: false,
            has_fast_polarisation: false,
        },
        conditions: 0,
        v_guards: Interval::OPEN,
        temp_guards: Interval::OPEN,
        v_clear: Interval::EMPTY,
        error: 0.0,
    };

    /// Makes room for this many rows at once, so that writing them moves nothing.
    pub fn with_rows(rows: usize) -> Self {
        Self { values: vec![[0.0; BLOCK]; rate::share(rows).div_ceil(BLOCK)], ..Self::ZERO }
    }

    /// Makes it at least as long as `other`.
    #[inline]
    fn cover(&mut self, other: &Self) {
        self.statuses = self.statuses.max(other.statuses);
        if self.values.len() < other.values.len() {
            self.grow(other.values.len());
        }
    }

    #[inline(never)]
    fn grow(&mut self, blocks: usize) {
        self.values.resize(blocks, [0.0; BLOCK]);
    }

    #[inline]
    pub fn add_scaled(&mut self, factor: f64, other: &Self) {
        #[multiversion(targets("x86_64+avx2"))]
        fn add(sums: &mut [Block], factor: f64, terms: &[Block]) {
            for (sum, term) in sums.iter_mut().zip(terms) {
                *sum = std::array::from_fn(|k| sum[k] + factor * term[k]);
            }
        }
        self.cover(other);
        add(&mut self.values, factor, &other.values);
    }

    /// Adds `factor` times the change from `from` to `to`.
    #[inline]
    pub fn add_change(&mut self, factor: f64, from: &Self, to: &Self) {
        self.cover(from);
        self.cover(to);
        for (place, sum) in self.values.iter_mut().enumerate() {
            let [from, to] = [from, to].map(|rates| rates.values.get(place).unwrap_or(&[0.0; BLOCK]));
            *sum = std::array::from_fn(|k| sum[k] + factor * (to[k] - from[k]));
        }
    }

    /// Takes from `other` all that is no mean over time, and so cannot be mixed: its extremes and the like.
    pub fn take_levels_of(&mut self, other: &Self) {
        let levels = [rate::LEAD, rate::FREQUENCY, rate::TEMP_RIPPLE, rate::V_INPUT].into_iter();
        levels.chain(rate::V_BAT_MIN..=rate::HELD).for_each(|place| self[place] = other[place]);
        (self.signature, self.conditions) = (other.signature, other.conditions);
    }

    /// One bit for each status that takes a share of the time which no window could miss.
    pub fn main_statuses(&self) -> u32 {
        (0..self.statuses).filter(|&k| self[rate::share(k)] > OPTIONS.probe.rare_share).map(|k| 1 << k).sum()
    }

    /// Whether they hold for a chip whose sample-and-hold is at `held`. An exact cycle that a timer will end lies
    /// between two samples, and depends on the last one. So does any exact cycle while that sample `is_stale`.
    #[inline]
    pub fn suit(&self, held: f64, is_stale: bool) -> bool {
        let is_between_samples = self.signature.is_exact && (is_stale || self.signature.timers != 0);
        !is_between_samples || (self[rate::HELD] - held).abs() <= OPTIONS.cache.held_share * held
    }

    /// The current that moves the slow voltage.
    #[inline]
    pub fn slow_current(&self) -> f64 {
        self[if self.signature.is_isolated { rate::NODE_CURRENT } else { rate::STORAGE_CURRENT }]
    }

    #[inline]
    pub fn period(&self) -> f64 {
        1.0 / self[rate::FREQUENCY].greater(1e-30)
    }

    /// The power that passes through the circuit.
    #[inline]
    pub fn power(&self) -> f64 {
        let [given, load, lost] = [rate::POWER_IN, rate::POWER_LOAD, rate::POWER_LOST].map(|k| self[k].abs());
        given.greater(load + lost)
    }

    /// How far `other` lies from these rates, in tolerances.
    pub fn distance(&self, other: &Self, floors: Floors) -> f64 {
        const TOLERANCES: EnvelopeOptions = OPTIONS.envelope;
        let gap = |k: usize| (self[k] - other[k]).abs();
        let power = self.power().greater(other.power()).greater(floors.power) + f64::MIN_POSITIVE;
        let current = self[rate::THROUGHPUT].greater(other[rate::THROUGHPUT]).greater(floors.current) + 1e-15;
        let flows = [
            gap(rate::POWER_IN).greater(gap(rate::POWER_LOAD)).greater(gap(rate::POWER_LOST)) / power,
            gap(rate::POWER_AVAILABLE) / self[rate::POWER_AVAILABLE].greater(power),
            gap(rate::STORAGE_CURRENT).greater(gap(rate::NODE_CURRENT)) / current,
        ];
        let statuses = self.statuses.max(other.statuses);
        let shares = floors.alternating * (0..statuses).map(rate::share).map(gap).fold(0.0, f64::greater);
        let shares = rate::TIMERS.map(gap).fold(shares, f64::greater);
        (flows.into_iter().fold(0.0, f64::greater) / TOLERANCES.flow_tolerance)
            .greater(shares / TOLERANCES.share_tolerance)
            .greater(gap(rate::TEMP_TARGET) / TOLERANCES.junction_tolerance)
            .greater(self.distance_of_extremes(other, floors))
    }

    /// The same for a `fit` through several probes, whose errors in the flows partly cancel over a run.
    pub fn miss_of_fit(&self, fit: &Self, floors: Floors) -> f64 {
        (self.distance(fit, floors) / floors.cancellation).greater(self.distance_of_extremes(fit, floors))
    }

    /// The same for the extremes that they would add to the run.
    pub fn distance_of_extremes(&self, other: &Self, floors: Floors) -> f64 {
        let low = |rates: &Self| rates[rate::V_BAT_MIN].lesser(floors.v_bat.low);
        let high = |rates: &Self| rates[rate::V_BAT_MAX].greater(floors.v_bat.high);
        let volts = (low(self) - low(other)).abs().greater((high(self) - high(other)).abs());
        let volts = volts / self[rate::V_BAT_MAX].abs().greater(1.0);
        let peak = |rates: &Self| (rates[rate::TEMP_TARGET] + rates[rate::TEMP_RIPPLE]).greater(floors.temp_junction);
        let kelvin = (peak(self) - peak(other)).abs();
        (volts / OPTIONS.envelope.voltage_tolerance).greater(kelvin / OPTIONS.envelope.peak_tolerance)
    }
}

impl Index<usize> for Rates {
    type Output = f64;

    #[inline]
    fn index(&self, place: usize) -> &f64 {
        self.values.as_flattened().get(place).unwrap_or(&0.0)
    }
}

impl IndexMut<usize> for Rates {
    #[inline]
    fn index_mut(&mut self, place: usize) -> &mut f64 {
        if place / BLOCK >= self.values.len() {
            self.grow(place / BLOCK + 1);
        }
        &mut self.values.as_flattened_mut()[place]
    }
}

/// What a provider or the cache says of one point.
#[derive(Debug, Clone)]
pub enum Answer {
    Rates(Rates),
    /// The circuit leaves the cycle there. On its way it meets these [`Status::conditions`].
    Leaves {
        conditions: u64,
    },
    /// Finding out would cost more than the budget allows.
    Unknown,
}

impl Answer {
    /// Makes the junction `kelvin` warmer.
    #[inline]
    pub fn warm(&mut self, kelvin: f64) {
        if let Self::Rates(rates) = self {
            rates[rate::TEMP_TARGET] += kelvin;
        }
    }
}
