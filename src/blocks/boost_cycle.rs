//! The pulses of a boost converter, one by one and in bursts.

use super::boost::{Boost, PULSES_PER_LEVEL};
use super::boost_input::Pump;
use super::cycle::{Cycle, MAX_RAMPS, Ramp};
use super::loops::INPUT_DROOP;
use crate::components::Curve;
use crate::numerics::Dual;

/// A longer burst is shown by the pulses of its highest level alone.
const MAX_PULSES: usize = MAX_RAMPS / 2 - 1;

/// The pulses of a converter that nothing but its input holds back.
#[derive(Debug, Clone, Copy)]
pub struct PulseTrain {
    /// The rise and the fall of a pulse at each level.
    levels: [[Ramp; 2]; 3],
    v_in: f64,
    v: f64,
    /// The means through the inductor and into the node.
    i_in: f64,
    pub i_out: f64,
}

/// Pulses back to back, with their length and the charge that they take from the input.
#[derive(Debug, Default)]
struct Burst {
    ramps: Vec<Ramp>,
    seconds: f64,
    charge: f64,
}

impl Pump {
    /// The input's voltage and current under whichever of the converter's limits allows least.
    pub fn settled(&self, source: &Curve) -> (f64, f64) {
        let at_floor = source.capacity(Dual::fixed(self.v_floor), INPUT_DROOP).value;
        let most = source.capacity(Dual::ZERO, self.r_least).value;
        if at_floor <= most.min(self.i_most) {
            (self.v_floor + at_floor * INPUT_DROOP, at_floor)
        } else if most <= self.i_most {
            (most * self.r_least, most)
        } else {
            (source.voltage(Dual::fixed(self.i_most)).value, self.i_most)
        }
    }
}

impl Boost {
    /// None if the input leaves nothing for the node.
    pub fn train(&self, v_in: f64, i_pump: f64, v: f64) -> Option<PulseTrain> {
        let (i_in, fixed) = (i_pump - self.i_input, Dual::fixed);
        let i_out = Some(self.output(fixed(v_in), fixed(i_pump), fixed(v)).value).filter(|&i| i > 0.0)?;
        let r_low = self.r_rising(fixed(v)).value - self.r_inductor;
        let r_high = self.r_falling(fixed(v)).value - self.r_inductor;
        let levels = std::array::from_fn(|level| {
            let pulse = self.pulse(fixed(v_in), fixed(self.i_peak[level]), fixed(v));
            // Pulses of the highest level that would overlap are cut short, and the current no longer returns to zero.
            let overlap = if level == 2 { (2.0 * i_in / pulse.i_peak.value).max(1.0) } else { 1.0 };
            let swing = pulse.i_peak.value / overlap;
            let valley = if overlap > 1.0 { i_in - 0.5 * swing } else { 0.0 };
            let (peak, flux) = (valley + swing, self.inductance * swing);
            let (rising, falling) = (flux / pulse.v_rise.value, flux / pulse.v_fall.value);
            let rise = Ramp {
                seconds: rising,
                i_inductor: (valley, peak),
                v_switch: (valley * r_low, peak * r_low),
                delivered: 0.0,
            };
            let fall = Ramp {
                seconds: falling,
                i_inductor: (peak, valley),
                v_switch: (v + peak * r_high, v + valley * r_high),
                // The rest pays for the pulse.
                delivered: i_out * (rising + falling) / (i_in * falling),
            };
            [rise, fall]
        });
        Some(PulseTrain { levels, v_in, v, i_in, i_out })
    }
}

impl Burst {
    fn push(&mut self, pulse: [Ramp; 2]) {
        for ramp in pulse {
            self.seconds += ramp.seconds;
            self.charge += ramp.seconds * ramp.i_inductor.0.midpoint(ramp.i_inductor.1);
            self.ramps.push(ramp);
        }
    }
}

impl PulseTrain {
    /// Pulses that climb from the level `first` until `is_over`.
    fn burst(&self, first: usize, is_over: impl Fn(&Burst) -> bool) -> Burst {
        let mut burst = Burst::default();
        for count in 0..MAX_PULSES {
            burst.push(self.levels[(first + count / PULSES_PER_LEVEL).min(2)]);
            if is_over(&burst) {
                return burst;
            }
        }
        let mut endless = Burst::default();
        endless.push(self.levels[2]);
        endless
    }

    /// A burst that takes `charge` from the input's capacitor, against `i_in` from the source. It starts one level
    /// below that at which the last has ended (SLUSAH0F figure 23).
    fn input_burst(&self, charge: f64, i_in: f64) -> Burst {
        let is_over = |burst: &Burst| burst.charge - i_in * burst.seconds >= charge;
        let from_lowest = self.burst(0, is_over);
        if from_lowest.ramps.len() > 4 * PULSES_PER_LEVEL { self.burst(1, is_over) } else { from_lowest }
    }

    /// What a burst gives the output, beyond what `i_out` takes in its time and in a `gap` after it.
    fn gain(&self, burst: &Burst, gap: f64, i_out: f64) -> f64 {
        burst.charge * self.i_out / self.i_in - i_out * (burst.seconds + gap)
    }

    /// `count` bursts with a `gap` after each, and then the rest that leaves the output `i_out`.
    fn cycle(&self, mut burst: Burst, (count, gap): (f64, f64), i_out: f64, c_out: f64) -> Cycle {
        let rest = Ramp::idle(count * self.gain(&burst, gap, i_out) / i_out, self.v_in);
        burst.ramps.push(Ramp::idle(gap, self.v_in));
        Cycle { ramps: burst.ramps, count: count as usize, rest, v_out: self.v, c_out }
    }

    /// Each burst takes `charge` from the input's capacitor.
    pub fn regulating_input(&self, charge: f64, i_out: f64, c_out: f64) -> Cycle {
        self.cycle(self.input_burst(charge, self.i_in * i_out / self.i_out), (1.0, 0.0), i_out, c_out)
    }

    /// Bursts come as the input allows until they have raised the output by `volts`, against a load of `i_out`.
    pub fn regulating_output(&self, charge: f64, volts: f64, i_out: f64, c_out: f64) -> Cycle {
        let is_full = |burst: &Burst| self.gain(burst, 0.0, i_out) >= volts * c_out;
        let single = self.burst(0, |burst| is_full(burst) || burst.charge - self.i_in * burst.seconds >= charge);
        if is_full(&single) {
            return self.cycle(single, (1.0, 0.0), i_out, c_out);
        }
        let burst = self.input_burst(charge, self.i_in);
        let gap = (burst.charge / self.i_in - burst.seconds).max(0.0);
        let count = (volts * c_out / self.gain(&burst, gap, i_out)).ceil().clamp(1.0, 1e9);
        self.cycle(burst, (count, gap), i_out, c_out)
    }
}
