//! The numbers of the BQ25176M, from TI's SLUSEV4.

use crate::design::spec::spec_table;

const THERMAL: &str = "SLUSEV4 6.4";
const ELECTRICAL: &str = "SLUSEV4 6.5";
const BEYOND_CHARGE: &str = "SLUSEV4 6.5, over what the limits of the charge current give";
const TIMING: &str = "SLUSEV4 6.6";

spec_table! {
    Table {
        i_q_out: [_, 0.35e-6, 0.6e-6] "A", datasheet ELECTRICAL, "Drain on OUT while not charging";
        i_sd_in_bias: [_, 80e-6, 110e-6] "A", datasheet ELECTRICAL, "Input current in shutdown; assumed for sleep and start-up too";
        i_standby_in: [_, 190e-6, _] "A", datasheet ELECTRICAL, "Input current after termination and in a fault";
        i_q_in: [_, 0.45e-3, 0.6e-3] "A", datasheet ELECTRICAL, "Input current while charging, beside the charge";

        v_in_lowv: [3.05, 3.09, 3.15] "V", datasheet ELECTRICAL, "Input undervoltage ends, rising";
        v_in_lowv_fall: [2.80, 2.95, 3.10] "V", datasheet ELECTRICAL, "Input undervoltage begins, falling";
        v_sleepz: [0.030, 0.055, 0.080] "V", datasheet ELECTRICAL, "IN above OUT that ends sleep";
        v_sleep: [0.005, 0.030, 0.050] "V", datasheet ELECTRICAL, "IN above OUT that begins sleep";
        v_in_ov: [18.1, 18.4, 18.7] "V", datasheet ELECTRICAL, "Input overvoltage begins, rising";
        v_in_ovz: [_, 18.2, _] "V", datasheet ELECTRICAL, "Input overvoltage ends, falling";
        v_in_dpm_min: [3.15, 3.25, 3.35] "V", datasheet ELECTRICAL, "Lowest input regulation voltage";
        v_in_dpm_battrk: [3.57, 3.645, 3.7] "V", datasheet ELECTRICAL, "Input regulation voltage with OUT at 3.5 V, which it tracks";

        r_iset_short: [_, 350.0, 350.0] "Ω", assumed "SLUSEV4 6.5 gives only the maximum", "Highest ISET resistance that is a short";

        v_reg_acc: [0.992, 1.0, 1.008] "", datasheet ELECTRICAL, "Regulation voltage over its nominal value, from -40 to 125 °C";
        k_iset: [270.0, 300.0, 330.0] "AΩ", datasheet ELECTRICAL, "Charge current times the ISET resistance";
        i_prechg: [_, 0.2, _] "", datasheet ELECTRICAL, "Precharge current over charge current";
        i_prechg_acc_600: [0.94444, 1.0, _] "", datasheet BEYOND_CHARGE, "Further error of the precharge current, at 600 Ω; there is none at 375 Ω and 3 kΩ";
        i_prechg_acc_30k: [0.77777, 1.0, 1.18182] "", datasheet BEYOND_CHARGE, "The same at 30 kΩ";
        i_term: [_, 0.1, _] "", datasheet ELECTRICAL, "Termination current over charge current";
        i_term_acc_3k: [0.94444, 1.0, 1.04546] "", datasheet BEYOND_CHARGE, "Further error of the termination current, at 3 kΩ; there is none at 600 Ω";
        i_term_acc_30k: [0.44444, 1.0, 1.45455] "", datasheet BEYOND_CHARGE, "The same at 30 kΩ";
        v_bat_short: [2.1, 2.2, 2.3] "V", datasheet ELECTRICAL, "Trickle charge ends, rising (Li-ion)";
        v_bat_short_lifepo4: [1.1, 1.2, 1.3] "V", datasheet ELECTRICAL, "Trickle charge ends, rising (LiFePO4)";
        v_bat_short_hys: [_, 0.2, _] "V", datasheet ELECTRICAL, "Hysteresis of the trickle threshold";
        i_bat_short: [0.012, 0.016, 0.020] "A", datasheet ELECTRICAL, "Trickle current";
        v_bat_lowv: [2.7, 2.8, 3.0] "V", datasheet ELECTRICAL, "Precharge ends, rising (Li-ion)";
        v_bat_lowv_lifepo4: [1.9, 2.0, 2.1] "V", datasheet ELECTRICAL, "Precharge ends, rising (LiFePO4)";
        v_bat_lowv_hys: [_, 0.1, _] "V", datasheet ELECTRICAL, "Hysteresis of the precharge threshold";
        v_rechg: [0.075, 0.1, 0.125] "V", datasheet ELECTRICAL, "Recharge threshold below the regulation voltage (Li-ion)";
        v_rechg_lifepo4: [0.175, 0.2, 0.225] "V", datasheet ELECTRICAL, "Recharge threshold below the regulation voltage (LiFePO4)";
        r_on: [_, 0.845, 1.0] "Ω", datasheet ELECTRICAL, "Resistance of the pass transistor, at 25 °C";
        r_on_rise: [_, 1.45, _] "", assumed "the ratio of the two maxima of R_ON in SLUSEV4 6.5", "That resistance at 125 °C over that at 25 °C";

        v_out_ovp: [1.03, 1.04, 1.05] "", datasheet ELECTRICAL, "Output overvoltage begins, over the regulation voltage";
        v_out_ovp_fall: [1.01, 1.02, 1.03] "", datasheet ELECTRICAL, "Output overvoltage ends, over the regulation voltage";
        i_out_ocp: [0.9, 1.0, 1.1] "A", datasheet ELECTRICAL, "Output overcurrent threshold";
        t_reg: [_, 125.0, _] "°C", datasheet ELECTRICAL, "Junction regulation temperature";
        t_shut: [_, 150.0, _] "°C", datasheet ELECTRICAL, "Thermal shutdown begins";
        t_shut_fall: [_, 135.0, _] "°C", datasheet ELECTRICAL, "Thermal shutdown ends";
        i_bias: [36.5e-6, 38e-6, 39.5e-6] "A", datasheet ELECTRICAL, "Current out of BIAS";
        v_bias_clamp: [2.3, 2.6, 2.9] "V", datasheet ELECTRICAL, "Voltage of a floating BIAS";
        v_bias_enz: [0.040, 0.050, 0.060] "V", datasheet ELECTRICAL, "BIAS disables the chip, falling";
        v_bias_en: [0.065, 0.075, 0.085] "V", datasheet ELECTRICAL, "BIAS enables the chip, rising";

        t_out_ocp_dgl: [_, 100e-6, _] "s", datasheet TIMING, "Deglitch of output overcurrent";
        t_vin_ov_dgl: [_, 113e-6, _] "s", assumed "as the BQ24050, SLUS940C", "Deglitch of input overvoltage";
        t_term_dgl: [_, 29e-3, _] "s", assumed "as the BQ24050, SLUS940C", "Deglitch of termination";
        t_out_dgl: [_, 70e-6, _] "s", assumed "as the BQ24050's precharge exit, SLUS940C", "Deglitch of the trickle, precharge and recharge thresholds";
        t_in_loss_dgl: [_, 50e-6, _] "s", assumed "about what 1 µF on IN bridges", "Deglitch of undervoltage and sleep";
        t_startup: [_, 1e-3, _] "s", assumed "as the BQ24050's ISET test, SLUS940C", "Pin detection and power-up";
        t_blink: [_, 1.0, _] "s", datasheet "SLUSEV4 table 7-2", "Period of STAT in a fault";

        r_theta_ja: [_, 75.2, _] "K/W", datasheet THERMAL, "Junction to ambient on JEDEC's board";
        tau_junction: [_, 10.0, _] "s", assumed "a small package with the copper near it", "Thermal time constant";
    }
    ordered {
        v_in_lowv_fall < v_in_lowv,
        v_in_lowv < v_in_ovz,
        v_sleep < v_sleepz,
        v_in_ovz < v_in_ov,
        v_bat_short < v_bat_lowv,
        v_bat_short_lifepo4 < v_bat_lowv_lifepo4,
        v_out_ovp_fall < v_out_ovp,
        t_shut_fall < t_shut,
        v_bias_enz < v_bias_en,
    }
}

/// The output voltage at which 6.5 specifies `v_in_dpm_battrk`.
pub const TRACKING_TEST_VOLTAGE: f64 = 3.5;
/// The ISET resistors at which 6.5 specifies the precharge and termination currents.
pub const R_ISET_TESTED: [f64; 4] = [375.0, 600.0, 3e3, 30e3];
/// The junction temperatures between which the pass resistance rises. The first is what the dropout test of 6.5 reaches
/// on JEDEC's board: 425 mV at 0.5 A, from 25 °C.
pub const R_ON_TEMPS: [f64; 2] = [41.0, 125.0];
/// The resistor that 6.3 recommends on BIAS.
pub const R_BIAS: f64 = 10e3;
/// The tolerance that 6.3 allows the VSET resistor.
pub const R_VSET_TOLERANCE: f64 = 0.01;

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Cell {
    LiIon,
    LiFePo4,
}

/// Table 7-1: the VSET resistor, the regulation voltage and whose thresholds apply.
pub const VOLTAGE_SETTINGS: [(f64, f64, Cell); 8] = [
    (18.2e3, 4.40, Cell::LiIon),
    (24.3e3, 4.35, Cell::LiIon),
    (27.4e3, 4.20, Cell::LiIon),
    (35.7e3, 4.15, Cell::LiIon),
    (47.5e3, 4.05, Cell::LiIon),
    (61.9e3, 3.70, Cell::LiFePo4),
    (82.5e3, 3.60, Cell::LiFePo4),
    (100e3, 3.50, Cell::LiFePo4),
];

/// The ranges of the charge current (6.5) and of its resistor (6.3).
pub const I_OUT_RECOMMENDED: (f64, f64) = (0.01, 0.8);
pub const R_ISET_RECOMMENDED: (f64, f64) = (375.0, 30e3);
