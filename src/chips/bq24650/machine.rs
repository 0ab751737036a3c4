//! The state machine of the BQ24650 (SLUSA75A 8.3, and figures 12 and 14).

use serde::{Deserialize, Serialize};

use super::Bq24650;
#[allow(clippy::wildcard_imports)]
use super::comparators::*;
use crate::blocks::{BuckStage, Loop, SoftStart};
use crate::model::Timer;
use crate::model::{Bit, Bits, Fault, Level, Limit, Machine, Mode, Report};

const ENABLE: usize = FILTERS;
/// The longest time in the present phase.
const PHASE: usize = FILTERS + 1;
/// Battery detection's time for the node to fall, counted from the recharge threshold.
const FALL: usize = FILTERS + 2;
const SOFT_START: usize = FILTERS + 3;
pub const TIMERS: usize = FILTERS + 4;

#[derive(Debug, Clone, Copy, Default, PartialEq, Hash, Serialize, Deserialize)]
pub enum Phase {
    #[default]
    Reset,
    /// The two halves of battery detection.
    Discharging,
    Waking,
    Charging,
    /// The converter has stopped, and a sink tests whether the battery stays full.
    Qualifying,
    Done,
    TimedOut,
    /// The node has followed the wake current, and is held at the regulation voltage for the rest of its time.
    Holding,
    /// The converter pauses, because the battery was shorted during a fast charge.
    Shorted,
}

#[derive(Debug, Clone, Copy, Default, Hash, Serialize, Deserialize)]
#[allow(clippy::struct_excessive_bools)] // Each is a latch of its own.
pub struct Logic {
    /// The comparators after their deglitch times.
    pub seen: Bits,
    pub phase: Phase,
    /// Whether the enable delay has passed.
    pub is_allowed: bool,
    /// Whether the chip has been asleep since it was powered.
    pub has_slept: bool,
    is_absent: bool,
    is_clipped: bool,
    pub soft_start: SoftStart,
}

impl Logic {
    #[inline]
    fn is_on(&self) -> bool {
        [POWERED, AWAKE, ENABLED].into_iter().all(|bit| self.seen.has(bit))
    }

    /// 8.3.7.
    #[inline]
    fn faults(&self) -> Fault {
        let flags = [
            (INPUT_HIGH, Fault::INPUT_OVERVOLTAGE),
            (BATTERY_HIGH, Fault::BATTERY_OVERVOLTAGE),
            (OVERHEATED, Fault::THERMAL_SHUTDOWN),
            (COLD, Fault::COLD),
            (HOT, Fault::HOT),
        ];
        Fault::PRECHARGE_TIMER.when(self.phase == Phase::TimedOut) | Fault::among(self.seen, flags)
    }

    #[inline]
    pub fn has_started(&self) -> bool {
        self.is_allowed && matches!(self.phase, Phase::Charging | Phase::Shorted | Phase::Qualifying | Phase::Done)
    }

    /// Whether STAT2 is low, but for the last 19 ms of an input overvoltage.
    #[inline]
    pub fn shows_done(&self) -> bool {
        self.phase == Phase::Done && self.is_allowed && !self.faults().any()
    }

    /// Whether the converter switches.
    #[inline]
    pub fn is_running(&self) -> bool {
        self.is_allowed
            && matches!(self.phase, Phase::Waking | Phase::Holding | Phase::Charging)
            && !self.faults().any()
    }
}

type Cause = Option<&'static str>;

impl Bq24650 {
    #[inline]
    pub(super) fn next_state(&self, machine: &mut Machine<Self>) -> Cause {
        if let Some((bit, is_set)) = next_deglitched(self, machine) {
            let Machine { logic, timers, .. } = machine;
            if !logic.is_on() {
                let (seen, has_slept) =
                    if logic.seen.has(POWERED) { (logic.seen, logic.has_slept) } else { (Bits::default(), false) };
                *logic = Logic { seen, has_slept, ..Logic::default() };
                timers[FILTERS..].iter_mut().for_each(Timer::stop);
            }
            // A low VCC only suspends the cycle: it is not among the resets of 8.3.5.
            logic.is_allowed &= logic.seen.has(VCC_OK);
            // On waking, the comparators only catch up with what the input has done.
            let is_waking = is_set && matches!(bit, VCC_OK | ENABLED) && !logic.seen.has(AWAKE);
            return Some(comparator_cause(if is_waking { AWAKE } else { bit }, is_set));
        }
        let logic = &mut machine.logic;
        if !logic.has_slept && logic.seen.has(POWERED) && !logic.seen.has(AWAKE) && !machine.bits.has(AWAKE) {
            logic.has_slept = true;
            return Some("");
        }
        logic.is_on().then_some(())?;
        self.follow_start(machine).or_else(|| self.follow_phase(machine)).or_else(|| follow_peak(machine))
    }

    /// The enable delay and soft start: 8.3.7 and 8.3.8.
    #[inline]
    fn follow_start(&self, machine: &mut Machine<Self>) -> Cause {
        let is_limiting = Loop::limit(machine) == Limit::Current;
        let Machine { logic, timers, .. } = machine;
        if timers[ENABLE].deglitch(!logic.is_allowed && logic.seen.has(VCC_OK), self.spec.t_enable) {
            logic.is_allowed = true;
            return Some("the enable delay has passed");
        }
        let is_fast = logic.is_running() && logic.phase == Phase::Charging && logic.seen.has(ABOVE_LOWV);
        logic.soft_start.follow(&mut timers[SOFT_START], is_fast, is_limiting, self.spec.t_soft_start).then_some("")
    }

    /// Battery detection (8.3.21), the precharge timer (8.3.4), termination and recharge (8.3.5).
    #[inline]
    fn follow_phase(&self, machine: &mut Machine<Self>) -> Cause {
        let Machine { logic, timers, bits, .. } = machine;
        let (spec, is_running, is_full) = (&*self.spec, logic.is_running(), logic.seen.has(ABOVE_RECHARGE));
        let (counts, longest) = match logic.phase {
            Phase::Discharging => (true, spec.t_discharge),
            Phase::Waking | Phase::Holding => (is_running, spec.t_wake),
            Phase::Shorted => (true, spec.t_short_restart),
            Phase::Charging => (!logic.seen.has(ABOVE_LOWV), spec.t_prechg),
            Phase::Qualifying => (true, spec.t_qual),
            Phase::Reset | Phase::Done | Phase::TimedOut => (false, 0.0),
        };
        let is_over = timers[PHASE].deglitch(counts, longest);
        timers[PHASE].set_pace(is_running || logic.phase != Phase::Charging, false);
        // Equation 9: a node that was held has all of the discharge time to fall from the recharge threshold.
        let is_falling = match logic.phase {
            Phase::Holding => is_running && !bits.has(ABOVE_DETECTION),
            Phase::Discharging => logic.is_absent && (timers[FALL].is_started() || !bits.has(ABOVE_RECHARGE)),
            _ => false,
        };
        let has_stayed = timers[FALL].deglitch(is_falling, spec.t_discharge) || (is_over && !is_falling);
        let is_shorted = is_running && logic.seen.has(ABOVE_LOWV) && !bits.has(ABOVE_LOWV) && !bits.has(ABOVE_SHORT);
        let (phase, cause) = match logic.phase {
            Phase::Reset if logic.seen.has(VCC_OK) => (Phase::Discharging, ""),
            Phase::Discharging if !bits.has(ABOVE_DETECTION) => (Phase::Waking, ""),
            Phase::Waking if bits.has(ABOVE_DETECTION) => (Phase::Holding, "no battery is present"),
            Phase::Holding if is_over => (Phase::Discharging, ""),
            Phase::Discharging | Phase::Waking if has_stayed => (Phase::Charging, "a battery is present"),
            // Figures 21 and 22: a short does not wait for the deglitch of the precharge threshold.
            Phase::Charging if is_shorted => {
                logic.seen.0 &= !ABOVE_LOWV.mask();
                (Phase::Shorted, "the battery is shorted")
            }
            Phase::Shorted if is_over => (Phase::Charging, "the charge starts again after the short"),
            Phase::Charging if is_over => (Phase::TimedOut, "the precharge timer has expired"),
            Phase::Charging if logic.seen.has(TAPERED) => {
                (Phase::Qualifying, "the current has tapered to the termination threshold")
            }
            Phase::Qualifying | Phase::Done if !is_full => {
                (Phase::Discharging, "the battery has fallen to the recharge threshold")
            }
            Phase::Qualifying if is_over => {
                (Phase::Done, "the current has tapered to the termination threshold, and the battery stays full")
            }
            Phase::TimedOut if is_full => (Phase::Discharging, "the battery has risen to the recharge threshold"),
            _ => return None,
        };
        logic.is_absent = phase != Phase::Charging && (logic.is_absent || phase == Phase::Holding);
        logic.phase = phase;
        // The wake time runs on through the hold.
        if phase != Phase::Holding {
            timers[PHASE].stop();
        }
        Some(cause)
    }
}

/// 8.3.15 stops nothing and shows on no pin, but it is why the current is below its setting.
#[inline]
fn follow_peak(machine: &mut Machine<Bq24650>) -> Cause {
    let is_passing = machine.logic.is_running() && !BuckStage::is_idle(machine);
    let is_clipped = Loop::of(machine) == Loop::PeakCurrent && Loop::limit(machine) == Limit::Current && is_passing;
    let cause = if is_clipped { "the inductor's peak current reaches the cycle-by-cycle limit" } else { "" };
    (std::mem::replace(&mut machine.logic.is_clipped, is_clipped) != is_clipped).then_some(cause)
}

fn comparator_cause(bit: Bit, is_set: bool) -> &'static str {
    match (bit, is_set) {
        (POWERED, false) => "VCC is below its undervoltage threshold",
        (POWERED, true) => "VCC is above its undervoltage threshold",
        (AWAKE, true) => "the input is above the battery",
        (AWAKE, false) => "the input is not above the battery",
        (VCC_OK, true) => "VCC is high enough to charge",
        (VCC_OK, false) => "VCC is too low to charge",
        (ENABLED, true) => "MPPSET enables the charge",
        (ENABLED, false) => "MPPSET is low",
        (INPUT_HIGH, true) => "the input is above its overvoltage threshold",
        (BATTERY_HIGH, true) => "the battery is above its overvoltage threshold",
        (OVERHEATED, true) => "the junction is above its shutdown temperature",
        (COLD, true) => "TS says that the battery is too cold",
        (HOT, true) => "TS says that the battery is too hot",
        (INPUT_HIGH | INPUT_HIGH_SHOWN | BATTERY_HIGH | OVERHEATED | COLD | HOT, false) => "the fault has cleared",
        (ABOVE_LOWV, true) => "the battery is above the precharge threshold",
        (ABOVE_LOWV, false) => "the battery is below the precharge threshold",
        _ => "",
    }
}

/// Table 2.
#[inline]
pub fn report(machine: &Machine<Bq24650>) -> Report {
    let (logic, seen, faults) = (&machine.logic, machine.logic.seen, machine.logic.faults());
    let mode = match logic.phase {
        _ if !seen.has(POWERED) => Mode::Off,
        _ if !seen.has(AWAKE) && !machine.bits.has(AWAKE) => Mode::Sleep,
        _ if !seen.has(VCC_OK) => Mode::Off,
        _ if !seen.has(ENABLED) => Mode::Disabled,
        _ if faults.any() => Mode::Fault,
        _ if !logic.has_started() => Mode::Startup,
        Phase::Done => Mode::Done,
        _ if seen.has(ABOVE_LOWV) => Mode::Charge,
        _ => Mode::Precharge,
    };
    let is_clearing = faults == Fault::INPUT_OVERVOLTAGE && !seen.has(INPUT_HIGH_SHOWN);
    let shows = logic.has_started() && (!faults.any() || is_clearing);
    Report {
        mode,
        limit: if logic.is_running() && logic.has_started() { Loop::limit(machine) } else { Limit::None },
        fault: faults.when(mode == Mode::Fault)
            | Fault::BATTERY_ABSENT.when(logic.is_absent)
            | Fault::OVERCURRENT.when(logic.is_clipped),
        pins: [logic.phase != Phase::Done, logic.phase == Phase::Done].map(|is_on| Level::low_when(shows && is_on)),
    }
}
