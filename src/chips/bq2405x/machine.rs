//! The state machine of the BQ24050 and BQ24052 (SLUS940D 7.3 and 7.4).

use serde::{Deserialize, Serialize};

use super::Bq2405x;
#[allow(clippy::wildcard_imports)]
use super::comparators::*;
use super::port::Port;
use crate::blocks::Loop;
use crate::model::Timer;
use crate::model::{Bit, Bits, Fault, Level, Limit, Machine, Mode, Report};

const PORT: usize = FILTERS;
const SAFETY: usize = PORT + Port::TIMERS;
const TERM_START: usize = SAFETY + 1;
const ISET_SHORT: usize = SAFETY + 2;
/// The deglitch of termination, or the time at one level of battery detection.
const PHASE: usize = SAFETY + 3;
const INSERTION: usize = SAFETY + 4;
pub const TIMERS: usize = SAFETY + 5;

#[derive(Debug, Clone, Copy, Default, PartialEq, Hash, Serialize, Deserialize)]
pub enum Phase {
    /// Charging at the 100 mA level until the source is known.
    #[default]
    Qualifying,
    Charging,
    DetectHigh,
    DetectLow,
    Done,
}

/// What follows once battery detection has found a battery.
#[derive(Debug, Clone, Copy, Default, PartialEq, Hash, Serialize, Deserialize)]
enum Sequel {
    #[default]
    FirstCharge,
    /// The battery had been found absent.
    Insertion,
    NewCycle,
    Termination,
    /// The charge that sleep interrupted goes on, with its timer.
    Resumption,
}

#[derive(Debug, Clone, Copy, Default, Hash, Serialize, Deserialize)]
pub struct Logic {
    /// The comparators after their deglitch times.
    pub seen: Bits,
    pub port: Port,
    pub phase: Phase,
    sequel: Sequel,
    /// Whether this is a first charge, which CHG shows.
    is_first: bool,
    /// Whether the termination current is still raised.
    pub is_starting: bool,
    latched: Fault,
}

impl Logic {
    #[inline]
    pub fn is_enabled(&self) -> bool {
        self.seen.has(POWERED) && !self.seen.has(DISABLED)
    }

    #[inline]
    fn faults(&self) -> Fault {
        let flags = [
            (INPUT_HIGH, Fault::INPUT_OVERVOLTAGE),
            (OVERHEATED, Fault::THERMAL_SHUTDOWN),
            (COLD, Fault::COLD),
            (HOT, Fault::HOT),
        ];
        self.latched | Fault::among(self.seen, flags)
    }

    /// Whether the pass transistor is on.
    #[inline]
    pub fn is_running(&self) -> bool {
        self.is_enabled() && self.seen.has(AWAKE) && self.phase != Phase::Done && !self.faults().any()
    }

    #[inline]
    fn waits_for_temperature(&self) -> bool {
        self.faults().has(Fault::COLD | Fault::HOT | Fault::THERMAL_SHUTDOWN) && !self.latched.any()
    }

    /// The stage of the charge that the output's voltage calls for.
    #[inline]
    pub fn stage(&self) -> Mode {
        match (self.seen.has(ABOVE_SHORT), self.seen.has(ABOVE_LOWV)) {
            (false, _) => Mode::Trickle,
            (true, false) => Mode::Precharge,
            (true, true) => Mode::Charge,
        }
    }
}

type Cause = Option<&'static str>;

impl<const K: u8> Bq2405x<K> {
    #[inline]
    pub(super) fn next_state(&self, machine: &mut Machine<Self>) -> Cause {
        if let Some((bit, is_set)) = next_deglitched(self, machine) {
            self.react(machine, bit, is_set);
            return Some(comparator_cause(bit, is_set));
        }
        let Machine { logic, timers, bits, .. } = machine;
        let port = logic.port.follow(&mut timers[PORT..SAFETY], (*bits, logic.seen), &self.spec);
        port.or_else(|| self.follow_protection(machine)).or_else(|| self.follow_phase(machine))
    }

    /// The resets of 7.3.2, 7.3.4, 7.3.6 and 7.3.12, and those of the timers in 6.7.
    fn react(&self, machine: &mut Machine<Self>, bit: Bit, is_set: bool) {
        let logic = &mut machine.logic;
        let has_timed_out = logic.latched.has(Fault::PRECHARGE_TIMER | Fault::CHARGE_TIMER);
        let unlatched = Fault::CURRENT_PIN.when(logic.latched.has(Fault::CURRENT_PIN));
        match (bit, is_set) {
            (POWERED, false) | (DISABLED, true) => {
                let kept = Logic {
                    seen: logic.seen.among(&[POWERED, DISABLED, ISET2_LOW, ISET2_HIGH]),
                    port: logic.port,
                    ..Logic::default()
                };
                *logic = if bit == POWERED { Logic::default() } else { kept };
                machine.timers.iter_mut().for_each(Timer::stop);
            }
            (TTDM, _) if logic.phase != Phase::Qualifying => {
                (logic.latched, logic.phase, logic.sequel) = (unlatched, Phase::DetectHigh, Sequel::NewCycle);
                machine.timers[PHASE].stop();
                machine.timers[SAFETY].stop();
            }
            // Figure 14: after sleep, an output that rises to the high level of detection is tried at the low one.
            (SETTLED, true)
                if logic.phase == Phase::Charging
                    && logic.is_running()
                    && !logic.seen.has(TTDM)
                    && machine.bits.has(ABOVE_RECHARGE) =>
            {
                (logic.phase, logic.sequel) = (Phase::DetectLow, Sequel::Resumption);
                machine.timers[PHASE].stop();
            }
            // Figures 2 to 4: CHG does not wait until the source is known.
            (CHG_READY, true) if logic.phase == Phase::Qualifying => {
                logic.is_first |= logic.is_running() && !machine.bits.has(ABOVE_RECHARGE);
            }
            (ABOVE_RECHARGE, false) if has_timed_out => {
                logic.latched = unlatched;
                self.start_cycle(machine);
            }
            (ABOVE_SHORT | ABOVE_LOWV, _) if logic.phase == Phase::Charging => {
                if (bit == ABOVE_LOWV) == is_set {
                    logic.latched = unlatched;
                }
                logic.is_first |= logic.stage() == Mode::Precharge && !logic.latched.any();
                machine.timers[SAFETY].stop();
            }
            _ => {}
        }
    }

    fn start_cycle(&self, machine: &mut Machine<Self>) {
        (machine.logic.phase, machine.logic.is_starting) = (Phase::Charging, true);
        machine.timers[TERM_START].start(self.spec.t_term_start);
        machine.timers[SAFETY].stop();
    }

    /// The ISET short of 7.3.10 and the timers of 7.3.13.
    #[inline]
    fn follow_protection(&self, machine: &mut Machine<Self>) -> Cause {
        let is_slowed = matches!(Loop::limit(machine), Limit::InputVoltage | Limit::InputCurrent | Limit::Thermal);
        let Machine { logic, timers, bits, .. } = machine;
        let is_resuming = logic.phase == Phase::DetectLow && logic.sequel == Sequel::Resumption;
        let (length, fault) = match logic.stage() {
            _ if !(logic.phase == Phase::Charging || is_resuming) || logic.latched.any() => (None, Fault::NONE),
            Mode::Precharge => (Some(self.spec.t_prechg), Fault::PRECHARGE_TIMER),
            Mode::Charge if !logic.seen.has(TTDM) => (Some(self.spec.t_maxch), Fault::CHARGE_TIMER),
            _ => (None, Fault::NONE),
        };
        let has_expired = timers[SAFETY].deglitch(length.is_some(), length.unwrap_or(0.0));
        timers[SAFETY].set_pace(logic.is_running(), is_slowed && fault == Fault::CHARGE_TIMER);
        let (fault, cause) = if timers[ISET_SHORT].deglitch(bits.has(ISET_TESTED), self.spec.t_dgl_short) {
            (Fault::CURRENT_PIN, "ISET is shorted; cycle the input or TS to clear the fault")
        } else if has_expired {
            (
                fault,
                if fault == Fault::CHARGE_TIMER {
                    "the charge timer has expired"
                } else {
                    "the precharge timer has expired"
                },
            )
        } else {
            return None;
        };
        (logic.latched, logic.is_first) = (logic.latched | fault, false);
        Some(cause)
    }

    /// Qualification, termination, battery detection and recharge: 7.3.2 and 7.3.14 to 7.3.17.
    #[inline]
    fn follow_phase(&self, machine: &mut Machine<Self>) -> Cause {
        let Machine { logic, timers, bits, .. } = machine;
        if timers[TERM_START].has_expired() {
            timers[TERM_START].stop();
            logic.is_starting = false;
            return Some("");
        }
        let (is_running, in_ttdm) = (logic.is_running(), logic.seen.has(TTDM));
        let cause = match logic.phase {
            Phase::Qualifying if is_running && logic.port.is_known() => {
                let cause = logic.port.cause();
                if bits.has(ABOVE_RECHARGE) {
                    logic.phase = Phase::DetectHigh;
                } else {
                    logic.is_first = true;
                    self.start_cycle(machine);
                }
                cause
            }
            // 7.3.7: CHG shows a first charge that waits for the temperature.
            Phase::Qualifying if logic.port.is_known() && !logic.is_first && logic.waits_for_temperature() => {
                logic.is_first = true;
                ""
            }
            Phase::Charging => {
                let is_full = bits.has(TAPERED) && bits.has(ABOVE_RECHARGE) && (logic.is_first || !in_ttdm);
                timers[PHASE].deglitch(is_full, self.spec.t_dgl_term).then_some(())?;
                // Figure 9: CHG stays low until detection has ended.
                if in_ttdm {
                    logic.is_first = false;
                } else {
                    (logic.phase, logic.sequel) = (Phase::DetectHigh, Sequel::Termination);
                }
                "the current has tapered to the termination threshold"
            }
            Phase::DetectHigh | Phase::DetectLow => self.detect(machine)?,
            Phase::Done if !logic.seen.has(ABOVE_RECHARGE) => {
                self.start_cycle(machine);
                "the output has fallen to the recharge threshold"
            }
            Phase::Qualifying | Phase::Done => return None,
        };
        machine.timers[PHASE..].iter_mut().for_each(Timer::stop);
        Some(cause)
    }

    /// Figure 7-6: a battery is what keeps OUT from following the two levels.
    fn detect(&self, machine: &mut Machine<Self>) -> Cause {
        let Machine { logic, timers, bits, .. } = machine;
        let (is_running, is_high) = (logic.is_running(), logic.phase == Phase::DetectHigh);
        let stays_low = is_running && is_high && logic.sequel == Sequel::Insertion && !bits.has(ABOVE_RECHARGE);
        let is_inserted = timers[INSERTION].deglitch(stays_low, self.spec.t_dgl2_rch);
        (timers[PHASE].deglitch(is_running, self.spec.t_dgl_reg) || is_inserted).then_some(())?;
        // A battery that left during sleep is missed only once the current has tapered.
        if logic.sequel == Sequel::Resumption {
            logic.phase = Phase::Charging;
            Some("the charge goes on after sleep")
        } else if is_inserted || bits.has(ABOVE_DETECTION) != is_high {
            if logic.sequel == Sequel::Termination {
                (logic.phase, logic.is_first) = (Phase::Done, false);
                return Some("the current has tapered to the termination threshold, and a battery is present");
            }
            logic.is_first |= logic.sequel != Sequel::NewCycle;
            self.start_cycle(machine);
            Some("a battery is present")
        } else if is_high {
            logic.phase = Phase::DetectLow;
            Some("")
        } else {
            (logic.phase, logic.sequel, logic.is_first) = (Phase::DetectHigh, Sequel::Insertion, false);
            if logic.seen.has(TTDM) {
                self.start_cycle(machine);
            }
            Some("no battery is present")
        }
    }
}

fn comparator_cause(bit: Bit, is_set: bool) -> &'static str {
    match (bit, is_set) {
        (POWERED, true) => "the input is above its undervoltage threshold",
        (POWERED, false) => "the input is below its undervoltage threshold",
        (DISABLED, true) => "TS is low",
        (DISABLED, false) => "TS is released",
        (AWAKE, true) => "the input is good",
        (AWAKE | CHG_READY, false) => "the input is not above the output",
        (INPUT_HIGH, true) => "the input is above its overvoltage threshold",
        (OVERHEATED, true) => "the junction is above its shutdown temperature",
        (COLD, true) => "TS says that the battery is too cold",
        (HOT, true) => "TS says that the battery is too hot",
        (INPUT_HIGH | OVERHEATED | COLD | HOT, false) => "the fault has cleared",
        (COOL, true) => "TS says that the battery is cool, which halves the current",
        (WARM, true) => "TS says that the battery is warm, which lowers the voltage",
        (TTDM, true) => "TS is high, which disables termination and the charge timer",
        (TTDM, false) => "TS has left the level that disables termination",
        (ABOVE_SHORT, true) => "the output is above the short-circuit threshold",
        (ABOVE_SHORT, false) => "the output is below the short-circuit threshold",
        (ABOVE_LOWV, true) => "the output is above the precharge threshold",
        (ABOVE_LOWV, false) => "the output is below the precharge threshold",
        (ABOVE_RECHARGE, false) => "the output has fallen to the recharge threshold",
        (CHG_READY, true) => "the delay of CHG has passed",
        _ => "",
    }
}

/// 7.3.6, 7.3.7 and 7.4.1.
#[inline]
pub fn report<const K: u8>(machine: &Machine<Bq2405x<K>>) -> Report {
    let (logic, seen) = (&machine.logic, machine.logic.seen);
    let is_detecting = matches!(logic.phase, Phase::DetectHigh | Phase::DetectLow);
    let mode = match logic.phase {
        _ if !seen.has(POWERED) => Mode::Off,
        _ if seen.has(DISABLED) => Mode::Disabled,
        _ if !seen.has(AWAKE) && !machine.bits.has(AWAKE) => Mode::Sleep,
        _ if logic.faults().any() => Mode::Fault,
        Phase::Charging if seen.has(AWAKE) => logic.stage(),
        Phase::Done => Mode::Done,
        _ => Mode::Startup,
    };
    // Detection is one state, whatever the loops do at its two levels.
    let shows_limit = logic.is_running() && !is_detecting;
    let is_absent = mode == Mode::Startup && is_detecting && logic.sequel == Sequel::Insertion;
    Report {
        mode,
        limit: if shows_limit { Loop::limit(machine) } else { Limit::None },
        fault: logic.faults().when(mode == Mode::Fault) | Fault::BATTERY_ABSENT.when(is_absent),
        pins: [Level::low_when(logic.is_first && seen.has(CHG_READY) && !seen.has(CHG_BLANKED)), Level::High],
    }
}
