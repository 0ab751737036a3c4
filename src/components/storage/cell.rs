//! The full cell model: submodels for resistance, diffusion, polarisation and gassing, around the open-circuit curve.
//!
//! Each submodel follows the cell's temperature by Arrhenius' law. `docs/cells.md` has the equations and their limits.

use std::sync::Arc;

use super::CellParameters;
use crate::components::ZERO_CELSIUS;
use crate::numerics::Dual;

/// The temperature that [`CellParameters`] are given for.
pub const REFERENCE_TEMPERATURE: f64 = 25.0;
/// In J/(mol·K).
const GAS_CONSTANT: f64 = 8.314_462_618;
/// The time constant of the surface's lead, as a share of `time_diffusion`. It is 3/7, from the second-order
/// Padé approximation of diffusion in a sphere.
const DIFFUSION_SPAN: f64 = 3.0 / 7.0;
/// An `r0` of 0 leaves this share of the polarisation, which keeps its capacitance finite.
const MIN_SCALE: f64 = 1e-6;
/// Gassing grows by a factor of e for each such share of the capacity beyond full (assumed).
const GASSING_WIDTH: f64 = 0.005;
/// Beyond this many of those widths it goes on in a straight line, which keeps it finite (assumed).
const MAX_GASSING_WIDTHS: f64 = 10.0;
/// The activation energy of gassing, which then doubles for each 10 K near room temperature (assumed).
const GASSING_ENERGY: f64 = 53e3;

/// A state that tends to a target with one time constant.
#[derive(Debug, Clone, Copy)]
pub struct Relaxation {
    /// With its slope by the current.
    pub target: Dual,
    pub time_constant: f64,
}

/// The surface of the electrodes runs ahead of their mean state of charge. Its state is that lead.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Diffusion {
    lead_per_ampere: f64,
    time_constant: f64,
}

impl Diffusion {
    #[inline]
    pub fn relaxation(&self, current: f64) -> Relaxation {
        Relaxation { target: Dual::unknown(current) * self.lead_per_ampere, time_constant: self.time_constant }
    }
}

/// The overvoltage of the reactions at the electrodes, in the form of Butler and Volmer. Its state is that voltage.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Polarisation {
    ohms: f64,
    v_tafel: f64,
    pub time_constant: f64,
    charge_ratio: f64,
    /// The gain and the width of its growth at each end.
    empty: (f64, f64),
    full: (f64, f64),
    empty_power: f64,
}

impl Polarisation {
    /// `surface` is the state of charge of the electrodes' surface.
    #[inline]
    pub fn relaxation(&self, surface: f64, current: f64) -> Relaxation {
        let soc = surface.clamp(0.0, 1.0);
        let nearness = |width: f64, way: f64| way / (1.0 + width - way);
        let factor = if current > 0.0 {
            self.charge_ratio * (1.0 + self.full.0 * nearness(self.full.1, soc))
        } else {
            let nearness = nearness(self.empty.1, 1.0 - soc);
            1.0 + self.empty.0 * if self.empty_power == 1.0 { nearness } else { nearness.powf(self.empty_power) }
        };
        let (ohms, x) = (self.ohms * factor, self.ohms * factor * current / self.v_tafel);
        let root = (1.0 + x * x).sqrt();
        // This is `asinh(x)`, which the standard library works out several times more slowly.
        let asinh = (x.abs() + x * x / (1.0 + root)).ln_1p().copysign(x);
        Relaxation {
            target: Dual { value: self.v_tafel * asinh, slope: ohms / root },
            time_constant: self.time_constant,
        }
    }
}

/// The side reaction that takes the charge of a lead-acid cell once it is full.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Gassing {
    amperes: f64,
}

impl Gassing {
    /// The current at the state of charge `level`, with its slope by that level.
    #[inline]
    pub fn current(self, level: f64) -> Dual {
        if self.amperes == 0.0 || level <= 1.0 {
            return Dual::ZERO;
        }
        let widths = (level - 1.0) / GASSING_WIDTH;
        let growth = widths.min(MAX_GASSING_WIDTHS).exp();
        let value = growth * (1.0 + (widths - MAX_GASSING_WIDTHS).max(0.0)) - 1.0;
        Dual { value, slope: growth / GASSING_WIDTH } * self.amperes
    }
}

/// A pack of full cells, at one temperature and health.
#[derive(Debug, Clone, PartialEq)]
pub struct Cell {
    pub parameters: Arc<CellParameters>,
    /// Of a new cell.
    pub capacity_ah: f64,
    pub cells: f64,
    /// The series resistance of the new pack at 25 °C.
    pub r_series: f64,
    /// The polarisation's resistance, likewise.
    pub r_polarisation: f64,
    /// The resistances grow by this many times the share of the capacity that is lost.
    pub resistance_growth: f64,
    /// No relaxation takes longer than this.
    pub longest_relaxation: f64,

    /// What the rest has been worked out for.
    pub temp: f64,
    pub health: f64,
    pub resistance: f64,
    pub diffusion: Diffusion,
    pub polarisation: Polarisation,
    pub gassing: Gassing,
}

impl Cell {
    /// It is valid once it has been tuned. `r0` takes the place of the series resistance of one cell. A higher one
    /// than the parameters' comes from leads and a protector. A lower one shows a cell that is built for power, whose
    /// polarisation is as much lower.
    pub fn new(
        parameters: Arc<CellParameters>,
        (capacity_ah, cells): (f64, f64),
        r0: Option<f64>,
        resistance_growth: f64,
    ) -> Self {
        let (diffusion, polarisation, gassing) = Default::default();
        let usual = parameters.r_series / capacity_ah;
        let r0 = r0.unwrap_or(usual);
        Self {
            r_series: cells * r0,
            r_polarisation: cells * parameters.r_polarisation / capacity_ah * (r0 / usual).clamp(MIN_SCALE, 1.0),
            parameters,
            capacity_ah,
            cells,
            resistance_growth,
            longest_relaxation: f64::INFINITY,
            temp: f64::NAN,
            health: f64::NAN,
            resistance: 0.0,
            diffusion,
            polarisation,
            gassing,
        }
    }

    /// Works out the submodels for a temperature and for the share `health` of the capacity.
    pub fn tune(&mut self, temp: f64, health: f64) {
        let p = &*self.parameters;
        let coldness = (1.0 / (temp + ZERO_CELSIUS) - 1.0 / (REFERENCE_TEMPERATURE + ZERO_CELSIUS)) / GAS_CONSTANT;
        let slowing = |energy: f64| (energy * coldness).exp();
        let (wear, time_diffusion) =
            (1.0 + self.resistance_growth * (1.0 - health), p.time_diffusion * slowing(p.energy_diffusion));
        (self.temp, self.health, self.resistance) = (temp, health, wear * self.r_series * slowing(p.energy_series));
        self.diffusion = Diffusion {
            lead_per_ampere: time_diffusion / (3600.0 * self.capacity_ah * health),
            time_constant: self.longest_relaxation.min(DIFFUSION_SPAN * time_diffusion),
        };
        self.polarisation = Polarisation {
            ohms: wear * self.r_polarisation * slowing(p.energy_polarisation),
            v_tafel: self.cells * p.v_tafel,
            time_constant: self.longest_relaxation.min(p.time_polarisation),
            charge_ratio: p.charge_ratio,
            empty: (p.empty_gain, p.empty_width),
            full: (p.full_gain, p.full_width),
            empty_power: p.empty_power,
        };
        if p.gassing > 0.0 {
            self.gassing = Gassing { amperes: p.gassing * self.capacity_ah / slowing(GASSING_ENERGY) };
        }
    }
}
