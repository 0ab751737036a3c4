//! A charger that is simple enough for its circuits to have closed forms.

use serde::{Deserialize, Serialize};

use crate::model::{Bit, Chip, Fixtures, Flows, Guards, Junction, Limit, Machine, Mode, Pin, Regulation, Report};
use crate::model::{Sensed, Surroundings, Switch, Timer, View};
use crate::numerics::Dual;

/// The thermal resistance from the junction to the ambient, in K/W.
pub const THETA_JA: f64 = 100.0;
/// The junction's time constant, in seconds.
pub const THERMAL_TIME: f64 = 10.0;
/// The board's capacitor unless a test sets another, in farads. It is too small to show in any closed form.
const C_NODE: f64 = 1e-9;

/// The comparator of [`ToyChip::stop`].
const FULL: Bit = Bit(0);
/// The place of the timer that deglitches [`FULL`].
const DEGLITCH: usize = 0;
/// The place of the timer that begins and ends each pause.
const PAUSE: usize = 1;

/// What sets the current below the regulation voltage.
#[derive(Debug, Clone, Copy)]
enum Stage {
    /// A current source of this many amperes.
    Current(f64),
    /// A resistor of this many ohms from the source to the node.
    Resistor(f64),
}

/// A linear charger with no current of its own. It reports `Charge`, `Done` while stopped and `Sleep` in a pause.
#[derive(Debug, Clone, Copy)]
pub struct ToyChip {
    stage: Stage,
    v_regulation: Option<f64>,
    /// The voltages at which it stops and restarts.
    stop: Option<(f64, f64)>,
    deglitch: f64,
    /// The seconds between two pauses, and the seconds of each pause.
    pause: Option<(f64, f64)>,
    c_node: f64,
}

impl ToyChip {
    pub fn current(amperes: f64) -> Self {
        let stage = Stage::Current(amperes);
        Self { stage, v_regulation: None, stop: None, deglitch: 0.0, pause: None, c_node: C_NODE }
    }

    pub fn resistor(ohms: f64) -> Self {
        Self { stage: Stage::Resistor(ohms), ..Self::idle() }
    }

    /// A chip that gives no current.
    pub fn idle() -> Self {
        Self::current(0.0)
    }

    pub fn regulating_at(self, volts: f64) -> Self {
        Self { v_regulation: Some(volts), ..self }
    }

    /// It stops once the node is above `v_stop`, and restarts once the node is below `v_restart`.
    pub fn stopping_at(self, v_stop: f64, v_restart: f64) -> Self {
        Self { stop: Some((v_stop, v_restart)), ..self }
    }

    /// It stops or restarts only once the node has been past the threshold for `seconds` without a break.
    pub fn with_deglitch(self, seconds: f64) -> Self {
        Self { deglitch: seconds, ..self }
    }

    /// It works for `working` seconds and pauses for `paused` seconds, in turn, from time 0.
    pub fn with_pause(self, working: f64, paused: f64) -> Self {
        Self { pause: Some((working, paused)), ..self }
    }

    pub fn with_board_capacitor(self, farads: f64) -> Self {
        Self { c_node: farads, ..self }
    }

    /// The current that the stage gives at the node voltage `v`, unless the voltage loop holds it down.
    fn stage_current(&self, view: &View<Self>, v: Dual) -> Dual {
        match self.stage {
            Stage::Current(amperes) => Dual::fixed(amperes),
            Stage::Resistor(ohms) => view.source.current(v, ohms),
        }
    }
}

#[derive(Debug, Clone, Copy, Default, Hash, Serialize, Deserialize)]
pub struct Logic {
    is_stopped: bool,
    is_paused: bool,
}

impl Logic {
    fn is_charging(self) -> bool {
        !self.is_stopped && !self.is_paused
    }
}

impl Chip for ToyChip {
    type Logic = Logic;
    type Timers = [Timer; 2];
    type Inputs = ();

    const PINS: &[Pin] = &[];
    const STATUS_PINS: &[&str] = &[];

    fn fixtures(&self) -> Fixtures {
        let junction = Junction { theta_ja: THETA_JA, time_constant: THERMAL_TIME };
        Fixtures { c_node: self.c_node, junction, v_full: 5.0, blink_period: 1.0 }
    }

    fn inputs(&self, _: &[f64], _: &Surroundings) {}

    fn v_regulation(&self, machine: &Machine<Self>) -> Option<f64> {
        self.v_regulation.filter(|_| machine.logic.is_charging())
    }

    fn flows(&self, view: &View<Self>, v: Dual, held: Option<Dual>) -> Flows {
        let is_on = view.machine.logic.is_charging() && view.machine.regulation == Regulation::Below;
        let i = held.unwrap_or_else(|| if is_on { self.stage_current(view, v) } else { Dual::ZERO });
        let v_in = view.source.voltage(i);
        let losses = [(v_in - v, i), (Dual::ZERO, Dual::ZERO)];
        Flows { v_in, i_in: i, i_stage: i, losses, heat: (v_in - v) * i, ..Flows::default() }
    }

    fn guards(&self, view: &View<Self>, flows: &Flows, v: Dual, guards: &mut impl Guards) {
        if view.machine.regulation == Regulation::Held {
            guards.guard(self.stage_current(view, v) - flows.i_stage, Switch::Loop(0));
        }
        if let Some((v_stop, v_restart)) = self.stop {
            guards.compare_node(FULL, v_stop, v_restart);
        }
    }

    fn decide(&self, machine: &mut Machine<Self>, _: Sensed<Self>) -> Option<&'static str> {
        let Machine { logic, timers, bits, .. } = machine;
        if timers[DEGLITCH].deglitch(bits.has(FULL) != logic.is_stopped, self.deglitch) {
            timers[DEGLITCH].stop();
            logic.is_stopped = bits.has(FULL);
            return Some(if logic.is_stopped { "the output is high" } else { "the output is low" });
        }
        let (working, paused) = self.pause?;
        if !timers[PAUSE].deglitch(true, working) {
            return None;
        }
        logic.is_paused = !logic.is_paused;
        timers[PAUSE].start(if logic.is_paused { paused } else { working });
        Some(if logic.is_paused { "a pause begins" } else { "the pause ends" })
    }

    fn report(&self, machine: &Machine<Self>) -> Report {
        let (mode, limit) = match machine.regulation {
            _ if machine.logic.is_stopped => (Mode::Done, Limit::None),
            _ if machine.logic.is_paused => (Mode::Sleep, Limit::None),
            Regulation::Below => (Mode::Charge, Limit::Current),
            Regulation::Held | Regulation::Above => (Mode::Charge, Limit::Voltage),
        };
        Report { mode, limit, ..Report::default() }
    }
}
