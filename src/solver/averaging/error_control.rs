//! The run's error estimate, and how much error it can still afford.

use super::rates::{Floors, Rates, rate};
use crate::model::Interval;
use crate::numerics::MinMax;
use crate::solver::options::{EnvelopeOptions, OPTIONS};
use crate::solver::output::Accumulator;

const ENVELOPE: EnvelopeOptions = OPTIONS.envelope;

pub struct ErrorControl {
    /// The estimated error of the run's energies.
    pub joules: f64,
    pub floors: Floors,
    /// The seconds in which statuses have alternated.
    pub alternating_seconds: f64,
    /// Whether a step has been taken whose error the estimate may miss: see `EnvelopeStep::is_uncertain`.
    pub is_uncertain: bool,
    /// The most joules that the storage has been moved by within the boundary layer of a sliding mode.
    pub layer_joules: f64,
    /// The number of edges at which the phase of an oscillation has been checked.
    pub phase_checks: u32,
    /// The share of the time tolerance that is granted. It falls as the error nears its limit.
    leniency: f64,
    /// The seconds of the run that are done, and all of them.
    done: f64,
    duration: f64,
}

impl ErrorControl {
    /// For a run in which the inputs take this many `readings`.
    pub fn new(duration: f64, readings: f64) -> Self {
        let cancellation = (readings / OPTIONS.cache.alike_readings).sqrt().clamp(1.0, OPTIONS.cache.max_cancellation);
        Self {
            joules: 0.0,
            floors: Floors { cancellation, ..Floors::default() },
            alternating_seconds: 0.0,
            is_uncertain: false,
            layer_joules: 0.0,
            phase_checks: 0,
            leniency: 1.0,
            done: 0.0,
            duration,
        }
    }

    /// The share of the run that is done.
    pub fn progress(&self) -> f64 {
        self.done / self.duration
    }

    /// Takes in what the run has shown so far.
    pub fn update(&mut self, Accumulator { totals, extremes, .. }: &Accumulator) {
        self.done = totals.seconds;
        let share = if totals.seconds > 0.0 { ENVELOPE.floor_share / totals.seconds } else { 0.0 };
        let expected = totals.energy_throughput() * (ENVELOPE.early_share / self.progress()).greater(1.0);
        let used = self.joules / (ENVELOPE.lenient_error * expected);
        self.leniency = 1.0_f64.lesser(2.0 - used).greater(ENVELOPE.min_leniency);
        self.floors = Floors {
            power: share * totals.energy_throughput(),
            current: share * totals.throughput,
            alternating: (ENVELOPE.min_alternating / self.floors.cancellation)
                .greater(self.alternating_seconds / totals.seconds)
                .lesser(1.0),
            v_bat: Interval { low: extremes.v_bat_min, high: extremes.v_bat_max },
            temp_junction: extremes.temp_junction_max,
            cancellation: self.floors.cancellation,
        };
    }

    /// The floors as they will be after a step of `seconds`, if next to nothing flows in it.
    pub fn floors_after(&self, seconds: f64) -> Floors {
        let (floors, share) = (self.floors, self.done / (self.done + seconds).greater(f64::MIN_POSITIVE));
        Floors {
            power: share * floors.power,
            current: share * floors.current,
            alternating: 1.0 - share * (1.0 - floors.alternating),
            ..floors
        }
    }

    fn mean_power(&self) -> f64 {
        self.floors.power / ENVELOPE.floor_share
    }

    /// For how many seconds in a step these rates may be wholly wrong. That is how closely a jump of them is located.
    pub fn time_tolerance(&self, rates: &Rates) -> f64 {
        // Where more power flows than on average, the same error in the energies takes less time.
        self.leniency
            * self.floors.cancellation
            * ENVELOPE.time_tolerance
            * self.duration
            * (self.mean_power() / rates.power()).min(1.0)
    }

    /// The coulombs that do not matter to the whole run, by its mean current so far, or by these rates for `seconds`.
    pub fn charge_tolerance(&self, rates: &Rates, seconds: f64) -> f64 {
        let expected = self.duration * self.floors.current / ENVELOPE.floor_share;
        ENVELOPE.narrow_throughput * expected.greater(seconds * rates[rate::THROUGHPUT])
    }

    /// Whether it does not matter if the share `spoilt` of the energy at these rates is wrong.
    pub fn may_ignore(&self, spoilt: f64, rates: &Rates) -> bool {
        let power = rates.power().greater(rates[rate::POWER_AVAILABLE]);
        spoilt * (power / self.mean_power()).min(1.0) <= ENVELOPE.max_remembered * self.floors.cancellation
    }
}
