//! The built-in cells. `python -m calibration` fits them and writes this file, so do not edit it.
//!
//! Each number is fitted to the logs that `docs/cells.md` credits, unless it is marked as assumed.

// A fitted number may lie near a mathematical constant, and is written as the fit prints it.
#![allow(clippy::approx_constant, clippy::unreadable_literal)]

use super::CellParameters;
use super::chemistry::Fitted;

#[rustfmt::skip]
pub(super) const NMC: Fitted = Fitted {
    ocv: &[
        (0.0, 2.5), (0.005, 2.8272), (0.015, 2.9821), (0.03, 3.0794), (0.05, 3.1538), (0.075, 3.2474),
        (0.11, 3.3879), (0.16, 3.4736), (0.22, 3.5217), (0.3, 3.5888), (0.4, 3.6564), (0.5, 3.7269),
        (0.6, 3.8243), (0.7, 3.9289), (0.78, 4.0182), (0.85, 4.087), (0.9, 4.1045), (0.94, 4.1263),
        (0.97, 4.1466), (0.99, 4.166), (1.0, 4.2),
    ],
    parameters: CellParameters {
        r_series: 0.1334,
        r_polarisation: 0.1723,
        time_polarisation: 0.3418,
        v_tafel: 0.02531,
        time_diffusion: 92.83,
        energy_series: 8_153.0,
        energy_polarisation: 24_900.0,
        energy_diffusion: 40_020.0,
        empty_gain: 2.891,
        empty_width: 0.02471,
        empty_power: 1.0, // Assumed.
        charge_ratio: 0.7484,
        full_gain: 0.1417,
        full_width: 0.03372,
        gassing: 0.0, // Assumed.
    },
    measured_temps: (0.0, 45.0),
};

#[rustfmt::skip]
pub(super) const LIFEPO4: Fitted = Fitted {
    ocv: &[
        (0.0, 2.0), (0.004, 2.364), (0.01, 2.587), (0.02, 2.6993), (0.035, 2.7958), (0.055, 2.9685),
        (0.08, 3.1723), (0.11, 3.2049), (0.16, 3.2217), (0.23, 3.2568), (0.32, 3.2859), (0.45, 3.2987),
        (0.62, 3.3054), (0.75, 3.319), (0.88, 3.3267), (0.94, 3.3332), (0.965, 3.3606), (0.98, 3.5048),
        (0.989, 3.5617), (0.995, 3.5765), (1.0, 3.6),
    ],
    parameters: CellParameters {
        r_series: 0.04025,
        r_polarisation: 0.003184,
        time_polarisation: 0.9721,
        v_tafel: 0.1103,
        time_diffusion: 20.63,
        energy_series: 8_312.0,
        energy_polarisation: 74_460.0,
        energy_diffusion: 79_890.0,
        empty_gain: 2.976,
        empty_width: 0.02962,
        empty_power: 1.0, // Assumed.
        charge_ratio: 0.3408,
        full_gain: 4.589,
        full_width: 0.005338,
        gassing: 0.0, // Assumed.
    },
    measured_temps: (-25.0, 45.0),
};

#[rustfmt::skip]
pub(super) const NCA: Fitted = Fitted {
    ocv: &[
        (0.0, 2.5), (0.005, 2.6323), (0.015, 2.8418), (0.03, 3.0278), (0.05, 3.1504), (0.075, 3.2392),
        (0.11, 3.3443), (0.16, 3.4169), (0.22, 3.4557), (0.3, 3.512), (0.4, 3.5832), (0.5, 3.6465),
        (0.6, 3.7397), (0.7, 3.842), (0.78, 3.9112), (0.85, 3.9796), (0.9, 4.0309), (0.94, 4.1179),
        (0.97, 4.1562), (0.99, 4.1792), (1.0, 4.2),
    ],
    parameters: CellParameters {
        r_series: 0.06298,
        r_polarisation: 0.03678,
        time_polarisation: 0.6811,
        v_tafel: 0.2688,
        time_diffusion: 212.8,
        energy_series: 16_370.0,
        energy_polarisation: 41_690.0,
        energy_diffusion: 14_750.0,
        empty_gain: 0.04799,
        empty_width: 0.1973,
        empty_power: 3.904,
        charge_ratio: 0.4817,
        full_gain: 0.5329,
        full_width: 0.01569,
        gassing: 0.0, // Assumed.
    },
    measured_temps: (-20.0, 25.0),
};

#[rustfmt::skip]
pub(super) const LI_ION: Fitted = Fitted {
    ocv: &[
        (0.0, 3.0), (0.005, 3.153), (0.015, 3.3571), (0.03, 3.4966), (0.05, 3.5975), (0.075, 3.6584),
        (0.11, 3.6838), (0.16, 3.7091), (0.22, 3.7358), (0.3, 3.755), (0.4, 3.78), (0.5, 3.8062),
        (0.6, 3.8487), (0.7, 3.9149), (0.78, 3.9787), (0.85, 4.037), (0.9, 4.0847), (0.94, 4.1211),
        (0.97, 4.1487), (0.99, 4.1761), (1.0, 4.2),
    ],
    parameters: CellParameters {
        r_series: 0.04534,
        r_polarisation: 0.0863,
        time_polarisation: 33.81,
        v_tafel: 0.2138,
        time_diffusion: 22.03,
        energy_series: 12_000.0, // Assumed.
        energy_polarisation: 35_000.0, // Assumed.
        energy_diffusion: 35_000.0, // Assumed.
        empty_gain: 0.4326,
        empty_width: 0.1264,
        empty_power: 1.0, // Assumed.
        charge_ratio: 0.6, // Assumed.
        full_gain: 0.15, // Assumed.
        full_width: 0.04, // Assumed.
        gassing: 0.0, // Assumed.
    },
    measured_temps: (25.0, 25.0),
};

#[rustfmt::skip]
pub(super) const LEAD_ACID: Fitted = Fitted {
    ocv: &[
        (0.0, 1.885), (0.02, 1.9109), (0.05, 1.9275), (0.1, 1.9383), (0.2, 1.9558), (0.35, 1.9899),
        (0.5, 2.0205), (0.65, 2.0488), (0.8, 2.0833), (0.92, 2.1344), (1.0, 2.155),
    ],
    parameters: CellParameters {
        r_series: 0.03571,
        r_polarisation: 0.08652,
        time_polarisation: 466.5,
        v_tafel: 0.3661,
        time_diffusion: 280.5,
        energy_series: 10_000.0, // Assumed.
        energy_polarisation: 20_000.0, // Assumed.
        energy_diffusion: 45_000.0, // Assumed.
        empty_gain: 1.789,
        empty_width: 0.01837,
        empty_power: 1.0, // Assumed.
        charge_ratio: 8.03,
        full_gain: 0.5603,
        full_width: 0.04607,
        gassing: 0.0006922,
    },
    measured_temps: (25.0, 25.0),
};
