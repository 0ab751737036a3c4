//! The numbers of the BQ25570, from TI's SLUSBH2G.

use crate::blocks::harvester::{Quiescent, with_shared_keys};
use crate::chips::harvesters::numbers_from_table;
use crate::design::spec::spec_table;

pub const ELECTRICAL: &str = "SLUSBH2G 6.5";
pub const BUCK: &str = "SLUSBH2G 6.6";
const EFFICIENCY: &str = "to SLUSBH2G figures 1, 2, 3, 5 and 7 and a measured board, by notebooks/fit_bq25570.py";
const BUCK_EFFICIENCY: &str = "to SLUSBH2G figure 11, by notebooks/fit_bq25570.py";
const START: &str = "SLUSBH2G 7.4.3";
const SIBLING: &str = "as on the BQ25504";

spec_table! {
    Table {
        v_in_cs: [_, 0.6, 0.7] "V", datasheet ELECTRICAL, "Input voltage at which the cold-start circuit clamps";
        p_in_cs: [_, 15e-6, _] "W", datasheet ELECTRICAL, "Input power that completes a cold start";
        eta_cs_least: [_, 0.05, _] "", assumed SIBLING, "Efficiency of cold start at that power";
        eta_cs: [_, 0.117, _] "", fitted "to SLUSBH2G figure 32", "Its efficiency for each watt more";
        i_in_cs: [_, 0.037, _] "A", assumed SIBLING, "Its input current limit";
        v_stor_chgen: [1.6, 1.73, 1.9] "V", datasheet ELECTRICAL, "VSTOR at which cold start ends, rising";
        v_stor_chgen_hys: [_, 0.05, _] "V", assumed SIBLING, "Its hysteresis";
        v_hot_plug: [_, 0.1, _] "V", datasheet START, "A hot plug works only with VSTOR below this";

        r_bat_on: [_, 0.95, 1.5] "Ω", datasheet ELECTRICAL, "Switch between VSTOR and VBAT";
        v_body_switch: [_, 0.27, _] "V", fitted "to the end of cold start in SLUSBH2G figure 32", "Drop of its body diode";
        v_body: [_, 0.35, _] "V", assumed SIBLING, "Drop of the high side's body diode";
        v_body_tail: [_, 0.16, _] "V", assumed SIBLING, "Least drop at which the switch's diode passes anything";
        r_body_tail: [_, 1.8e3, _] "Ω", assumed SIBLING, "Its resistance at microamperes";
        r_body: [_, 5.0, _] "Ω", assumed SIBLING, "Resistance of those diodes";
        i_vbat: [_, 1e-9, 5e-9] "A", datasheet ELECTRICAL, "Current from VBAT at 2.1 V in ship mode, or with the switch open";
        i_vstor: [_, 445e-9, 615e-9] "A", datasheet ELECTRICAL, "Quiescent current in standby at 2.1 V and 25 °C. It scales figure 8";
        i_vstor_buck: [_, 488e-9, 700e-9] "A", datasheet ELECTRICAL, "The same with the buck converter on";
        r_in_leak: [_, 1e10, _] "Ω", assumed "a clean board", "Leakage from VIN_DC to ground";
        r_pull_down: [_, 2.0, _] "Ω", assumed SIBLING, "What shorts an input above VSTOR in overvoltage";

        vbias: [1.205, 1.21, 1.217] "V", datasheet ELECTRICAL, "Reference of the three dividers";
        v_bat_accuracy: [0.98, 1.0, 1.02] "", datasheet ELECTRICAL, "VBAT_OV and VBAT_OK over the equations' values, at the typical VBIAS";
        v_bat_ov_hyst: [_, 0.024, 0.055] "V", datasheet ELECTRICAL, "The charge resumes this far below the overvoltage threshold";
        v_bat_uv: [1.91, 1.95, 2.0] "V", datasheet ELECTRICAL, "The battery switch opens, and the buck converter stops, below this VSTOR";
        v_bat_uv_hyst: [_, 0.015, 0.032] "V", datasheet ELECTRICAL, "They go on this far above it";
        t_temp_sd: [_, 125.0, _] "°C", datasheet ELECTRICAL, "Thermal shutdown";
        tsd_hys: [_, 5.0, _] "K", datasheet "SLUSBH2G 7.4.4", "Its hysteresis";

        mppt_80: [_, 0.8, _] "", datasheet ELECTRICAL, "Ratio of MPPT with VOC_SAMP at VSTOR";
        mppt_50: [_, 0.5, _] "", datasheet ELECTRICAL, "The same with VOC_SAMP at ground";
        vin_reg: [0.9, 1.0, 1.1] "", datasheet ELECTRICAL, "Regulated input voltage over the reference";
        vin_shutoff: [_, 0.08, 0.1] "V", assumed "as on the BQ25504; SLUSBH2G 6.5 promises 100 mV", "Input voltage below which the charger is off";
        i_in_avg: [_, 0.1, _] "A", datasheet START, "Highest mean input current";
        i_in_dc: [_, 0.23, 0.285] "A", datasheet ELECTRICAL, "Highest peak of the inductor's current";
        i_ref_leak: [_, 1e-13, _] "A", assumed "a clean board and a low-leakage capacitor", "Leakage from VREF_SAMP";

        i_peak_least: [_, 0.053, _] "A", assumed "as on the BQ25504; SLUSBH2G 7.4.3 says about 50 mA", "Peak of the inductor's current in a burst's first three pulses";
        i_peak_middle: [_, 0.108, _] "A", fitted "to SLUSBH2G figure 26", "That peak in the next three";
        v_in_ripple: [_, 0.03, _] "V", fitted "to the four pulses of a burst in SLUSBH2G figure 26", "A burst ends when it has lowered the input by this";
        q_burst: [_, 0.16e-6, _] "C", fitted EFFICIENCY, "Charge of a burst, as far as it raises the mean peak";
        load_least: [_, 2.14, _] "", fitted EFFICIENCY, "Load on the lowest peak at which the mean peak is halfway to the next";
        load_middle: [_, 1.61, _] "", fitted EFFICIENCY, "The same for the middle peak";
        r_ds_on_low: [_, 0.7, 0.9] "Ω", datasheet ELECTRICAL, "The charger's low-side switch at 4.2 V";
        r_ds_on_high: [_, 2.3, 3.0] "Ω", datasheet ELECTRICAL, "Its high-side switch at 4.2 V";
        r_inductor: [_, 0.36, _] "Ω", assumed "typical of the 4 mm part of SLUSBH2G 6.7", "Resistance of its inductor";
        c_gate: [_, 66e-12, _] "F", fitted EFFICIENCY, "Capacitance that each pulse charges to VSTOR";
        core_share: [_, 0.039, _] "", fitted EFFICIENCY, "Share of the inductor's energy lost in its core and in ringing";
        i_control: [_, 43.5e-6, _] "A", fitted EFFICIENCY, "Current from VSTOR while a pulse lasts";
        i_in_bias: [0.45e-6, 1.5e-6, 4.0e-6] "A", fitted "with the other losses; the minimum to SLUSBH2G figures 1 and 5, and the maximum is the BQ25504's", "Current from the input while the charger runs";

        v_out_accuracy: [0.98, 1.0, 1.02] "", datasheet BUCK, "VOUT over equation 5's value, at 10 mA and the typical VBIAS";
        line_regulation: [_, 9e-4, _] "1/V", datasheet BUCK, "Share by which VOUT rises with VSTOR";
        load_regulation: [_, 0.1, _] "1/A", datasheet BUCK, "Share by which VOUT falls with its load";
        i_out_max: [0.093, 0.11, _] "A", datasheet BUCK, "Highest mean current from VOUT";
        r_buck_low: [_, 0.8, 1.0] "Ω", datasheet ELECTRICAL, "The buck converter's low-side switch at 4.2 V";
        r_buck_high: [_, 1.6, 2.0] "Ω", datasheet ELECTRICAL, "Its high-side switch at 4.2 V";
        r_buck_inductor: [_, 0.4, _] "Ω", fitted "to the dropout in SLUSBH2G figure 16", "Resistance of its inductor";
        i_buck_peak: [0.16, 0.185, 0.205] "A", datasheet BUCK, "Peak of its pulses";
        buck_reach: [_, 0.7, _] "", fitted BUCK_EFFICIENCY, "Near dropout, the share of the highest possible current at which they end";
        q_buck_burst: [_, 1.5e-9, _] "C", fitted BUCK_EFFICIENCY, "Charge from VSTOR for each burst of them";
        t_buck_burst: [_, 10e-6, _] "s", fitted "to SLUSBH2G figure 17", "Least time between two bursts";

        voc_sample: [_, 16.0, _] "s", datasheet ELECTRICAL, "Period of MPPT at 25 °C";
        voc_settling: [_, 0.256, _] "s", datasheet ELECTRICAL, "Length of its sample at 25 °C";
        t_first_sample: [_, 0.032, _] "s", datasheet START, "Length of the first sample";
        t_bat_hot_plug: [_, 0.05, _] "s", datasheet ELECTRICAL, "How long a hot plug closes the switch";
        t_ship_exit: [_, 0.032, _] "s", fitted "to SLUSBH2G figure 35", "How long the end of ship mode closes it";
        t_rdiv: [_, 0.064, _] "s", datasheet "SLUSBH2G 7.3.8", "Period at which undervoltage and VBAT_OK are read";
        t_rdiv_pulse: [_, 2e-3, _] "s", fitted "to SLUSBH2G figure 28", "Length of each of VRDIV's two pulses";
        t_ov_dgl: [_, 20e-6, _] "s", assumed SIBLING, "Delay of the overvoltage comparator";

        r_theta_ja: [_, 34.6, _] "K/W", datasheet "SLUSBH2G 6.4", "Junction to ambient on JEDEC's board";
        tau_junction: [_, 10.0, _] "s", assumed "a small package with the copper near it", "Thermal time constant";
    }
    ordered {
        v_hot_plug < v_stor_chgen,
        v_stor_chgen_hys < v_stor_chgen,
        v_body_tail < v_body_switch,
        i_peak_least < i_peak_middle,
        i_peak_middle < i_in_dc,
        voc_settling < voc_sample,
        t_first_sample < t_rdiv,
        t_rdiv_pulse < t_rdiv,
    }
}
with_shared_keys!(numbers_from_table);

/// The voltage at which 6.5 specifies the quiescent currents.
pub const V_QUIESCENT_TEST: f64 = 2.1;
/// Figure 8.
pub const STANDBY: Quiescent = Quiescent {
    voltages: [2.0, 3.75, 5.5],
    nanoamperes: [(-40.0, [327.0, 388.0, 473.0]), (25.0, [460.0, 552.0, 659.0]), (85.0, [833.0, 1120.0, 1500.0])],
};
/// Figure 10.
pub const SHIP_MODE: Quiescent = Quiescent {
    voltages: [2.0, 4.0, 5.5],
    nanoamperes: [(-40.0, [1.0, 5.0, 7.0]), (25.0, [19.0, 39.0, 58.0]), (85.0, [110.0, 292.0, 630.0])],
};

/// By how much each switch's resistance at 2.1 V exceeds that at 4.2 V (6.5): the low side, and the high side.
pub const CHARGER_CHANNELS: [f64; 2] = [0.8 / 0.7 - 1.0, 3.7 / 2.3 - 1.0];
pub const BUCK_CHANNELS: [f64; 2] = [1.0 / 0.8 - 1.0, 2.4 / 1.6 - 1.0];
/// The highest voltage that EN and VOUT_EN read as low (6.5). High is within 0.2 V of VBAT, or 0.4 V of VSTOR.
pub const V_LOW: f64 = 0.3;
/// The lowest voltage that can be high, with VSTOR at the undervoltage threshold. The model switches midway.
pub const V_HIGH: f64 = 1.55;

/// The sums of each divider on VRDIV (6.3).
pub const R_THRESHOLD_SUM: (f64, f64) = (11e6, 15e6);
/// What VBAT_OV may be, how far it must lie above the input, and the same for VOUT under VSTOR (6.5 and 6.6).
pub const V_OV_RECOMMENDED: (f64, f64) = (2.2, 5.5);
pub const V_DELTA: f64 = 0.4;
pub const MIN_V_OUT: f64 = 1.3;
pub const MIN_HEADROOM: f64 = 0.2;
