//! Whether a charger suits the battery's chemistry and number of cells.

use super::{Case, Review, Severity};
use crate::components::{Battery, ChargeWindow, Chemistry, Element};
use crate::design::Device;
use crate::design::si;

const MAKERS: &str = "the usual limits of cell makers";
/// A charge that ends below these states of charge is an error and a warning (assumed).
const USEFUL: (f64, f64) = (0.3, 0.7);
/// Lithium plates out below this temperature, and a TS window may start this much lower (assumed).
const FREEZING: (f64, f64) = (0.0, 3.0);
/// A lithium cell is charged up to the first temperature, and behind a TS window up to the second (assumed: the 60 °C
/// of the JEITA zones in SLUS940D 7.3.11, with the same allowance).
const HOTTEST: (f64, f64) = (45.0, 63.0);
/// The highest charge rates, in C, of a lithium and a lead-acid cell that are not made for fast charge (assumed).
const FASTEST: (f64, f64) = (2.0, 0.4);
/// The rates that makers usually advise for them (assumed).
const ADVISED: (f64, f64) = (1.0, 0.3);
/// A lithium battery of at least this many Ah, whose charge takes over this many hours, may be in mAh (assumed).
const SUSPECT_CAPACITY: (f64, f64) = (20.0, 50.0);
/// A temperature within this many kelvin of a measured one counts as measured, as cells stray that far from a chamber.
const MEASURED_WITHIN: f64 = 3.0;

impl<D: Device> Case<'_, D> {
    /// The rules for a charger with a set current and voltage. `knobs` say what sets each. `has_window` tells whether
    /// the board's thermistor, if it has one, is in control.
    pub fn check_charger(&self, review: &mut Review, knobs: (&str, &str), has_window: bool, ts_cure: &str) {
        let [i_charge, v_reg, cold, hot] = ["i_charge", "v_reg", "temp_cold", "temp_hot"].map(|it| self.setpoint(it));
        self.check_climate(review, if has_window && !cold.is_nan() { (cold, hot) } else { super::ANY }, ts_cure);
        // A pin at fault programs nothing, and has its own finding.
        if i_charge > 0.0 && v_reg > 0.0 {
            self.check_charge_voltage(review, ("v_reg", v_reg), knobs.1);
            self.check_rate(review, self.stress.i_out.min(i_charge), &format!("Raise {}", knobs.0));
        }
    }

    /// The battery's window, for each cell.
    pub fn window(&self) -> Option<ChargeWindow> {
        let storage = self.storage?;
        let Element::Battery(Battery { ocv, .. }) = &storage.element else { return None };
        Some(storage.chemistry?.window_with(ocv))
    }

    /// `name` is the setpoint of the charge voltage `v`, and `knob` what sets it.
    pub fn check_charge_voltage(&self, review: &mut Review, (name, v): (&str, f64), knob: &str) {
        let (Some(window), Some(Element::Battery(Battery { ocv, cells, .. }))) =
            (self.window(), self.storage.map(|s| &s.element))
        else {
            return;
        };
        let (each, reached) = (v / cells, ocv.soc(v / cells).max(0.0));
        let (severity, effect) = if each > window.harmful {
            (Severity::Error, format!("More than {} damages it", si(window.harmful, "V")))
        } else if each > window.most + 1e-9 {
            (Severity::Warning, format!("Only cells that are made for more than {} stand that", si(window.most, "V")))
        } else if reached < USEFUL.1 {
            let severity = if reached < USEFUL.0 { Severity::Error } else { Severity::Warning };
            (severity, format!("The charge ends at {:.0} % of its capacity", 100.0 * reached))
        } else if each < window.least {
            (Severity::Warning, format!("Less than {} never fills it", si(window.least, "V")))
        } else {
            return;
        };
        let battery = if *cells > 1.0 {
            format!("{} for each of {cells} {} cells", si(each, "V"), window.name)
        } else {
            format!("for one {} cell", window.name)
        };
        let fitting = (v / window.usual).round();
        let fits = fitting >= 1.0 && fitting != *cells && (0.96 * window.usual..=window.most).contains(&(v / fitting));
        let other = if fits { format!(", or use cells={fitting}") } else { String::new() };
        let (v, usual) = (si(v, "V"), si(window.usual * cells, "V"));
        review.add(
            severity,
            "charge-voltage",
            MAKERS,
            format!("{name} is {v}, {battery}. {effect}. It needs about {usual}: {knob}{other}."),
        );
    }

    /// For a chip so loose that a typical board's margin says little: `v_most` is its highest charge voltage.
    pub fn check_margin(&self, review: &mut Review, (name, v_most): (&str, f64), source: &'static str) {
        let (Some(window), Some(storage)) = (self.window(), self.storage) else { return };
        let limit = window.most * storage.cells();
        if v_most > limit {
            let [v_most, limit] = [v_most, limit].map(|v| si(v, "V"));
            let message = format!(
                "On the worst chip {name} is {v_most}, and an ordinary {} battery stands {limit}. Lower it, protect \
                 the battery, or test each board.",
                window.name
            );
            review.note("charge-voltage", source, message);
        }
    }

    /// `current` is the most that the chip gives the battery.
    pub fn check_rate(&self, review: &mut Review, current: f64, cure: &str) {
        let (Some(window), Some(&Element::Battery(Battery { coulombs, .. }))) =
            (self.window(), self.storage.map(|s| &s.element))
        else {
            return;
        };
        let (fastest, advised) = if window.is_lithium { (FASTEST.0, ADVISED.0) } else { (FASTEST.1, ADVISED.1) };
        let capacity = coulombs / 3600.0;
        if current > fastest * capacity {
            let message = format!(
                "Up to {} flows into {}, which is {:.1} C, and only cells that are made for it stand more than \
                 {fastest} C. {cure} for {} or less.",
                si(current, "A"),
                si(capacity, "Ah"),
                current / capacity,
                si(advised * capacity, "A")
            );
            review.warning("charge-rate", MAKERS, message);
        } else if window.is_lithium && current > 0.0 && capacity >= SUSPECT_CAPACITY.0.max(SUSPECT_CAPACITY.1 * current)
        {
            let message = format!(
                "The battery holds {}, and {} takes {} to fill it. If {capacity:.0} mAh was meant, write \
                 capacity_ah={}.",
                si(capacity, "Ah"),
                si(current, "A"),
                format_args!("{:.0} h", capacity / current),
                capacity.round() / 1000.0
            );
            review.warning("capacity", "the usual sizes of cells", message);
        }
    }

    /// What holds for the storage on any chip.
    pub(super) fn check_storage(&self, review: &mut Review) {
        let Some(storage) = self.storage else { return };
        if let Some(v_rated) = storage.v_rated {
            let v = self.circuit.chip.fixtures().v_full.max(storage.initial_level);
            if v > v_rated {
                let [v, v_rated] = [v, v_rated].map(|v| si(v, "V"));
                let message = format!(
                    "The capacitor is charged to {v}, above its rated {v_rated}. Lower the charge voltage, or use a \
                     capacitor with a higher rating."
                );
                review.error("capacitor-rating", "the capacitor's v_rated", message);
            }
        }
        let Some((coldest, warmest)) =
            storage.chemistry.filter(|_| storage.cell.is_some()).map(Chemistry::measured_temps)
        else {
            return;
        };
        let (least, most) = self.temp_battery;
        if least < coldest - MEASURED_WITHIN || most > warmest + MEASURED_WITHIN {
            let reached = si(if coldest - least > most - warmest { least } else { most }, "°C");
            let measured = if coldest == warmest {
                format!("at {}", si(coldest, "°C"))
            } else {
                format!("from {} to {}", si(coldest, "°C"), si(warmest, "°C"))
            };
            let message = format!(
                "The battery reaches {reached}, but the cell behind its model was measured only {measured}. Its \
                 resistance and capacity there are extrapolated, so leave a margin or measure your own cell."
            );
            review.note("cell-temperature", "the cell model's logs", message);
        }
    }

    /// The chip stops the charge below `temp_cold` and above `temp_hot`.
    pub fn check_climate(&self, review: &mut Review, (temp_cold, temp_hot): (f64, f64), cure: &str) {
        if !self.window().is_some_and(|window| window.is_lithium) {
            return;
        }
        let (least, most) = self.temp_switched_on;
        let (coldest, hottest) = (least.max(temp_cold), most.min(temp_hot));
        if coldest > hottest {
            return;
        }
        if least < FREEZING.0 && temp_cold < FREEZING.0 - FREEZING.1 {
            let message = format!(
                "The battery can be charged at {}, and charging a lithium cell below 0 °C plates lithium. {cure}",
                si(coldest, "°C")
            );
            review.warning("frost", MAKERS, message);
        }
        if most > HOTTEST.0 && temp_hot > HOTTEST.1 {
            let [hottest, limit] = [hottest, HOTTEST.0].map(|temp| si(temp, "°C"));
            let message = format!(
                "The battery can be charged at {hottest}, and most lithium cells allow that only up to {limit}. {cure}"
            );
            review.warning("hot-battery", MAKERS, message);
        }
    }
}
