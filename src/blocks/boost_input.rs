//! The input of a boost charger: a divider, a diode to the node, and a converter that holds a floor voltage.

use super::OVERFLOWING;
use super::loops::INPUT_DROOP;
use crate::model::{Chip, Guards, Limit, Machine, Regulation, Switch, View};
use crate::numerics::Dual;

/// Brings currents of a milliampere to the order of 1.
const GAIN: f64 = 1e3;

/// What sets the converter's current.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Draw {
    /// The input is below the floor.
    Nothing,
    Floor,
    MostCurrent,
    LeastResistance,
}

/// A converter that runs.
#[derive(Debug, Clone, Copy)]
pub struct Pump {
    pub v_floor: f64,
    /// The most that it draws together with the divider.
    pub i_most: f64,
    pub r_least: f64,
}

#[derive(Debug, Clone, Copy)]
pub struct BoostInput {
    pub conductance: f64,
    /// The drop and the resistance of the diode, unless the input is shorted ahead of it.
    pub diode: Option<(f64, f64)>,
    pub pump: Option<Pump>,
}

/// The input's voltage and current, and the shares of the diode and the converter.
#[derive(Debug, Clone, Copy)]
pub struct Intake {
    pub v_in: Dual,
    pub i_in: Dual,
    pub i_diode: Dual,
    pub i_pump: Dual,
}

impl Draw {
    const ALL: [Self; 4] = [Self::Nothing, Self::Floor, Self::MostCurrent, Self::LeastResistance];

    #[inline]
    pub fn of<C: Chip>(machine: &Machine<C>) -> Self {
        Self::ALL[usize::from(machine.selected)]
    }

    /// Whether a converter that runs draws anything. What passes the diode below its floor does not count.
    #[inline]
    pub fn is_flowing<C: Chip>(machine: &Machine<C>) -> bool {
        Self::of(machine) != Self::Nothing
    }

    /// Whether the diode from the input to the node conducts.
    #[inline]
    pub fn is_overflowing<C: Chip>(machine: &Machine<C>) -> bool {
        machine.bits.has(OVERFLOWING)
    }

    /// The limit that a running converter reports.
    #[inline]
    pub fn limit<C: Chip>(machine: &Machine<C>) -> Limit {
        match Self::of(machine) {
            Self::Nothing | Self::Floor => Limit::InputVoltage,
            Self::MostCurrent => Limit::InputCurrent,
            Self::LeastResistance => Limit::Dropout,
        }
    }

    fn switch(self) -> Switch {
        Switch::Loop(self as u8)
    }
}

impl BoostInput {
    /// The voltage up to which the source charges the input capacitor before the converter or the diode takes over.
    pub fn v_draw<C: Chip>(&self, view: &View<C>, v: f64) -> f64 {
        let Some((drop, resistance)) = self.diode else { return 0.0 };
        // The charge for the drop across the diode's resistance comes from the source too, and never reaches the node.
        let i_diode = view.source.capacity(Dual::fixed(v + drop), resistance).value - (v + drop) * self.conductance;
        // Above its regulation voltage the converter rests, and lets the input rise past its floor.
        let pump = self.pump.filter(|_| view.machine.regulation != Regulation::Above);
        (v + drop + resistance * i_diode.max(0.0)).min(pump.map_or(f64::INFINITY, |pump| pump.v_floor))
    }

    #[inline]
    pub fn intake<C: Chip>(&self, view: &View<C>, v: Dual) -> Intake {
        if let Some(v_in) = view.v_lagging.map(Dual::fixed) {
            return self.split(view, v_in, v_in * self.conductance, v);
        }
        let (v_diode, g_diode) = self.conducting(view, v).unwrap_or_default();
        // All that draws is one conductance to one voltage.
        let against = |conductance: f64, offset: f64| {
            let r = 1.0 / (conductance + g_diode);
            let v_stop = (v_diode * g_diode + offset) * r;
            let i_in = view.source.current(v_stop, r);
            (v_stop + i_in * r, i_in)
        };
        let (v_in, i_in) = match self.running(view).map(|pump| (Draw::of(view.machine), pump)) {
            Some((Draw::Floor, pump)) => against(self.conductance + 1.0 / INPUT_DROOP, pump.v_floor / INPUT_DROOP),
            Some((Draw::MostCurrent, pump)) if g_diode == 0.0 => {
                (view.source.voltage(Dual::fixed(pump.i_most)), Dual::fixed(pump.i_most))
            }
            Some((Draw::MostCurrent, pump)) => against(0.0, -pump.i_most),
            Some((Draw::LeastResistance, pump)) => against(self.conductance + 1.0 / pump.r_least, 0.0),
            Some((Draw::Nothing, _)) | None => against(self.conductance, 0.0),
        };
        self.split(view, v_in, i_in, v)
    }

    /// Where the current at the terminals goes.
    #[inline]
    pub fn split<C: Chip>(&self, view: &View<C>, v_in: Dual, i_in: Dual, v: Dual) -> Intake {
        let (rest, diode) = (i_in - v_in * self.conductance, self.conducting(view, v));
        if self.running(view).is_none() || Draw::of(view.machine) == Draw::Nothing {
            // The difference of two voltages would lose the digits of a few nanoamperes.
            return Intake { v_in, i_in, i_diode: diode.map_or(Dual::ZERO, |_| rest), i_pump: Dual::ZERO };
        }
        let i_diode = diode.map_or(Dual::ZERO, |(v_diode, conductance)| (v_in - v_diode) * conductance);
        Intake { v_in, i_in, i_diode, i_pump: rest - i_diode }
    }

    #[inline]
    fn conducting<C: Chip>(&self, view: &View<C>, v: Dual) -> Option<(Dual, f64)> {
        let conducts = view.machine.bits.has(OVERFLOWING) && view.v_lagging.is_none();
        self.diode.filter(|_| conducts).map(|(drop, resistance)| (v + drop, 1.0 / resistance))
    }

    #[inline]
    fn running<C: Chip>(&self, view: &View<C>) -> Option<Pump> {
        self.pump.filter(|_| view.v_lagging.is_none() && view.machine.regulation != Regulation::Above)
    }

    #[inline]
    pub fn guards<C: Chip>(&self, view: &View<C>, intake: &Intake, v: Dual, guards: &mut impl Guards) {
        let (Intake { v_in, i_diode, i_pump, .. }, draw) = (*intake, Draw::of(view.machine));
        match (self.running(view), draw) {
            (None, Draw::Nothing) => {}
            (None, _) if view.machine.regulation == Regulation::Above => {}
            (None, _) => guards.demand(Draw::Nothing.switch()),
            (Some(pump), Draw::Nothing) => guards.guard(pump.v_floor - v_in, Draw::Floor.switch()),
            (Some(pump), _) => {
                if draw == Draw::Floor {
                    guards.guard(i_pump * GAIN, Draw::Nothing.switch());
                } else {
                    guards.guard(v_in - pump.v_floor - i_pump * INPUT_DROOP, Draw::Floor.switch());
                }
                if draw != Draw::MostCurrent {
                    guards.guard(1.0 - (i_pump + v_in * self.conductance) / pump.i_most, Draw::MostCurrent.switch());
                }
                if draw != Draw::LeastResistance {
                    guards.guard(v_in - i_pump * pump.r_least, Draw::LeastResistance.switch());
                }
            }
        }
        if let Some((drop, _)) = self.diode.filter(|_| view.v_lagging.is_none()) {
            let conducts = view.machine.bits.has(OVERFLOWING);
            guards.toggle(OVERFLOWING, if conducts { i_diode * -GAIN } else { v + drop - v_in });
        }
    }
}
