//! One circuit, reduced to the figures that the rules look at.

use super::offer::Moments;
use super::{Offer, Review, Scope, Severity, Span, Stress};
use crate::components::{Element, Meter, Storage};
use crate::design::{Device, si};
use crate::model::{Bench, Circuit, Drive, Surroundings};

/// What the signals of a bench do, which is the same for all its circuits.
pub struct History {
    chip: Vec<f64>,
    environment: Moments,
    source: Moments,
    storage: Moments,
}

impl History {
    pub fn new<D: Device>(bench: &Bench<D>, duration: f64) -> Self {
        let [environment, source, storage] =
            [&bench.environment.signals, &bench.source.signals, &bench.storage.signals]
                .map(|signals| Moments::new(signals, duration));
        Self { chip: bench.chip.levels(0.0), environment, source, storage }
    }
}

pub struct Case<'a, C> {
    pub circuit: Circuit<'a, C>,
    /// The values of the chip's own signals at time 0, and what the board programs with them.
    pub levels: &'a [f64],
    setpoints: Vec<(&'static str, f64)>,
    pub source: Option<Offer>,
    pub storage: Option<&'a Storage>,
    /// The storage's voltage at time 0, or the highest of a meter. It is NaN without storage.
    pub v_storage: f64,
    /// Whether the storage is ever plugged in or pulled out.
    pub is_removable: bool,
    /// The surroundings at time 0, with the storage in place.
    pub start: Surroundings,
    pub temp_battery: Span,
    /// The same while no pin switches the chip off. The least is above the most if that is never.
    pub temp_switched_on: Span,
    pub stress: Stress,
}

fn span(values: impl Iterator<Item = f64>) -> Span {
    values.fold((f64::INFINITY, f64::NEG_INFINITY), |(least, most), value| (least.min(value), most.max(value)))
}

impl<'a, D: Device> Case<'a, D> {
    pub fn new(bench: &'a Bench<D>, (board, index): (&'a D, usize), history: &'a History, scope: &Scope) -> Self {
        let circuit = bench.circuit(board, index);
        let (chip, environment) = (circuit.chip, circuit.environment);
        let surroundings = history.environment.all().map(|levels| environment.at(levels, true, None));
        let storage = Some(bench.storage.item(&bench.shape, index)).filter(|storage| storage.exists());
        let v_storage = storage.map_or(f64::NAN, |storage| match storage.element {
            Element::Meter(Meter { voltage }) => span(history.storage.all().map(|levels| voltage.at(levels))).1,
            _ => storage.voltage(storage.initial_level),
        });
        let connected = span(history.storage.all().map(|levels| circuit.storage.connected.at(levels)));
        let source = scope.has_source.then(|| Offer::new(circuit.source, &history.source));

        let stride = Stress::OBSERVED.len() + D::LOSS_PARTS.len();
        let observed = scope.observed.get(index * stride..(index + 1) * stride).unwrap_or_default();
        let [v_in, i_in, p_in, i_out, v_bat, temp_junction, temp_enclosure] =
            std::array::from_fn(|place| observed.get(place).copied().unwrap_or(f64::NAN));
        let warmed = |(least, most): Span| (least, if least <= most { most.max(temp_enclosure) } else { most });
        let temp_air = warmed(span(surroundings.clone().map(|it| it.temp_ambient)));
        let rises = observed.get(Stress::OBSERVED.len()..).map(|losses| chip.part_rises(losses)).unwrap_or_default();
        let forced = |drive| if let Drive::Volts(v) = drive { v } else { f64::NAN };
        let stress = Stress {
            v_source: source
                .filter(|it| it.v_highest > 0.0)
                .map_or((f64::NAN, f64::NAN), |it| (it.v_open, it.v_highest)),
            v_in,
            i_in,
            p_in,
            i_out,
            v_bat: v_bat.max(v_storage),
            temp_air,
            temp_junction: (temp_air.0, temp_air.1.max(temp_junction)),
            pins: std::array::from_fn(|pin| {
                surroundings.clone().map(|it| forced(it.pins[pin])).fold(f64::NAN, f64::max)
            }),
            temp_parts: rises.into_iter().map(|(name, rise)| (name, temp_air.1 + rise)).collect(),
        };
        let switched_on = surroundings.clone().filter(|it| !chip.is_switched_off(it.pins));
        Self {
            levels: &history.chip,
            setpoints: chip.setpoints(&history.chip),
            source,
            storage,
            v_storage,
            is_removable: connected.0 < connected.1,
            start: environment.at(&bench.environment.levels(0.0), true, None),
            temp_battery: warmed(span(surroundings.clone().map(|it| it.temp_battery))),
            temp_switched_on: warmed(span(switched_on.map(|it| it.temp_battery))),
            stress,
            circuit,
        }
    }

    /// A load whose start voltage is above what the chip charges to.
    pub(super) fn check_load_thresholds(&self, review: &mut Review) {
        let v_full = self.circuit.chip.fixtures().v_full;
        let mut lowest_levels = self.circuit.loads.iter().filter(|load| !load.has_level_below);
        let is_on_node = self.circuit.chip.bypasses(&crate::model::Machine::unpowered()).is_none();
        if let Some(load) = lowest_levels.find(|load| is_on_node && load.v_on > v_full) {
            let severity = if self.v_storage > load.v_on { Severity::Warning } else { Severity::Error };
            let [v_on, v_full] = [load.v_on, v_full].map(|v| si(v, "V"));
            let message = format!(
                "A load starts only above {v_on}, and the chip charges only to {v_full}. Lower its v_on and v_off, or \
                 raise the charge voltage."
            );
            review.add(severity, "load-threshold", "the circuit's own values", message);
        }
    }
}

impl<C> Case<'_, C> {
    /// It is NaN for one that the board does not have.
    pub fn setpoint(&self, name: &str) -> f64 {
        self.setpoints.iter().find(|(known, _)| *known == name).map_or(f64::NAN, |&(_, value)| value)
    }
}
