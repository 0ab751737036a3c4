//! What a circuit's inputs come to at one instant.

use super::schedule::Schedule;
use super::{Backing, Chip, Circuit, Memo, System};
use crate::components::{Curve, Demand};
use crate::numerics::Instant;

#[allow(clippy::struct_excessive_bools)]
pub struct Conditions<'a, C: Chip> {
    /// The values of all signals and pulses.
    pub levels: Vec<f64>,
    /// What each load draws while it runs. For a level of an adaptive load, that is what it adds to the level below.
    pub demands: Vec<Demand>,
    /// What the chip sees of the loads and the storage. They also depend on the discrete state, so
    /// [`Equations::sense_node`](super::Equations::sense_node) works them out.
    pub system: System,
    pub backing: Backing,
    pub source: Curve<'a>,
    /// It is worked out only for a chip that [reads levels](Chip::READS_LEVELS).
    pub source_ramps: bool,
    /// Whether a probe has frozen a source that is on a ramp. The chip is then still told that the source ramps.
    pub holds_ramp: bool,
    pub memo: Memo,
    pub chip: C::Inputs,
    /// What the chip sits in: the air, or the enclosure.
    pub temp_ambient: f64,
    /// The enclosure's temperature as the circuit sees it. It stays the same throughout a step.
    temp_enclosure: Option<f64>,
    has_enclosure_changed: bool,
    pub storage_connected: bool,
    pub meter_voltage: f64,
    pub longest_cycle: f64,
    max_power: Option<f64>,
    is_blank: bool,
}

impl<'a, C: Chip> Conditions<'a, C> {
    pub fn blank(longest_cycle: f64) -> Self {
        Self {
            levels: Vec::new(),
            demands: Vec::new(),
            system: System::default(),
            backing: Backing::default(),
            source: Curve::Dead,
            source_ramps: false,
            holds_ramp: false,
            memo: Memo::default(),
            chip: C::Inputs::default(),
            temp_ambient: 0.0,
            temp_enclosure: None,
            has_enclosure_changed: false,
            storage_connected: false,
            meter_voltage: 0.0,
            longest_cycle,
            max_power: None,
            is_blank: true,
        }
    }

    /// It takes effect in the next [`Self::move_to`].
    pub fn set_enclosure(&mut self, temp: f64) {
        (self.temp_enclosure, self.has_enclosure_changed) = (Some(temp), true);
    }

    #[inline]
    pub fn temp_enclosure(&self) -> Option<f64> {
        self.temp_enclosure
    }

    /// Works out again only what has changed, since a source's curve is costly. Tells whether that includes the
    /// chip's inputs.
    #[inline]
    pub fn move_to(&mut self, circuit: &Circuit<'a, C>, schedule: &Schedule, time: Instant) -> bool {
        let layout = circuit.layout;
        let is_blank = std::mem::take(&mut self.is_blank);
        if is_blank {
            self.levels.resize(schedule.inputs().len(), 0.0);
        }
        let (mut source_changed, mut loads_changed, mut rest_changed) =
            (is_blank, is_blank, is_blank | std::mem::take(&mut self.has_enclosure_changed));
        for (index, (level, value)) in self.levels.iter_mut().zip(schedule.values(time)).enumerate() {
            if std::mem::replace(level, value) != value {
                *match index {
                    _ if index >= layout.storage.end => &mut loads_changed,
                    _ if layout.source.contains(&index) => &mut source_changed,
                    _ => &mut rest_changed,
                } = true;
            }
        }
        if loads_changed {
            self.read_demands(circuit);
        }
        self.source_ramps = C::READS_LEVELS && (self.holds_ramp || schedule.source_ramps(circuit));
        if source_changed || rest_changed {
            self.memo = Memo::default();
        }
        if source_changed {
            (self.source, self.max_power) = (circuit.source.curve(&self.levels[layout.source.clone()]), None);
        }
        let is_news = rest_changed || (source_changed && C::SENSES_SOURCE);
        if is_news {
            let storage_levels = &self.levels[layout.storage.clone()];
            self.storage_connected = circuit.storage.connected.at(storage_levels) >= 0.5;
            self.meter_voltage = circuit.storage.v_meter(storage_levels);
            let mut surroundings = circuit.environment.at(
                &self.levels[layout.environment.clone()],
                self.storage_connected,
                circuit.source.temperature(&self.levels[layout.source.clone()]),
            );
            if let Some(temp) = self.temp_enclosure {
                (surroundings.temp_ambient, surroundings.temp_battery) = (temp, temp);
            }
            self.temp_ambient = surroundings.temp_ambient;
            self.chip = circuit.chip.inputs(&self.levels[layout.chip.clone()], &surroundings);
        }
        is_news
    }

    fn read_demands(&mut self, circuit: &Circuit<C>) {
        let loads = circuit.loads.iter().zip(&circuit.layout.loads);
        self.demands.clear();
        self.demands.extend(loads.map(|(load, places)| load.demand(&self.levels[places.clone()])));
        for (index, _) in circuit.loads.iter().enumerate().filter(|(_, load)| load.has_level_below) {
            self.demands[index] = self.demands[index].minus(self.demands[index + 1]);
        }
    }

    #[inline]
    pub fn max_power(&mut self) -> f64 {
        *self.max_power.get_or_insert_with(|| self.source.max_power())
    }
}
