//! One switching cycle of a buck stage.
//!
//! The inductor's triangle is as high as in the losses, which is the datasheets' ripple equation. Its corner lies
//! where the switch node's mean, with the drops of the switches, drives the mean current into the output.

use super::buck::BuckStage;
use super::buck_losses::Converter;
use super::cycle::{Cycle, Ramp};
use crate::numerics::Dual;

/// The idle switch node's ringing is drawn in this many straight pieces.
const RINGING_PIECES: u32 = 100;

impl BuckStage {
    /// The cycle in which the source gives `v_in` and `i_in`, and the node at `v` is left with `i_net`.
    pub fn cycle(&self, (v_in, i_in): (f64, f64), (v, i_net): (f64, f64), is_full_duty: bool, c_out: f64) -> Cycle {
        let Converter { frequency, max_duty, r_high, r_low, r_inductor, r_output, v_body, i_synchronous, .. } =
            self.converter;
        let (v_rail, i) = (self.input.feed(Dual::fixed(v_in), Dual::fixed(i_in)).v_rail, i_net + self.i_drain);
        if is_full_duty && let Some(cycle) = self.converter.refresh_cycle(v_rail.value, (v, i), c_out) {
            return cycle;
        }
        let duty = if is_full_duty { max_duty } else { (v / v_rail.value).clamp(0.0, 1.0) };
        let (valley, peak, _) = self.converter.triangle(v_rail, Dual::fixed(duty), Dual::fixed(i));
        let (valley, peak) = (valley.value, peak.value);
        let (middle, edge) = (valley.midpoint(peak), i_synchronous.clamp(valley, peak));
        let by_diode = if peak > valley { (edge - valley) / (peak - valley) } else { 0.0 };

        let high = |i: f64| v_rail.value - i * r_high;
        let low = -by_diode * v_body - (1.0 - by_diode) * edge.midpoint(peak) * r_low;
        let rising = ((v + middle * (r_inductor + r_output) - low) / (high(middle) - low)).max(0.0).min(max_duty);
        let conducting = (i / middle).min(1.0) / frequency;
        let ramp = |share: f64, i_inductor, v_switch| Ramp {
            seconds: share * conducting,
            i_inductor,
            v_switch,
            delivered: 1.0,
        };
        let mut ramps = vec![
            ramp(rising, (valley, peak), (high(valley), high(peak))),
            ramp((1.0 - rising) * (1.0 - by_diode), (peak, edge), (-peak * r_low, -edge * r_low)),
            ramp((1.0 - rising) * by_diode, (edge, valley), (-v_body, -v_body)),
        ];
        let mut idle = 1.0 / frequency - conducting;
        if idle > 0.0 && self.converter.t_ring_decay > 0.0 {
            ramps.extend(self.converter.ringing(std::mem::take(&mut idle), v_rail.value, v));
        }
        Cycle { ramps, count: 1, rest: Ramp::idle(idle, v), v_out: v, c_out }
    }
}

impl Converter {
    /// The switch node for `seconds` after the current has ended. It swings about the output `v` from the low side's
    /// diode, and no higher than the high side's. The little current of that swing is left out.
    fn ringing(&self, seconds: f64, v_rail: f64, v: f64) -> impl Iterator<Item = Ramp> {
        let per_radian = (self.inductance * (self.c_switch + self.c_fets)).sqrt();
        let piece = seconds / f64::from(RINGING_PIECES);
        let at = move |pieces: u32| {
            let time = f64::from(pieces) * piece;
            let swing = (v + self.v_body) * (-time / self.t_ring_decay).exp() * (time / per_radian).cos();
            (v - swing).min(v_rail + self.v_body)
        };
        (0..RINGING_PIECES).map(move |k| Ramp { v_switch: (at(k), at(k + 1)), ..Ramp::idle(piece, v) })
    }

    /// The highest duty of a converter that stays on for many periods, and then turns off once to refresh its
    /// bootstrap capacitor. None if it turns off in every period, or if the mean current `i` would not last.
    fn refresh_cycle(&self, v_rail: f64, (v, i): (f64, f64), c_out: f64) -> Option<Cycle> {
        let (off, period) = (self.t_least_off, self.t_least_off / (1.0 - self.max_duty));
        let dip = (v + i * (self.r_low + self.r_inductor + self.r_output)) * off / self.inductance;
        (period.is_finite() && period * self.frequency > 1.0 && dip < i).then_some(())?;
        // A straight line for two time constants loses as much charge as the exponential recovery does.
        let recovery = (2.0 * self.inductance / self.r_dropout()).min(period - off);
        let peak = i + 0.5 * dip * (off + recovery) / period;
        let ramp = |seconds, (from, to): (f64, f64), v_source: f64, ohms: f64| Ramp {
            seconds,
            i_inductor: (from, to),
            v_switch: (v_source - from * ohms, v_source - to * ohms),
            delivered: 1.0,
        };
        let ramps = vec![
            ramp(recovery, (peak - dip, peak), v_rail, self.r_high),
            ramp(period - off - recovery, (peak, peak), v_rail, self.r_high),
            ramp(off, (peak, peak - dip), 0.0, self.r_low),
        ];
        Some(Cycle { ramps, count: 1, rest: Ramp::idle(0.0, v), v_out: v, c_out })
    }
}
