//! The losses of a fixed-frequency buck converter, averaged over a switching cycle.
//!
//! The terms are those of SLUSA75A, equations 13 to 23, taken over the inductor's real triangle, so that they
//! hold in continuous and discontinuous conduction alike.

use crate::numerics::Dual;

/// The input voltage and the duty are kept this far from where the equations divide by zero.
pub const MIN_INPUT: f64 = 0.1;
const MIN_RIPPLE: f64 = 1e-6;

#[derive(Debug, Clone, Copy, Default)]
pub struct Converter {
    pub frequency: f64,
    pub inductance: f64,
    pub max_duty: f64,
    pub r_high: f64,
    pub r_low: f64,
    pub r_inductor: f64,
    /// The sense resistor and the board's copper.
    pub r_output: f64,
    /// How long the high side takes to turn on and off.
    pub t_on: f64,
    pub t_off: f64,
    /// The loss that no part explains, as a further transition time in each cycle.
    pub t_ringing: f64,
    pub t_dead: f64,
    /// The drop of the low side's body diode, which carries the freewheeling current below `i_synchronous`.
    pub v_body: f64,
    pub i_synchronous: f64,
    /// The gate charge of both switches, which is drawn from the input.
    pub q_gate: f64,
    /// The capacitance of the switch node, and the output capacitance of both switches if that is not part of it.
    pub c_switch: f64,
    pub c_fets: f64,
    /// The time constant with which the idle switch node's ringing decays. With 0, a waveform has none.
    pub t_ring_decay: f64,
    /// At the highest duty, the converter skips off times until they add up to this one.
    pub t_least_off: f64,
    /// The core's loss over the square of the ripple.
    pub r_core: f64,
    /// Around this output current, the converter begins to skip cycles.
    pub i_skip: f64,
}

/// Powers, and the inductor's peak current.
#[derive(Debug, Clone, Copy, Default)]
pub struct Losses {
    pub high_side: Dual,
    pub low_side: Dual,
    pub switching: Dual,
    pub body_diode: Dual,
    pub gate_drive: Dual,
    pub inductor: Dual,
    pub output_path: Dual,
    pub ringing: Dual,
    pub peak: Dual,
}

impl Losses {
    #[inline]
    pub fn in_switches(&self) -> Dual {
        self.high_side + self.low_side + self.switching + self.body_diode + self.ringing
    }

    #[inline]
    pub fn total(&self) -> Dual {
        self.in_switches() + self.gate_drive + self.inductor + self.output_path
    }
}

/// The inductor's ripple in continuous conduction, peak to peak. `ohms` is the frequency times the inductance.
#[inline]
pub fn inductor_ripple(v_in: Dual, duty: Dual, ohms: f64) -> Dual {
    v_in * duty * (1.0 - duty) * (1.0 / ohms)
}

impl Converter {
    /// The resistance in the inductor's path at the highest duty.
    #[inline]
    pub fn r_dropout(&self) -> f64 {
        self.max_duty * self.r_high + (1.0 - self.max_duty) * self.r_low + self.r_inductor + self.r_output
    }

    /// The valley, the peak and the mean square of the inductor's current, whose mean is `i`.
    #[inline]
    pub fn triangle(&self, v_in: Dual, duty: Dual, i: Dual) -> (Dual, Dual, Dual) {
        let ripple = inductor_ripple(v_in, duty, self.frequency * self.inductance).at_least(MIN_RIPPLE);
        if i.value >= 0.5 * ripple.value {
            (i - ripple * 0.5, i + ripple * 0.5, i * i + ripple * ripple * (1.0 / 12.0))
        } else {
            let peak = (i * ripple * 2.0 + 1e-30).sqrt();
            (Dual::ZERO, peak, i * peak * (2.0 / 3.0))
        }
    }

    /// The losses with `v_in` on the high side, `v` at the output and the mean current `i`. A negative current,
    /// which only the solver tries, gives their mirror image.
    pub fn losses(&self, v_in: Dual, v: Dual, i: Dual) -> Losses {
        self.losses_in_place(v_in, v, i)
    }

    /// [`Self::losses`] for the hot callers, which then work out only what they use.
    #[inline(always)]
    pub fn losses_in_place(&self, v_in: Dual, v: Dual, i: Dual) -> Losses {
        let sign = if i.value < 0.0 { -1.0 } else { 1.0 };
        let (v_in, i) = (v_in.at_least(MIN_INPUT), i * sign);
        let duty = (v / v_in).at_least(0.0).at_most(1.0);
        let off = 1.0 - duty;
        let (valley, peak, square) = self.triangle(v_in, duty, i);
        // The share of the cycles that switch at all, and of the freewheeling that the body diode carries.
        let active = i / (i * i + self.i_skip * self.i_skip).sqrt() * (sign * self.frequency);
        let (by_diode, square_by_diode) = self.diode_shares(valley, peak);
        let (swing, in_dead_times) = (peak - valley, self.dead_time_currents(valley, peak, v));
        Losses {
            high_side: duty * square * (sign * self.r_high),
            low_side: off * square * (1.0 - square_by_diode) * (sign * self.r_low),
            switching: v_in * (valley * self.t_on + peak * self.t_off + v_in * self.c_switch) * active * 0.5,
            body_diode: (off * i * by_diode * sign + in_dead_times * active * self.t_dead) * self.v_body,
            gate_drive: v_in * active * self.q_gate,
            inductor: square * (sign * self.r_inductor) + swing * swing * active * (self.r_core / self.frequency),
            output_path: square * (sign * self.r_output),
            ringing: v_in * (i * self.t_ringing + v_in * self.c_fets) * active * 0.5,
            peak: peak * sign,
        }
    }

    /// The sum of the currents at the two dead times, as far as the diode would not carry them anyway.
    #[inline]
    fn dead_time_currents(&self, valley: Dual, peak: Dual, v: Dual) -> Dual {
        let edge = self.i_synchronous;
        if edge <= valley.value {
            valley + peak
        } else if edge >= peak.value {
            Dual::ZERO
        } else {
            let fall = (v * (self.t_dead / self.inductance)).at_least(MIN_RIPPLE);
            let fall = if fall.value < peak.value - valley.value { fall } else { peak - valley };
            peak * ((peak - edge) / fall).at_most(1.0) + valley * (1.0 - (edge - valley) / fall).at_least(0.0)
        }
    }

    /// The shares of the falling ramp's charge and of its square that lie below `i_synchronous`.
    #[inline]
    fn diode_shares(&self, valley: Dual, peak: Dual) -> (Dual, Dual) {
        let edge = self.i_synchronous;
        if edge <= valley.value {
            (Dual::ZERO, Dual::ZERO)
        } else if edge >= peak.value {
            (Dual::fixed(1.0), Dual::fixed(1.0))
        } else {
            let (low, high) = (valley * valley, peak * peak);
            ((edge * edge - low) / (high - low), (edge * edge * edge - low * valley) / (high * peak - low * valley))
        }
    }
}
