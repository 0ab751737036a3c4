//! The integrals over time that make up the energy ledger.

use super::{MAX_LOADS, MAX_LOSS_PARTS, Values};

#[derive(Debug, Clone, Copy, Default)]
pub struct Totals {
    pub seconds: f64,
    pub energy_in: f64,
    pub energy_loss: f64,
    pub energy_load: f64,
    /// Into batteries and capacitors.
    pub energy_stored: f64,
    /// Into a meter that stands in for the storage.
    pub energy_metered: f64,
    pub energy_available: f64,
    /// The net charge into the storage.
    pub charge: f64,
    /// The charge that passed through the node, in or out.
    pub throughput: f64,
    /// The integral of the conductance that the storage saw.
    pub coupling: f64,
    /// The integral of the conductance that the node's own capacitor saw.
    pub node_conductance: f64,
    /// The integrals of the channels. They are kept up only while a mean is being measured.
    pub channels: Values,
    /// Where there are several loads: the part of `energy_load` that each took.
    pub load_energies: [f64; MAX_LOADS],
    /// Where the plan asks for it: the part of `energy_loss` in each of the chip's
    /// [`Chip::LOSS_PARTS`](super::Chip::LOSS_PARTS).
    pub part_losses: [f64; MAX_LOSS_PARTS],
    /// How many outages each load began. Averaging may make them fractional.
    pub outages: [f64; MAX_LOADS],
}

impl Totals {
    pub fn add(&mut self, other: &Self) {
        macro_rules! add {
            ($($field:ident)*) => { $(self.$field += other.$field;)* };
        }
        add!(seconds energy_in energy_loss energy_load energy_stored energy_metered energy_available);
        add!(charge throughput coupling node_conductance);
        self.channels.iter_mut().zip(other.channels).for_each(|(sum, x)| *sum += x);
        self.load_energies.iter_mut().zip(other.load_energies).for_each(|(sum, x)| *sum += x);
        self.part_losses.iter_mut().zip(other.part_losses).for_each(|(sum, x)| *sum += x);
        self.outages.iter_mut().zip(other.outages).for_each(|(sum, x)| *sum += x);
    }

    /// The energies that add up to what is stored.
    pub fn flows(&self) -> [f64; 4] {
        [self.energy_in, -self.energy_loss, -self.energy_load, -self.energy_metered]
    }

    /// The energy that has passed through the circuit: half the sum of the sizes of the ledger's terms.
    pub fn energy_throughput(&self) -> f64 {
        let storage = self.energy_stored + self.energy_metered;
        0.5 * (self.energy_in.abs() + self.energy_loss.abs() + self.energy_load.abs() + storage.abs())
    }

    /// Counts a gain of the input capacitor as coming from the source, and a fall as lost.
    #[inline]
    pub fn add_to_input_capacitor(&mut self, joules: f64) {
        self.energy_stored += joules;
        self.energy_in += joules.max(0.0);
        self.energy_loss -= joules.min(0.0);
    }

    /// Corrects the [`Self::flows`] so that they add up to what is stored, each in proportion to how `uncertain` it
    /// is. Returns the joules by which they missed it.
    pub fn close(&mut self, uncertain: [f64; 4]) -> f64 {
        let flows = self.flows();
        let (excess, sum) = (flows.iter().sum::<f64>() - self.energy_stored, uncertain.iter().sum::<f64>());
        let share = |k: usize| if sum > 0.0 { uncertain[k] / sum } else { f64::from(k == 1) };
        let [energy_in, loss, load, metered] = std::array::from_fn(|k| flows[k] - excess * share(k));
        (self.energy_in, self.energy_loss, self.energy_load, self.energy_metered) = (energy_in, -loss, -load, -metered);
        excess.abs()
    }
}

/// The energy that a capacitor at `v` gains when its voltage moves by `change`.
#[inline]
pub fn capacitor_gain(farads: f64, v: f64, change: f64) -> f64 {
    farads * change * (v + 0.5 * change)
}
