//! The state machine of a harvester (SLUSAH0F 8.3 and 8.4).

use super::mppt;
use serde::{Deserialize, Serialize};

#[allow(clippy::wildcard_imports)]
use super::comparators::*;
use super::{CEILING_STEP, OVERVOLTAGE_GAIN};
use super::{Harvester, Variant};
use crate::blocks::Draw;
use crate::blocks::buck_rail::RailState;
use crate::model::{Bit, Bits, Fault, Level, Limit, Machine, Mode, Regulation, Report, Sensed};
use crate::model::{Clock, Timer};

/// The end of the present phase, and the next tick that matters.
const PHASE: usize = FILTERS;
const TICK: usize = FILTERS + 1;
/// The charge until the buck converter's output is at its next level.
pub const RAIL: usize = FILTERS + 2;
pub const TIMERS: usize = FILTERS + 3;

#[derive(Debug, Clone, Copy, Default, PartialEq, Hash, Serialize, Deserialize)]
pub enum Phase {
    #[default]
    Cold,
    HotPlug,
    /// The cold-start circuit goes on: before the first pause, with MPPT off (figure 29) or on a chip where it lingers,
    /// and in place of a pause that VSTOR has twice not survived.
    Waking,
    Sampling,
    /// `is_calm` holds while nothing since the last sample has spoken against averaging.
    Harvesting {
        is_calm: bool,
    },
    Averaging,
}

#[derive(Debug, Clone, Copy, Default, Hash, Serialize, Deserialize)]
#[allow(clippy::struct_excessive_bools)]
pub struct Logic {
    /// The comparators after their delays, or as they were last read.
    pub seen: Bits,
    pub phase: Phase,
    /// Whether the thresholds are still to be read for the first time, and whether that follows a hot plug.
    pub is_new: bool,
    pub was_plugged: bool,
    /// Whether a cold start has begun to draw, and has paused only for the input capacitor since.
    is_drawing: bool,
    /// How many starts in a row have ended in their first pause. Equation 16 lets a board start whose load empties
    /// VSTOR in it, so the third start has no pause (assumed).
    failed_starts: u8,
    /// Whether the switch's diode would empty VSTOR in the first pause. The chip then tries every few milliseconds
    /// (figure 15). On average, cold start keeps VSTOR at its threshold, and the storage gets what the diode passes.
    pub is_stalled: bool,
    /// How far that diode's knee voltage is lowered in the first pause and in a stall: see [`Harvester::tail_steps`].
    pub tail: u8,
    /// Until the thresholds are first read, VSTOR stays below this many steps: see [`Harvester::ceiling`].
    pub ceiling: Option<u16>,
    /// Whether an averaging chip waits for its next sample.
    pub is_stale: bool,
    /// Whether the present sample will be dropped, as it is if the input has been shorted in it (assumed).
    is_spoilt: bool,
    pub is_shipped: bool,
    pub rail: RailState,
}

impl Logic {
    #[inline]
    pub fn is_awake(&self) -> bool {
        !matches!(self.phase, Phase::Cold | Phase::HotPlug)
    }

    /// Whether the main charger switches.
    #[inline]
    pub fn is_boosting(&self) -> bool {
        matches!(self.phase, Phase::Harvesting { .. } | Phase::Averaging) && !self.is_stopped()
    }

    #[inline]
    pub fn is_cold_starting<V: Variant>(&self) -> bool {
        let is_due = matches!(self.phase, Phase::Cold | Phase::Waking);
        (is_due || (V::COLD_START_LINGERS && self.phase == Phase::HotPlug)) && !self.is_stopped()
    }

    #[inline]
    fn is_stopped(&self) -> bool {
        self.seen.has(FULL) || self.seen.has(OVERHEATED)
    }
}

type Cause = Option<&'static str>;

impl<V: Variant> Harvester<V> {
    #[inline]
    pub(super) fn next_state(&self, machine: &mut Machine<Self>, sensed: &Sensed<Self>) -> Cause {
        self.follow_ship_mode(machine, sensed)
            .or_else(|| self.follow_charger(machine, sensed))
            .or_else(|| self.follow_rail(machine, sensed))
    }

    /// SLUSBH2G 7.4.1. Its end is like a hot plug, whatever VSTOR has kept (figure 35 there).
    #[inline]
    fn follow_ship_mode(&self, machine: &mut Machine<Self>, sensed: &Sensed<Self>) -> Cause {
        let is_shipped = sensed.inputs.controls.is_shipped;
        (is_shipped != machine.logic.is_shipped).then_some(())?;
        power_down(machine);
        machine.logic.is_shipped = is_shipped;
        if !is_shipped && machine.logic.seen.has(PLUGGED) {
            machine.logic.phase = Phase::HotPlug;
            machine.timers[PHASE].start(self.own.t_ship_exit());
        }
        Some(if is_shipped { "EN is high, which is ship mode" } else { "EN is low" })
    }

    #[inline]
    fn follow_rail(&self, machine: &mut Machine<Self>, sensed: &Sensed<Self>) -> Cause {
        let Machine { logic, timers, bits, .. } = machine;
        let rail = self.rail(logic, sensed.inputs, sensed.rail)?;
        if logic.seen.has(SUPPLIED) && !bits.has(SUPPLIED) {
            logic.seen.0 ^= SUPPLIED.mask();
            return Some(if rail.is_on { "VSTOR is too low for the buck converter" } else { "" });
        }
        logic.rail = rail.next(*bits, &mut timers[RAIL], (sensed.v, sensed.farads))?;
        Some("")
    }

    #[inline]
    fn follow_charger(&self, machine: &mut Machine<Self>, sensed: &Sensed<Self>) -> Cause {
        if let Some((bit, is_set)) = next_deglitched(self, machine) {
            return Some(self.react(machine, bit, is_set));
        }
        let (logic, has_input) = (machine.logic, machine.bits.has(HAS_INPUT));
        let is_drawing = logic.phase == Phase::Cold && (Draw::is_flowing(machine) || (logic.is_drawing && has_input));
        if logic.is_stalled && (!is_drawing || machine.bits.has(DRAINED) || machine.regulation == Regulation::Above) {
            (machine.logic.is_stalled, machine.logic.failed_starts) = (false, u8::from(is_drawing));
            return Some("");
        }
        if std::mem::replace(&mut machine.logic.is_drawing, is_drawing) != is_drawing && logic.phase == Phase::Cold {
            return Some(if is_drawing {
                "the input is high enough for a cold start"
            } else {
                "the input is too low for a cold start"
            });
        }
        self.follow_phase(machine, sensed).or_else(|| self.follow_ticks(machine))
    }

    /// The loss of power, and the hot plug of 8.4.2.
    fn react(&self, machine: &mut Machine<Self>, bit: Bit, is_set: bool) -> &'static str {
        let logic = &mut machine.logic;
        if (bit, is_set) == (RUNNING, false) && logic.is_awake() {
            let failed_starts =
                if logic.is_new && logic.phase == Phase::Sampling { logic.failed_starts + 1 } else { 0 };
            let is_stalled = failed_starts == 1 && self.v_uv.is_some();
            let tail = if is_stalled { logic.tail } else { 0 };
            power_down(machine);
            machine.logic = Logic { failed_starts, is_stalled, tail, is_drawing: is_stalled, ..machine.logic };
        } else if (bit, is_set) == (PLUGGED, true) && logic.phase == Phase::Cold {
            if !machine.bits.has(EMPTY) || logic.is_shipped {
                return "";
            }
            logic.phase = Phase::HotPlug;
            machine.timers[PHASE].start(self.spec.t_bat_hot_plug);
        }
        comparator_cause(bit, is_set)
    }

    /// The start of 8.4.1 and 8.4.2, and the MPPT of 8.3.1.
    #[inline]
    fn follow_phase(&self, machine: &mut Machine<Self>, sensed: &Sensed<Self>) -> Cause {
        let Machine { logic, timers, bits, held, clock, .. } = machine;
        let (climate, is_over) = (&sensed.inputs.climate, timers[PHASE].has_expired());
        logic.is_spoilt |= matches!(logic.phase, Phase::Waking | Phase::Sampling) && logic.seen.has(INPUT_ABOVE);
        let lingers = V::COLD_START_LINGERS || self.mpp_ratio.is_none();
        let (phase, seconds, cause) = match logic.phase {
            Phase::Cold if logic.is_stalled || logic.is_shipped => return None,
            Phase::Cold | Phase::HotPlug if logic.seen.has(RUNNING) && (is_over || logic.phase == Phase::Cold) => {
                (logic.is_new, logic.was_plugged, clock.age) = (true, is_over, 0.0);
                logic.failed_starts = if is_over { 0 } else { logic.failed_starts };
                let cause = if is_over { "the hot plug has charged VSTOR" } else { "VSTOR is high enough to boost" };
                if logic.failed_starts > 1 || (lingers && !is_over) {
                    (Phase::Waking, self.spec.t_first_sample, cause)
                } else {
                    (Phase::Sampling, self.first_pause, cause)
                }
            }
            Phase::HotPlug if is_over => (Phase::Cold, f64::INFINITY, "the hot plug has not charged VSTOR"),
            Phase::Waking if is_over && lingers && logic.failed_starts < 2 => {
                clock.age = 0.0;
                timers[TICK].stop();
                (Phase::Sampling, self.first_pause, "")
            }
            Phase::Waking | Phase::Sampling if is_over => {
                logic.ceiling = logic.is_new.then(|| (OVERVOLTAGE_GAIN * sensed.v / CEILING_STEP).round() as u16);
                logic.failed_starts = 0;
                if self.mpp_ratio.is_none() {
                    (Phase::Harvesting { is_calm: false }, f64::INFINITY, "the charger starts")
                } else {
                    if !logic.is_spoilt {
                        mppt::take_sample(self, held, sensed);
                    }
                    (
                        Phase::Harvesting { is_calm: true },
                        climate.period - climate.settling,
                        "the sample has been taken",
                    )
                }
            }
            Phase::Harvesting { is_calm: true } if !is_calm(*bits) => {
                logic.phase = Phase::Harvesting { is_calm: false };
                return Some("");
            }
            Phase::Harvesting { is_calm: true } if is_over => (Phase::Averaging, f64::INFINITY, ""),
            Phase::Harvesting { .. } if is_over => (Phase::Sampling, climate.settling, "MPPT samples the source"),
            Phase::Averaging => return self.follow_average(machine, sensed),
            _ => return None,
        };
        let is_first_pause = logic.is_new && phase == Phase::Sampling;
        logic.tail = if is_first_pause { self.tail_steps(sensed.i_net) } else { 0 };
        (logic.phase, logic.is_spoilt) = (phase, false);
        timers[PHASE].stop();
        timers[PHASE].deglitch(seconds.is_finite(), seconds);
        Some(cause)
    }

    /// Averaged samples end where they would have on the chip's clock.
    fn follow_average(&self, machine: &mut Machine<Self>, sensed: &Sensed<Self>) -> Cause {
        let turns_stale = !machine.logic.is_stale && is_stale(machine.bits) && is_calm(machine.bits);
        if let Some(reference) = turns_stale.then(|| mppt::lead_ramp(self, machine, sensed)).flatten() {
            (machine.held, machine.clock.due) = (reference, machine.clock.age);
            return Some("");
        }
        let Machine { logic, timers, bits, held, clock, .. } = machine;
        let climate = &sensed.inputs.climate;
        let to_sample = || Clock { age: clock.age - self.spec.t_first_sample, ..*clock }.until(climate.period);
        let starts_waiting = if logic.is_stale { clock.has_left_behind(timers[PHASE].left()) } else { is_stale(*bits) };
        if !is_calm(*bits) {
            // A sample that is under way ends on its beat, before the input has risen. So it is taken as an average one.
            (logic.is_stale, logic.is_spoilt) = (false, to_sample() < climate.settling);
            if logic.is_spoilt && !logic.seen.has(INPUT_ABOVE) {
                *held = mppt::refreshed(self, *held, logic, sensed);
            }
            logic.phase = if logic.is_spoilt { Phase::Sampling } else { Phase::Harvesting { is_calm: false } };
            timers[PHASE].start(to_sample() - if logic.is_spoilt { 0.0 } else { climate.settling });
        } else if starts_waiting {
            logic.is_stale = true;
            timers[PHASE].start(to_sample());
            clock.due = clock.age + timers[PHASE].left();
        } else if timers[PHASE].has_expired() {
            *held = mppt::refreshed(self, *held, logic, sensed);
            logic.is_stale = false;
            timers[PHASE].stop();
        } else {
            return None;
        }
        Some("")
    }

    /// Undervoltage and VBAT_OK are read every 64 ms: 8.3.5.
    #[inline]
    fn follow_ticks(&self, machine: &mut Machine<Self>) -> Cause {
        let Machine { logic, timers, bits, clock, .. } = machine;
        let changed = Bits(bits.0 ^ logic.seen.0).among(&[ABOVE_UV, OK]);
        let changed = Bits(changed.0 | (bits.0 & !logic.seen.0 & SUPPLIED.mask()));
        if changed == Bits::default() && !logic.is_new {
            if timers[TICK].is_started() {
                clock.give_up(timers[TICK].left());
            }
            timers[TICK].stop();
        } else if !timers[TICK].is_started() {
            timers[TICK].start(clock.wait_for(self.spec.t_rdiv));
        }
        timers[TICK].has_expired().then_some(())?;
        timers[TICK].stop();
        (logic.seen.0, logic.is_new, logic.was_plugged) = (logic.seen.0 ^ changed.0, false, false);
        logic.ceiling = None;
        Some(if changed.has(OK) { comparator_cause(OK, logic.seen.has(OK)) } else { "" })
    }
}

/// The chip forgets all but the storage. The buck converter's output keeps its charge.
fn power_down<V: Variant>(machine: &mut Machine<Harvester<V>>) {
    let Logic { seen, rail, .. } = machine.logic;
    (machine.logic, machine.held) = (Logic { seen: seen.among(&[PLUGGED]), rail, ..Logic::default() }, 0.0);
    machine.timers[..RAIL].iter_mut().for_each(Timer::stop);
}

fn comparator_cause(bit: Bit, is_set: bool) -> &'static str {
    match (bit, is_set) {
        (RUNNING, false) => "VSTOR has fallen too low to boost",
        (PLUGGED, true) => "a charged storage is plugged in",
        (FULL, true) => "VSTOR is at the overvoltage threshold",
        (FULL, false) => "VSTOR has fallen from the overvoltage threshold",
        (OVERHEATED, true) => "the junction is above its shutdown temperature",
        (OVERHEATED, false) => "the fault has cleared",
        (INPUT_ABOVE, true) => "the input is above VSTOR in overvoltage, and is shorted",
        (OK, true) => "VBAT_OK rises",
        (OK, false) => "VBAT_OK falls",
        _ => "",
    }
}

#[inline]
pub fn report<V: Variant>(chip: &Harvester<V>, machine: &Machine<Harvester<V>>) -> Report {
    let (logic, seen) = (&machine.logic, machine.logic.seen);
    let mode = match logic.phase {
        _ if logic.is_shipped => Mode::Disabled,
        Phase::Cold if logic.is_drawing => Mode::ColdStart,
        Phase::Cold => Mode::Off,
        _ if seen.has(OVERHEATED) => Mode::Fault,
        _ if seen.has(FULL) => Mode::Done,
        Phase::HotPlug | Phase::Waking => Mode::Startup,
        Phase::Sampling if chip.mpp_ratio.is_none() => Mode::Startup,
        _ if !machine.bits.has(HAS_INPUT) => Mode::Sleep,
        Phase::Sampling => Mode::Sampling,
        Phase::Harvesting { .. } | Phase::Averaging => Mode::Charge,
    };
    let limit = match mode {
        Mode::Charge if machine.regulation != Regulation::Below => Limit::Voltage,
        Mode::ColdStart | Mode::Charge => Draw::limit(machine),
        _ => Limit::None,
    };
    let fault = Fault::among(seen, [(OVERHEATED, Fault::THERMAL_SHUTDOWN), (INPUT_ABOVE, Fault::INPUT_OVERVOLTAGE)]);
    Report { mode, limit, fault, pins: [Level::low_when(!seen.has(OK)), Level::High] }
}
