//! What a harvester's two boost converters give the node for what they draw.

use crate::numerics::Dual;

/// The mean drop across a resistance in a triangular pulse, weighted by charge, over the drop at the peak.
pub(super) const MEAN_DROP: f64 = 2.0 / 3.0;
/// The voltages across the inductor are kept this far from zero, where a pulse would never end.
const MIN_DRIVE: f64 = 0.01;

/// A burst moves on to the next peak current after this many pulses (SLUSAH0F figures 16, 23 and 30).
pub const PULSES_PER_LEVEL: usize = 3;

/// A switch whose gate the node drives, so that its channel conducts in proportion to the node's voltage.
#[derive(Debug, Clone, Copy)]
pub struct Transistor {
    fixed: f64,
    /// The channel's resistance times that voltage.
    channel: f64,
}

impl Transistor {
    /// The voltage at which the datasheets specify a switch.
    const V_RATED: f64 = 4.2;

    pub fn new(r_rated: f64, channel_share: f64) -> Self {
        Self { fixed: r_rated * (1.0 - channel_share), channel: r_rated * channel_share * Self::V_RATED }
    }

    #[inline]
    pub fn resistance(&self, v: Dual) -> Dual {
        self.channel / v.at_least(1.0) + self.fixed
    }
}

/// A boost converter that sends bursts of triangular pulses as often as its input allows.
#[derive(Debug, Clone, Copy)]
pub struct Boost {
    pub inductance: f64,
    /// The three levels of the pulses' peak current, rising.
    pub i_peak: [f64; 3],
    /// The charge that a burst takes from the input's capacitor.
    pub q_burst: f64,
    /// The mean peak is halfway to the next level where the first, or the second, has this load: see `mean_peak`.
    pub step_loads: [f64; 2],
    pub r_inductor: f64,
    pub low: Transistor,
    pub high: Transistor,
    /// The capacitance that each pulse charges to the node's voltage.
    pub c_gate: f64,
    /// The share of the inductor's energy that its core and the ringing take.
    pub core_share: f64,
    /// From the node while a pulse lasts, and from the input while the converter runs.
    pub i_control: f64,
    pub i_input: f64,
}

/// One pulse of the inductor's current.
#[derive(Debug, Clone, Copy)]
pub struct Pulse {
    pub i_peak: Dual,
    /// The mean voltages that raise and lower that current.
    pub v_rise: Dual,
    pub v_fall: Dual,
}

/// The lesser of two positive numbers, with the corner rounded off.
#[inline]
pub(super) fn lesser(a: Dual, b: Dual) -> Dual {
    let (a4, b4) = (a * a * a * a, b * b * b * b);
    a * b / (a4 + b4).sqrt().sqrt()
}

impl Boost {
    /// The resistance that the input sees while the low side is on.
    #[inline]
    pub fn r_rising(&self, v: Dual) -> Dual {
        self.low.resistance(v) + self.r_inductor
    }

    /// The same while the high side is on.
    #[inline]
    pub fn r_falling(&self, v: Dual) -> Dual {
        self.high.resistance(v) + self.r_inductor
    }

    /// The peak of one pulse that loses as much as the burst's mix of levels.
    ///
    /// A level's load is the share of the time that its pulses would fill, plus the burst's charge over what they take.
    #[inline]
    fn mean_peak(&self, v_in: Dual, i_in: Dual, v: Dual) -> Dual {
        // A pulse takes `i_peak² · inductance / 2 / v_parallel` from the input.
        let v_parallel = v_in * (v - v_in).at_least(0.0) / v;
        let burst = v_parallel * (2.0 * self.q_burst / (PULSES_PER_LEVEL as f64 * self.inductance));
        let step = |level: usize| {
            let peak = self.i_peak[level];
            let load = (i_in * (2.0 * peak) + burst) * (1.0 / (peak * peak * self.step_loads[level]));
            let fourth = (load * load) * (load * load);
            fourth / (fourth + 1.0) * (self.i_peak[level + 1] - peak)
        };
        step(0) + step(1) + self.i_peak[0]
    }

    /// A pulse that aims at the peak `wanted`, which a low input cannot reach.
    #[inline]
    pub fn pulse(&self, v_in: Dual, wanted: Dual, v: Dual) -> Pulse {
        let (v_in, r_rising, r_falling) = (v_in.at_least(MIN_DRIVE), self.r_rising(v), self.r_falling(v));
        let i_peak = lesser(wanted, v_in / r_rising);
        let v_fall = v - v_in + i_peak * r_falling * MEAN_DROP;
        // With the input above the node, the current passes straight through the high side.
        let v_fall = (v_fall + (v_fall * v_fall + MIN_DRIVE * MIN_DRIVE).sqrt()) * 0.5;
        Pulse { i_peak, v_rise: v_in - i_peak * r_rising * MEAN_DROP, v_fall }
    }

    /// The mean current into the node.
    #[inline]
    pub fn output(&self, v_in: Dual, i_in: Dual, v: Dual) -> Dual {
        let (i, v) = ((i_in - self.i_input).at_least(0.0), v.at_least(1.0));
        let Pulse { i_peak, v_rise, v_fall } = self.pulse(v_in, self.mean_peak(v_in, i, v), v);
        let (falling, active) = (v_rise / (v_rise + v_fall), i * 2.0 / i_peak);
        let frequency = active * falling * v_fall / (i_peak * self.inductance);
        let each = v * self.c_gate + i_peak * i_peak * (0.5 * self.inductance * self.core_share) / v;
        (i * falling - frequency * each - active * self.i_control).at_least(0.0)
    }
}

/// An unregulated converter that needs no supply.
#[derive(Debug, Clone, Copy)]
pub struct ColdStart {
    /// Its efficiency at `p_least` watts, and for each watt more.
    pub p_least: f64,
    pub min_efficiency: f64,
    pub efficiency: f64,
}

impl ColdStart {
    /// The mean current into the node, which is never more than it draws.
    #[inline]
    pub fn output(&self, v_in: Dual, i_in: Dual, v: Dual) -> Dual {
        let power = (v_in * i_in - self.p_least) * self.efficiency + self.p_least * self.min_efficiency;
        power.at_least(0.0) / v.at_least(self.efficiency * v_in.value.max(MIN_DRIVE))
    }
}
