//! The output of a buck converter that a chip runs from its node: the capacitor, and which loads run.
//!
//! The capacitor's voltage is a quantised state. While it moves from one level to the next, the circuit sees the
//! middle of the two, and a timer counts the charge. Each threshold of a load is a level, so it is met exactly.

use serde::{Deserialize, Serialize};

use super::PfmBuck;
use crate::components::Load;
use crate::model::{Bit, Bits, CURRENT_GAIN, Guards, RailCapacitor, RailFlow, RailLoads, Timer};
use crate::numerics::Dual;

/// The output is to go up or down from where it is, or the converter has met its current limit in dropout.
const UP: Bit = Bit(53);
const DOWN: Bit = Bit(54);
const OVERLOADED: Bit = Bit(55);

/// The way from 0 V to the setpoint has a stair for each of these coulombs, and at most so many stairs.
const STAIR_CHARGE: f64 = 50e-6;
const MAX_STAIRS: f64 = 200.0;
/// It has at least this many where the voltage does not move in a straight line, which is where the loads' current
/// changes over the upper half of the way by more than this share of the converter's.
const CURVED_STAIRS: f64 = 6.0;
const CURVED_SHARE: f64 = 0.03;
/// A stair of fewer millivolts towards the supply is taken at once.
const MIN_STAIR: u16 = 10;
/// At rest, the loads' current is taken this many volts to either side, so that the rounding of a level cannot move it.
const DEAD_BAND: f64 = 2e-3;
/// The node's voltage can jump a little as the capacitor joins it or leaves it. So dropout goes on for these volts
/// beyond its upper level, and ends at neither level within this many seconds.
const DROPOUT_HYSTERESIS: f64 = 1e-3;
const DROPOUT_DWELL: f64 = 100e-6;
/// The timer counts the seconds that its stair would take at this current.
const TIMER_CURRENT: f64 = 1e-3;
/// After a turn, at least this share of the stair is left, so that time passes.
const MIN_SHARE: f64 = 1e-3;
/// A constant power stops growing below this voltage, where only the solver's trials go.
const POWER_FLOOR: f64 = 5e-4;

/// Its levels are in millivolts.
#[derive(Debug, Clone, Copy, PartialEq, Hash, Serialize, Deserialize)]
enum Output {
    /// At the setpoint, at 0 V, with no current, or at a level where the loads take what arrives.
    Resting(u16),
    Moving {
        low: u16,
        high: u16,
        is_rising: bool,
    },
    /// In dropout, between two thresholds. The output follows the supply at once, and its capacitor is the node's.
    Passing {
        low: u16,
        high: u16,
    },
}

#[derive(Debug, Clone, Copy, Hash, Serialize, Deserialize)]
pub struct RailState {
    output: Output,
    /// One bit for each load with hysteresis that has started.
    started: u16,
}

impl Default for RailState {
    fn default() -> Self {
        Self { output: Output::Resting(0), started: 0 }
    }
}

/// The rail at one instant.
pub struct BuckRail<'a> {
    pub buck: &'a PfmBuck,
    pub state: RailState,
    pub loads: RailLoads<'a>,
    pub is_on: bool,
    /// Whether the loads that have a gate may run.
    pub is_gate_open: bool,
}

#[derive(Debug, Clone, Copy, Default)]
pub struct BuckFlows {
    pub v_out: Dual,
    pub to_loads: RailFlow,
    /// From the node into the converter, and the power that the converter loses.
    pub i_in: Dual,
    pub heat: Dual,
}

/// Rounded to the nearest. Adding a half avoids `f64::round`, which is a slow library call.
#[inline]
fn millivolts(volts: f64) -> u16 {
    (1e3 * volts + 0.5) as u16
}

impl PfmBuck {
    #[inline]
    fn volts(&self, level: u16) -> f64 {
        if level >= millivolts(self.v_out) { self.v_out } else { 1e-3 * f64::from(level) }
    }

    /// The timer's count for a whole stair.
    fn stair(&self, low: u16, high: u16) -> f64 {
        self.c_out * 1e-3 * f64::from(high - low) / TIMER_CURRENT
    }
}

impl RailState {
    pub fn is_in_dropout(self) -> bool {
        matches!(self.output, Output::Passing { .. })
    }

    pub fn capacitor(self, buck: &PfmBuck) -> RailCapacitor {
        match self.output {
            Output::Resting(level) | Output::Moving { low: level, .. } => {
                RailCapacitor { joined: 0.0, energy: 0.5 * buck.c_out * buck.volts(level).powi(2) }
            }
            Output::Passing { .. } => RailCapacitor { joined: buck.c_out, energy: 0.0 },
        }
    }

    /// The output's voltage `seconds` from now, while it moves.
    pub fn moving_voltage(self, buck: &PfmBuck, timer: &Timer, seconds: f64) -> Option<f64> {
        let Output::Moving { low, high, is_rising } = self.output else { return None };
        let left = timer.left_after(seconds) * TIMER_CURRENT / buck.c_out;
        Some(if is_rising { buck.volts(high) - left } else { buck.volts(low) + left }.max(0.0))
    }
}

impl BuckRail<'_> {
    #[inline]
    fn top(&self) -> u16 {
        millivolts(self.buck.v_out)
    }

    /// The loads that have started, with the output just under the level `ceiling`.
    #[inline]
    fn started_under(&self, ceiling: u16) -> u16 {
        let threshold = |bit: u16, load: &Load| if self.state.started & bit != 0 { load.v_off } else { load.v_on };
        self.loads.those(|bit, load| millivolts(threshold(bit, load)) < ceiling)
    }

    /// Those of them that the gate lets draw.
    #[inline]
    fn drawing_under(&self, ceiling: u16) -> u16 {
        let started = self.started_under(ceiling);
        if self.is_gate_open { started } else { started & self.loads.those(|_, load| !load.gated) }
    }

    #[inline]
    fn current_under(&self, ceiling: u16, v_out: Dual) -> Dual {
        self.loads.demand(self.drawing_under(ceiling)).at(v_out, POWER_FLOOR)
    }

    #[inline]
    fn capacity(&self, v: Dual, level: u16) -> Dual {
        if self.is_on { self.buck.capacity(v, self.buck.volts(level)) } else { Dual::ZERO }
    }

    /// The least current that keeps the output at `level`, and the most that does not lift it.
    #[inline]
    fn resting_currents(&self, level: u16) -> (f64, f64) {
        let at =
            |ceiling: u16, shift: f64| self.current_under(ceiling, Dual::fixed(self.buck.volts(level) + shift)).value;
        if level >= self.top() {
            let current = at(level, 0.0);
            return (current, current);
        }
        (at(level, 0.0).min(at(level, -DEAD_BAND)), at(level + 1, 0.0).max(at(level + 1, DEAD_BAND)))
    }

    #[inline]
    fn middle(&self, low: u16, high: u16) -> Dual {
        Dual::fixed(self.buck.volts(low).midpoint(self.buck.volts(high)))
    }

    #[inline]
    fn passed(&self, v: Dual, high: u16) -> Dual {
        self.loads.demand(self.drawing_under(high)).behind(v, self.buck.r_passing(v))
    }

    /// Whether the loads would take more than the converter's limit in dropout.
    fn would_overload(&self, v: Dual, high: u16) -> bool {
        self.current_under(high, self.passed(v, high)).value > self.buck.i_most
    }

    #[inline]
    pub fn flows(&self, v: Dual) -> BuckFlows {
        // The output's voltage, the loads' current and the converter's, and the levels that the output is just under.
        let (v_out, current, i_out, (served, drawing)) = match self.state.output {
            Output::Resting(level) if !self.is_on => {
                (Dual::fixed(self.buck.volts(level)), Dual::ZERO, Dual::ZERO, (level, level))
            }
            Output::Resting(level) if level >= self.top() => {
                let v_out = self.buck.regulated(v, self.current_under(level, Dual::fixed(self.buck.v_out))).or_lower(v);
                let current = self.current_under(level, v_out);
                (v_out, current, current, (level, level))
            }
            Output::Resting(level) => {
                let current = self.capacity(v, level);
                (Dual::fixed(self.buck.volts(level)), current, current, (level, level + 1))
            }
            Output::Moving { low, high, .. } => {
                let (v_out, i_out) = (self.middle(low, high), if self.is_on { self.buck.i_most } else { 0.0 });
                (v_out, self.current_under(high, v_out), Dual::fixed(i_out), (high, high))
            }
            Output::Passing { high, .. } => {
                let v_out = self.passed(v, high);
                let current = self.current_under(high, v_out);
                (v_out, current, current, (high, high))
            }
        };
        let is_passing = matches!(self.state.output, Output::Passing { .. });
        let i_in = if is_passing || i_out.value == 0.0 { i_out } else { self.buck.input(v, v_out, i_out) };
        // A load without thresholds draws at any voltage, but is served only above half of the setpoint.
        let starved = if served > self.top() / 2 { 0 } else { self.loads.those(|_, load| load.v_on == 0.0) };
        let served = self.drawing_under(served) & !starved;
        let to_loads = RailFlow { current, drawing: self.drawing_under(drawing), served };
        BuckFlows { v_out, to_loads, i_in, heat: v * i_in - v_out * i_out }
    }

    #[inline]
    pub fn guards(&self, v: Dual, guards: &mut impl Guards) {
        let mut when = |bit: Bit, margin: Dual| guards.compare(bit, margin, 0.0, 0.0);
        match self.state.output {
            Output::Resting(0) if !self.is_on => {}
            Output::Resting(level) => {
                let (capacity, (least, most)) = (self.capacity(v, level), self.resting_currents(level));
                when(DOWN, (least - capacity) * CURRENT_GAIN);
                if level < self.top() {
                    when(UP, (capacity - most) * CURRENT_GAIN);
                }
            }
            Output::Moving { low, high, .. } if self.is_on => when(DOWN, self.middle(low, high) - v),
            Output::Moving { .. } => {}
            Output::Passing { low, high } => {
                let v_out = self.passed(v, high);
                when(DOWN, self.buck.volts(low) - v_out);
                when(UP, v_out - (self.buck.volts(high) + DROPOUT_HYSTERESIS));
                when(OVERLOADED, self.current_under(high, v_out) / self.buck.i_most - 1.0);
            }
        }
    }

    /// The nearest levels at or above `ceiling` and under it, among the loads' thresholds and `others`.
    fn levels_around(&self, ceiling: u16, others: impl Iterator<Item = u16>) -> (u16, u16) {
        let thresholds = self.loads.each().flat_map(|(_, load)| [load.v_off, load.v_on].map(millivolts));
        thresholds.chain(others).chain([self.top() / 2]).fold((0, self.top()), |(low, high), level| {
            if level < ceiling { (low.max(level), high) } else { (low, high.min(level)) }
        })
    }

    fn passing_under(&self, ceiling: u16, timer: &mut Timer) -> RailState {
        timer.start(DROPOUT_DWELL);
        let (low, high) = self.levels_around(ceiling, std::iter::empty());
        RailState { output: Output::Passing { low, high }, started: self.started_under(ceiling) }
    }

    /// The stair from `level` up or down. It ends no higher than `most`.
    fn stair_from(&self, level: u16, is_rising: bool, most: u16, timer: &mut Timer) -> RailState {
        let ceiling = level + u16::from(is_rising);
        let (demand, v_out) = (self.loads.demand(self.drawing_under(ceiling)), self.buck.v_out);
        let [at_half, at_top] = [0.5 * v_out, v_out].map(|v| demand.at(Dual::fixed(v), POWER_FLOOR).value);
        let is_curved = (at_top - at_half).abs() > if is_rising { CURVED_SHARE * self.buck.i_most } else { 0.0 };
        let wanted =
            (self.buck.c_out * v_out / STAIR_CHARGE).clamp(if is_curved { CURVED_STAIRS } else { 2.0 }, MAX_STAIRS);
        // The count is even, since half the setpoint is a level anyway.
        let count = 2 * (0.5 * wanted) as u32;
        let grid = (1..count).map(|stair| (u32::from(self.top()) * stair / count) as u16);
        // A resistance that overloads the converter comes to rest at a level of its own.
        let overloaded = demand.voltage_at(self.buck.i_most);
        let (low, high) = self.levels_around(ceiling, grid.chain(overloaded.filter(|_| self.is_on).map(millivolts)));
        let (low, high) = if is_rising { (level, high.min(most)) } else { (low, level) };
        timer.start(self.buck.stair(low, high));
        RailState { output: Output::Moving { low, high, is_rising }, started: self.started_under(ceiling) }
    }

    /// At `level`, the loads that start there have started. One that stops there takes what arrives, for as long as
    /// its absence would restart it.
    fn arrive(&self, level: u16, from_below: bool, v: f64) -> RailState {
        let started = if from_below {
            self.state.started | self.loads.those(|_, load| millivolts(load.v_on) <= level)
        } else {
            self.state.started & !self.loads.those(|_, load| millivolts(load.v_off) >= level && load.v_on > v)
        };
        RailState { output: Output::Resting(level), started }
    }

    /// The next state, if one is due with `farads` at `v` on the node. It also sets the pace of the `timer`.
    pub fn next(&self, bits: Bits, timer: &mut Timer, (v, farads): (f64, f64)) -> Option<RailState> {
        let (supply, r_passing) = (Dual::fixed(v), self.buck.r_passing(Dual::fixed(v)).value);
        match self.state.output {
            Output::Resting(level) if level > self.top() => Some(self.arrive(self.top(), false, v)),
            Output::Resting(level) if level > 0 && bits.has(DOWN) => {
                let is_dropout = self.is_on && self.capacity(supply, level).value < self.buck.i_most;
                Some(if is_dropout {
                    self.passing_under(level, timer)
                } else {
                    self.stair_from(level, false, level, timer)
                })
            }
            Output::Resting(level) if bits.has(UP) => {
                let gap = millivolts(v - r_passing * self.resting_currents(level).1).saturating_sub(level);
                // The node falls as the output rises, so a stair ends where the two could meet.
                let most = level + ((f64::from(gap) / (1.0 + self.buck.c_out / farads)) as u16).max(1);
                let is_dropout = gap < MIN_STAIR;
                Some(if is_dropout {
                    self.passing_under(level + 1, timer)
                } else {
                    self.stair_from(level, true, most, timer)
                })
            }
            Output::Resting(_) => None,
            Output::Moving { low, high, is_rising } if timer.has_expired() => {
                timer.stop();
                Some(self.arrive(if is_rising { high } else { low }, is_rising, v))
            }
            // A stair down goes on if dropout would overload the converter, and so hand back to it at once.
            Output::Moving { high, is_rising, .. }
                if self.is_on && bits.has(DOWN) && (is_rising || !self.would_overload(supply, high)) =>
            {
                Some(self.passing_under(high, timer))
            }
            Output::Moving { low, high, is_rising } => {
                let i_out = if self.is_on { self.buck.i_most } else { 0.0 };
                let net = i_out - self.current_under(high, self.middle(low, high)).value;
                let turns = net != 0.0 && (net > 0.0) != is_rising;
                if turns {
                    let whole = self.buck.stair(low, high);
                    timer.start((whole - timer.left()).max(MIN_SHARE * whole));
                }
                timer.set_rate(net.abs() / TIMER_CURRENT);
                turns.then_some(RailState { output: Output::Moving { low, high, is_rising: !is_rising }, ..self.state })
            }
            Output::Passing { low, high } => {
                let level = || millivolts(self.passed(supply, high).value).clamp(low + 1, high);
                if timer.has_expired() || !self.is_on {
                    timer.stop();
                }
                if !self.is_on {
                    Some(RailState { output: Output::Resting(level()), ..self.state })
                } else if bits.has(OVERLOADED) {
                    Some(self.stair_from(level(), false, high, timer))
                } else if timer.is_started() {
                    None
                } else if bits.has(DOWN) {
                    Some(self.arrive(low, false, v))
                } else {
                    bits.has(UP).then(|| self.arrive(high, true, v))
                }
            }
        }
    }
}
