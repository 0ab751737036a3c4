//! The analogue channels of a result, and their values at one instant.

use super::{Chip, ENCLOSURE, Instance, JUNCTION, LEVEL, MAX_PROBES, column};
use crate::numerics::ExpPoly;

/// The channels that every chip has. Its own probes follow them, and then the temperature in an enclosure.
pub const COMMON_CHANNELS: [&str; 9] =
    ["v_in", "i_in", "i_out", "v_bat", "i_bat", "v_sys", "i_load", "soc", "temp_junction"];
pub const ANALOG_CHANNELS: usize = COMMON_CHANNELS.len() + MAX_PROBES + 1;
pub type Values = [f64; ANALOG_CHANNELS];

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Channel {
    /// One of the [`column`]s of an evaluation.
    Column(usize),
    VBat,
    IBat,
    Soc,
    TempJunction,
    TempEnclosure,
}

impl Channel {
    pub const ALL: [Self; ANALOG_CHANNELS] = [
        Self::Column(column::V_IN),
        Self::Column(column::I_IN),
        Self::Column(column::I_OUT),
        Self::VBat,
        Self::IBat,
        Self::Column(column::V_SYS),
        Self::Column(column::I_LOAD),
        Self::Soc,
        Self::TempJunction,
        Self::Column(column::PROBES),
        Self::Column(column::PROBES + 1),
        Self::Column(column::PROBES + 2),
        Self::TempEnclosure,
    ];
    /// The probe that [`Chip::strobe`] gives.
    pub const STROBE: Self = Self::Column(column::PROBES + 1);

    #[inline]
    pub fn place(self) -> usize {
        Self::ALL.iter().position(|&channel| channel == self).unwrap_or_default()
    }
}

impl<C: Chip> Instance<'_, C> {
    /// The channels at the present instant, with what [`Self::side_channels`] gives left at its value in the equations.
    #[inline]
    pub fn channels(&self) -> Values {
        let ((share, leak), columns) = (self.battery_share(), self.evaluation.columns());
        Channel::ALL.map(|channel| match channel {
            Channel::VBat => self.v_bat(),
            Channel::IBat => share * self.i_storage() + leak,
            Channel::Soc => self.state.continuous[LEVEL] * self.soc_per_level(),
            Channel::TempJunction => self.state.continuous[JUNCTION],
            Channel::TempEnclosure => self.state.continuous[ENCLOSURE],
            Channel::Column(column) => columns[column].value,
        })
    }

    /// How the channels of a lumped node change with the rest voltage. The charge and the junction are left at 0.
    #[inline]
    pub fn channel_slopes(&self, coupling: f64) -> Values {
        let (columns, per_volt) = (self.evaluation.columns(), self.unknown_per_volt(coupling));
        Channel::ALL.map(|channel| match channel {
            Channel::VBat => self.v_bat_per_volt(coupling),
            Channel::IBat => -self.topology.share * coupling,
            Channel::Soc | Channel::TempJunction | Channel::TempEnclosure => 0.0,
            Channel::Column(column) => columns[column].slope * per_volt,
        })
    }

    /// The battery's current is `a · current + b`, where `current` also feeds a lumped node's capacitor.
    #[inline]
    pub fn battery_share(&self) -> (f64, f64) {
        (self.topology.share, (1.0 - self.topology.share) * self.topology.element.leak_current)
    }

    /// The enclosure's temperature over a step of `seconds`, as `a + b s`.
    pub fn enclosure_curve(&self, seconds: f64) -> ExpPoly {
        let faded = |tau: f64| -tau * (-seconds / tau).exp_m1();
        let change = self.circuit.environment.enclosure.map_or(0.0, |it| self.enclosure_rate * faded(it.time_constant));
        ExpPoly::default().plus([self.state.continuous[ENCLOSURE], change, 0.0])
    }

    /// Whether the chip has a strobe that is too slow to be shown as its mean.
    pub fn shows_strobe(&self) -> bool {
        self.circuit.chip.tick().is_some_and(|tick| tick > self.now.longest_cycle)
    }

    /// The channels that move apart from the equations, `seconds` from now and with the node at `v`: those of a
    /// lagging input capacitor, the strobe, and a rail on its way to another voltage.
    pub fn side_channels(&self, seconds: f64, v: f64) -> impl Iterator<Item = (Channel, f64)> + use<C> {
        let (machine, i_in) = (&self.state.machine, self.evaluation.flows.i_in.value);
        let input = self.lag.map(|lag| lag.approach.at(seconds));
        let input =
            input.map(|(v_in, i)| [(Channel::Column(column::V_IN), v_in), (Channel::Column(column::I_IN), i_in + i)]);
        let strobe = || (Channel::STROBE, self.circuit.chip.strobe(machine, machine.clock.age + seconds, v));
        let rail = self.circuit.chip.moving_rail(machine, seconds).map(|v| (Channel::Column(column::PROBES + 2), v));
        input.into_iter().flatten().chain(self.shows_strobe().then(strobe)).chain(rail)
    }

    pub fn has_moving_rail(&self) -> bool {
        self.circuit.chip.moving_rail(&self.state.machine, 0.0).is_some()
    }
}
