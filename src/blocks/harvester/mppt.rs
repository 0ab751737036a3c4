//! Sampling of the open-circuit voltage (SLUSAH0F 8.3.1), and its average for when it is too fast to show.
//!
//! Averaged, the chip harvests without a break but for the share of time that samples take. Its reference is still
//! held between them: the chip waits for the next one only if that would change the reference.

use super::climate::Climate;
use super::comparators::{FULL, HAS_INPUT};
use super::machine::{Logic, Phase};
use super::{Harvester, Inputs, Variant};
use crate::blocks::Intake;
use crate::components::{Approach, Curve};
use crate::model::{Machine, Sensed, View};
use crate::numerics::Dual;

/// A sample that would move the reference by less than this many volts leaves it alone.
const RESOLUTION: f64 = 2e-5;
/// Averaged, the reference may be off by this share, or by the second where it follows VSTOR.
const STALE_SHARE: f64 = 1e-3;
const FOLLOWING_SHARE: f64 = 6e-3;
/// While the source ramps, it may be off by this share more, since it then leads as much as it lags.
const RAMP_SHARE: f64 = 2e-3;
/// A new reference on a ramp keeps this share of its tolerance clear, so that it is not stale at once.
const RAMP_MARGIN: f64 = 0.05;
/// While nothing is harvested, it may be off by this share of the input voltage that the charger would hold.
const IDLE_SHARE: f64 = 0.01;
/// Averaged, samples that each move the reference by less than this share are taken all at once.
const SETTLING_SHARE: f64 = 0.01;
/// A sample that reaches this share of the resting input has settled.
const SETTLED_SHARE: f64 = 0.95;
/// A pause that lowers VSTOR by less than this many volts changes nothing.
pub(super) const MIN_SAG: f64 = 1e-3;
/// A pause that drains VSTOR by more than this share would show in its lowest voltage, and in the time at overvoltage.
pub(super) const MAX_DROOP_SHARE: f64 = 5e-3;

/// Ripple below this share of the overvoltage hysteresis is ignored, though it ends a charge a little earlier (assumed).
const MIN_RIPPLE_SHARE: f64 = 5e-4;

/// The reference after a sample of `v_in`, as its mean over the time that it is held and leaks away.
pub(super) fn reference_from<V: Variant>(chip: &Harvester<V>, v_in: f64, inputs: &Inputs) -> f64 {
    let droop = 0.5 * chip.spec.i_ref_leak * inputs.climate.period / chip.c_ref;
    (chip.mpp_ratio.unwrap_or(0.0) * v_in - droop).max(0.0)
}

pub(super) fn take_sample<V: Variant>(chip: &Harvester<V>, held: &mut f64, sensed: &Sensed<Harvester<V>>) {
    let reference = reference_from(chip, sensed.v_in, sensed.inputs);
    if (reference - *held).abs() > RESOLUTION {
        *held = reference;
    }
}

/// What the next sample would make of the reference.
#[derive(Clone, Copy)]
pub(super) struct NextReference {
    free: f64,
    /// The most that the diode to VSTOR lets it be.
    most: f64,
    /// What a sample without end would give.
    rested: f64,
}

/// The input at the end of a sample that starts from the reference `held`, and its open-circuit voltage. If the storage
/// `is_full`, the input has been rising since the sample before.
fn sampled<V: Variant>(chip: &Harvester<V>, (held, is_full): (f64, bool), source: &Curve, inputs: &Inputs) -> [f64; 2] {
    let (start, seconds) = (chip.floor(held), if is_full { inputs.climate.period } else { inputs.climate.settling });
    Approach::voltage_after(source, chip.input_conductance, chip.c_in, start, seconds).into()
}

impl NextReference {
    fn new<V: Variant>(chip: &Harvester<V>, [sample, v_open]: [f64; 2], inputs: &Inputs, v: f64) -> Self {
        let [free, most, rested] = [sample, v + chip.spec.v_body, v_open].map(|v| reference_from(chip, v, inputs));
        Self { free, most, rested }
    }

    pub(super) fn of_view<V: Variant>(chip: &Harvester<V>, view: &View<Harvester<V>>, v: f64) -> Self {
        let start = (view.machine.held, view.machine.logic.seen.has(FULL));
        Self::new(chip, view.memo.get(start, || sampled(chip, start, view.source, view.inputs)), view.inputs, v)
    }

    fn of_sensed<V: Variant>(chip: &Harvester<V>, start: (f64, bool), sensed: &Sensed<Harvester<V>>) -> Self {
        Self::new(chip, sampled(chip, start, sensed.source, sensed.inputs), sensed.inputs, sensed.v)
    }

    /// Positive if a sample lasts long enough for the input to rise as far as it does while the charger rests.
    pub(super) fn settledness(self) -> f64 {
        self.free - SETTLED_SHARE * self.rested.min(self.most) + RESOLUTION
    }
}

/// The volts by which an averaged reference may be off, beyond its share.
fn slack<V: Variant>(chip: &Harvester<V>, machine: &Machine<Harvester<V>>, source_ramps: bool) -> f64 {
    if machine.logic.seen.has(FULL) || !machine.bits.has(HAS_INPUT) {
        IDLE_SHARE * chip.floor(machine.held)
    } else {
        2.0 * RESOLUTION + if source_ramps { RAMP_SHARE * machine.held } else { 0.0 }
    }
}

/// Positive while the next sample would lower the reference, and while it would raise it.
pub(super) fn staleness<V: Variant>(
    chip: &Harvester<V>,
    view: &View<Harvester<V>>,
    next: NextReference,
    v: Dual,
) -> [Dual; 2] {
    let (held, slack) = (view.machine.held, slack(chip, view.machine, view.source_ramps));
    let bound = |sign: f64| {
        let following = v.chain(next.most, chip.mpp_ratio.unwrap_or(0.0)) * (1.0 + sign * FOLLOWING_SHARE);
        following.at_most(next.free * (1.0 + sign * STALE_SHARE)) + sign * slack
    };
    [held - bound(1.0), bound(-1.0) - held]
}

/// The next reference, if a slow ramp has only just made the present one stale. The real chip has followed such a ramp
/// in many small moves, so there is no sample to wait for. The new reference leads by as much as the old one lags, and
/// is right on average.
pub(super) fn lead_ramp<V: Variant>(
    chip: &Harvester<V>,
    machine: &Machine<Harvester<V>>,
    sensed: &Sensed<Harvester<V>>,
) -> Option<f64> {
    let Machine { held, clock, logic, .. } = *machine;
    (sensed.source_ramps && clock.age - clock.due >= sensed.inputs.climate.period).then_some(())?;
    let next = NextReference::of_sensed(chip, (held, logic.seen.has(FULL)), sensed);
    let (lag, most_lag) = (next.free - held, STALE_SHARE * next.free + slack(chip, machine, true));
    (next.free < next.most && lag.abs() <= (1.0 + RAMP_MARGIN) * most_lag)
        .then(|| (refreshed(chip, held, &logic, sensed) + (1.0 - RAMP_MARGIN) * lag).max(0.0))
}

/// What the sample that was waited for makes of the reference `held`.
pub(super) fn refreshed<V: Variant>(
    chip: &Harvester<V>,
    mut held: f64,
    logic: &Logic,
    sensed: &Sensed<Harvester<V>>,
) -> f64 {
    for _ in 0..100 {
        let NextReference { free, most, .. } = NextReference::of_sensed(chip, (held, logic.seen.has(FULL)), sensed);
        let change = (std::mem::replace(&mut held, free.min(most)) - held).abs();
        if change > SETTLING_SHARE * held || change <= 0.1 * STALE_SHARE * held {
            break;
        }
    }
    held
}

/// How far the pause of a sample lowers VSTOR: by the charge that is missed, and by that and the storage's resistance.
pub(super) fn sag<V: Variant>(
    view: &View<Harvester<V>>,
    i_stage: Dual,
    i_drain: Dual,
    v: Dual,
    v_least: f64,
) -> (Dual, Dual) {
    let demand = view.system.demand.at(v, v_least) + i_drain;
    let missed = if demand.value.abs() < i_stage.value { demand } else { i_stage };
    let seconds = view.inputs.climate.settling;
    let droop = missed * (seconds / view.backing.farads);
    (droop, droop + i_stage * view.backing.ohms_after(seconds))
}

/// Positive while VSTOR stays below overvoltage between samples too, where the current is above its mean. It keeps
/// a margin of four times that ripple, so that the last samples of a charge are followed one by one.
pub(super) fn headroom<V: Variant>(chip: &Harvester<V>, view: &View<Harvester<V>>, i_stage: Dual, v: Dual) -> Dual {
    let Climate { settling, period, .. } = view.inputs.climate;
    let ohms = view.backing.ohms_after(0.5 * period);
    let ripple = i_stage * (settling / period * ohms) - MIN_RIPPLE_SHARE * chip.spec.v_bat_ov_hyst;
    chip.v_ov - v - ripple * 4.0
}

/// Positive if a full VSTOR would mostly stay full during a sample, so that the sample is not seen. A demand that the
/// source can keep up with must leave it full from one sample to the next, since a faster cycle may lock to them.
pub(super) fn fullness<V: Variant>(chip: &Harvester<V>, view: &View<Harvester<V>>, i_drain: Dual, v: Dual) -> f64 {
    let demand = view.system.demand.at(v, view.system.v_off) + i_drain;
    let (climate, held) = (&view.inputs.climate, view.machine.held);
    let power = held * view.source.capacity(Dual::fixed(held), chip.spec.r_body).value;
    let seconds = if demand.value * v.value < power { climate.period } else { climate.settling };
    chip.spec.v_bat_ov_hyst - demand.value * seconds / view.backing.farads
}

/// What the samples make of the input, on average.
pub(super) struct Averaged {
    /// The shares of its current that the converter draws between the samples, and from the input capacitor after them.
    pub steady: f64,
    pub recovered: Dual,
    /// The mean voltage of that capacitor while it is emptied.
    pub v_recovered: f64,
    /// What passes the diode during the samples.
    pub overflow: Dual,
}

/// None unless the samples are averaged.
#[inline]
pub(super) fn averaged<V: Variant>(
    chip: &Harvester<V>,
    view: &View<Harvester<V>>,
    intake: &Intake,
    v: Dual,
) -> Option<Averaged> {
    let (climate, Some(ratio), Phase::Averaging) = (&view.inputs.climate, chip.mpp_ratio, view.machine.logic.phase)
    else {
        return None;
    };
    // What the input capacitor takes in during a sample is harvested after it. At its higher voltage, that may be
    // more than the converter would have drawn.
    let (v_sample, v_diode) = (view.machine.held / ratio, v + chip.spec.v_body);
    let (rise, missed) = ((v_sample - intake.v_in).at_least(0.0), intake.i_pump * climate.settling);
    let filling = if missed.value > rise.value * chip.c_in { rise * chip.c_in / missed } else { Dual::fixed(1.0) };
    let pause = climate.settling / climate.period;
    let (idle, gain) = ((1.0 - filling) * pause, filling * rise / intake.v_in * (0.5 * pause));
    // A sample that reached the diode may lag VSTOR a little. The diode fades in, since a jump would stall the steps.
    let reach = ((v_sample / v_diode - 1.0) / (2.0 * FOLLOWING_SHARE) + 2.0).at_most(1.0);
    let i_diode = if reach.value > 0.0 && intake.i_diode.value == 0.0 {
        view.source.capacity(v_diode, chip.spec.r_body).at_least(0.0) * reach
    } else {
        Dual::ZERO
    };
    Some(Averaged {
        steady: 1.0 - pause,
        recovered: filling * pause + gain,
        v_recovered: intake.v_in.value + 0.5 * rise.value,
        overflow: idle * i_diode,
    })
}
