//! What draws from the chip's output.

use crate::error::{Result, refuse};
use crate::numerics::{Dual, Instant};
use crate::params::Piece;
use crate::params::period_around;
use crate::params::range::{CURRENT, INTERVAL, POWER, RESISTANCE, TIME, VOLTAGE};
use crate::params::{Param, Row};

/// A short circuit, and a meter that forces the load's node, count as this many ohms (assumed).
const MIN_RESISTANCE: f64 = 1e-5;
/// A load without a `v_off` counts as served above this share of the chip's full voltage (assumed).
const SERVED_SHARE: f64 = 0.5;

#[derive(Debug, Clone, Copy, PartialEq)]
enum Kind {
    Current(Param),
    Resistor(Param),
    Power(Param),
    Pulsed { i_sleep: Param, i_active: Param, pulse: Pulse },
    Meter { voltage: Param, resistance: f64, connected: Param },
}

#[derive(Debug, Clone, Copy, PartialEq)]
#[allow(clippy::struct_excessive_bools)]
pub struct Load {
    kind: Kind,
    /// The load browns out below this voltage.
    pub v_off: f64,
    /// It restarts above this one. Equal to `v_off`, it hovers there and takes what arrives.
    pub v_on: f64,
    /// Whether the chip's gate output switches it.
    pub gated: bool,
    /// Whether it hangs on the chip's second output, and not on the node.
    pub is_on_rail: bool,
    /// A load without a `v_off` still draws below this voltage, but counts as not served. It is 0 for any other load.
    pub v_served: f64,
    /// Whether it is a level of an adaptive load, of which the next load is the level below.
    ///
    /// Each level starts and browns out like any load with hysteresis, and draws what it needs beyond the level below.
    /// The levels that run therefore add up to the highest of them.
    pub has_level_below: bool,
    /// Whether it is any level of an adaptive load.
    pub is_level: bool,
}

/// A train of pulses, the first of which starts at time 0.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Pulse {
    pub duration: f64,
    pub period: f64,
}

/// A load at one instant.
#[derive(Debug, Clone, Copy, Default)]
pub struct Demand {
    current: f64,
    conductance: f64,
    power: f64,
}

impl Load {
    pub fn current(row: &Row) -> Result<Self> {
        Self::of(Kind::Current(row.param("current", CURRENT)?), row)
    }

    pub fn resistor(row: &Row) -> Result<Self> {
        Self::of(Kind::Resistor(row.param("resistance", RESISTANCE.or_infinite())?), row)
    }

    pub fn power(row: &Row) -> Result<Self> {
        let load = Self::of(Kind::Power(row.param("power", POWER)?), row)?;
        if load.v_off < 1e-3 {
            refuse!("v_off must be above 0 V for a PowerLoad, whose current has no limit at 0 V; got {}", load.v_off);
        }
        Ok(load)
    }

    pub fn pulsed(row: &Row) -> Result<Self> {
        let pulse = Pulse { duration: row.fixed("duration", TIME)?, period: row.fixed("period", INTERVAL)? };
        if pulse.duration > pulse.period {
            refuse!("duration must not exceed period, got {} s and {} s", pulse.duration, pulse.period);
        }
        let (i_sleep, i_active) = (row.param("i_sleep", CURRENT)?, row.param("i_active", CURRENT)?);
        Self::of(Kind::Pulsed { i_sleep, i_active, pulse }, row)
    }

    pub fn meter(row: &Row) -> Result<Self> {
        let kind = Kind::Meter {
            voltage: row.param("voltage", VOLTAGE)?,
            resistance: row.fixed("resistance", RESISTANCE)?,
            connected: row.param("connected", VOLTAGE)?,
        };
        Ok(Self::plain(kind, f64::NEG_INFINITY, f64::NEG_INFINITY))
    }

    fn of(kind: Kind, row: &Row) -> Result<Self> {
        let v_off = row.fixed("v_off", VOLTAGE)?;
        let v_on = row.optional("v_on", VOLTAGE)?.unwrap_or(v_off);
        if v_on < v_off {
            refuse!("v_on must be at least v_off, got v_on={v_on} and v_off={v_off}");
        }
        // Less than a microvolt of hysteresis is none.
        Ok(Self {
            is_on_rail: row.has("on_rail"),
            ..Self::plain(kind, v_off, if v_on - v_off < 1e-6 { v_off } else { v_on })
        })
    }

    fn plain(kind: Kind, v_off: f64, v_on: f64) -> Self {
        Self {
            kind,
            v_off,
            v_on,
            gated: false,
            is_on_rail: false,
            v_served: 0.0,
            has_level_below: false,
            is_level: false,
        }
    }

    /// This load on a chip that charges to `v_full`.
    #[inline]
    pub fn on_chip(self, v_full: f64) -> Self {
        let has_no_threshold = self.v_off == 0.0 && !self.has_hysteresis();
        Self { v_served: if has_no_threshold { SERVED_SHARE * v_full } else { 0.0 }, ..self }
    }

    pub fn as_level(self, has_level_below: bool) -> Self {
        Self { has_level_below, is_level: true, ..self }
    }

    pub fn gated(self, gated: bool) -> Self {
        Self { gated, ..self }
    }

    /// A steady current with this load's thresholds, gate and rail.
    pub fn steady(self, current: f64) -> Self {
        Self { kind: Kind::Current(Param::Fixed(current)), ..self }
    }

    #[inline]
    pub fn has_hysteresis(&self) -> bool {
        self.v_on > self.v_off
    }

    pub fn pulse(&self) -> Option<Pulse> {
        if let Kind::Pulsed { pulse, .. } = self.kind { Some(pulse) } else { None }
    }

    /// The voltage at which a meter holds the node, if this load is one.
    pub fn forced_voltage(&self, levels: &[f64]) -> Option<f64> {
        match self.kind {
            Kind::Meter { voltage, connected, .. } if connected.at(levels) >= 0.5 => Some(voltage.at(levels)),
            _ => None,
        }
    }

    /// `levels` are the present values of the load's signals, followed by that of its pulse.
    #[inline(always)]
    pub fn demand(&self, levels: &[f64]) -> Demand {
        let none = Demand::default();
        let through = |resistance: f64| 1.0 / resistance.max(MIN_RESISTANCE);
        match self.kind {
            Kind::Current(current) => Demand { current: current.at(levels), ..none },
            Kind::Resistor(resistance) => Demand { conductance: through(resistance.at(levels)), ..none },
            Kind::Power(power) => Demand { power: power.at(levels), ..none },
            Kind::Pulsed { i_sleep, i_active, .. } => {
                let active = levels[levels.len() - 1];
                Demand { current: i_active.at(levels) * active + i_sleep.at(levels) * (1.0 - active), ..none }
            }
            Kind::Meter { resistance, .. } => self.forced_voltage(levels).map_or(none, |voltage| Demand {
                conductance: through(resistance),
                current: -voltage * through(resistance),
                ..none
            }),
        }
    }

    #[inline]
    pub fn draw(&self, demand: &Demand, v: Dual) -> Dual {
        // The floor lies well below brown-out, where only the solver's trials go.
        demand.at(v, 0.5 * self.v_off)
    }
}

impl Demand {
    /// The current at `v`. A constant power stops growing below `floor`.
    #[inline]
    pub fn at(&self, v: Dual, floor: f64) -> Dual {
        let linear = v * self.conductance + self.current;
        if self.power == 0.0 { linear } else { linear + self.power / v.at_least(floor) }
    }

    /// The voltage that it gets from `v` through `ohms`. A constant power that finds none gets half of `v`.
    #[inline]
    pub fn behind(&self, v: Dual, ohms: Dual) -> Dual {
        let divider = ohms * self.conductance + 1.0;
        let linear = (v - ohms * self.current) / divider;
        if self.power == 0.0 {
            return linear;
        }
        (linear + (linear * linear - ohms * (4.0 * self.power) / divider).at_least(1e-12).sqrt()) * 0.5
    }

    /// The voltage at which its resistance and its current together draw `amperes`, if it has a resistance.
    pub fn voltage_at(&self, amperes: f64) -> Option<f64> {
        (self.conductance > 0.0).then(|| (amperes - self.current) / self.conductance)
    }

    /// The mean power at a voltage with this mean and this mean square.
    pub fn mean_power(&self, (mean, square): (f64, f64)) -> f64 {
        self.current * mean + self.conductance * square + self.power
    }

    pub fn minus(self, other: Self) -> Self {
        self.plus(Self { current: -other.current, conductance: -other.conductance, power: -other.power })
    }

    pub fn plus(self, other: Self) -> Self {
        Self {
            current: self.current + other.current,
            conductance: self.conductance + other.conductance,
            power: self.power + other.power,
        }
    }
}

impl Pulse {
    /// The piece that holds `time`: 1 during a pulse, else 0.
    #[inline]
    pub fn piece(&self, time: Instant) -> Piece {
        let (start, next) = period_around(time, Instant::default(), self.period);
        let end = start.plus(self.duration);
        if time.has_reached(end) { Piece::level(end, next, 0.0) } else { Piece::level(start, end, 1.0) }
    }

    pub fn duty(&self) -> f64 {
        self.duration / self.period
    }
}
