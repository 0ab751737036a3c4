//! The numbers of the BQ25504, from TI's SLUSAH0F.

use crate::blocks::harvester::{Quiescent, with_shared_keys};
use crate::chips::harvesters::numbers_from_table;
use crate::design::spec::spec_table;

pub const ELECTRICAL: &str = "SLUSAH0F 7.5";
const ONLY_MAXIMUM: &str = "SLUSAH0F 7.5 gives only the maximum";
const EFFICIENCY: &str = "to SLUSAH0F figures 1, 2, 4, 6 and 7, by examples/fit_bq25504.py";
const PULSES: &str = "to SLUSAH0F figures 16, 23 and 30";
const START: &str = "SLUSAH0F 8.4.2";

spec_table! {
    Table {
        v_in_cs: [_, 0.6, 0.7] "V", datasheet ELECTRICAL, "Input voltage at which the cold-start circuit clamps";
        p_in_cs: [_, 15e-6, _] "W", datasheet ELECTRICAL, "Input power that completes a cold start";
        eta_cs_least: [_, 0.05, _] "", datasheet "SLUSAH0F equation 16", "Efficiency of cold start at that power";
        eta_cs: [_, 0.184, _] "", fitted "to SLUSAH0F figure 15", "Its efficiency for each watt more";
        i_in_cs: [_, 0.037, _] "A", fitted "to SLUSAH0F figure 29", "Its input current limit";
        v_stor_chgen: [1.6, 1.77, 1.95] "V", datasheet ELECTRICAL, "VSTOR at which cold start ends, rising";
        v_stor_chgen_hys: [_, 0.05, _] "V", assumed "more than the chip's own drain takes in a sample", "Its hysteresis";
        v_hot_plug: [_, 0.1, _] "V", datasheet START, "A hot plug works only with VSTOR below this";

        r_bat_on: [_, 2.0, 2.0] "Ω", assumed ONLY_MAXIMUM, "Switch between VSTOR and VBAT";
        v_body: [_, 0.35, _] "V", fitted "to SLUSAH0F figure 15", "Drop of its body diode; assumed for the high side's too";
        v_body_tail: [_, 0.16, _] "V", fitted "to the end of the stall in SLUSAH0F figure 15", "Least drop at which the body diode passes anything";
        r_body_tail: [_, 1.8e3, _] "Ω", fitted "to SLUSAH0F figure 15, where 105 µA drop v_body", "Its resistance at microamperes";
        r_body: [_, 5.0, 5.0] "Ω", assumed "as the high side's maximum", "Resistance of those diodes";
        i_vbat: [_, 1e-9, 5e-9] "A", datasheet ELECTRICAL, "Leakage of the open switch at 2.1 V";
        i_vstor: [_, 330e-9, 750e-9] "A", datasheet ELECTRICAL, "Quiescent current at 2.2 V and 25 °C. It scales figure 8";
        i_vstor_ov: [_, 570e-9, 1400e-9] "A", datasheet ELECTRICAL, "The same in overvoltage, at 4.25 V";
        r_in_leak: [_, 1e10, _] "Ω", assumed "a clean board", "Leakage from VIN_DC to ground";
        r_pull_down: [_, 2.0, _] "Ω", assumed "as the low side's maximum", "What shorts an input above VSTOR in overvoltage";

        vbias: [1.21, 1.25, 1.27] "V", datasheet ELECTRICAL, "Reference of the three dividers";
        v_bat_accuracy: [0.95, 1.0, 1.05] "", datasheet ELECTRICAL, "Their thresholds over the equations' values, at the typical VBIAS";
        v_bat_ov_hyst: [0.018, 0.035, 0.089] "V", datasheet ELECTRICAL, "The charge resumes this far below the overvoltage threshold";
        v_bat_uv_hyst: [0.040, 0.080, 0.125] "V", datasheet ELECTRICAL, "The switch closes this far above the undervoltage threshold";
        tsd_protl: [_, 65.0, _] "°C", datasheet ELECTRICAL, "Thermal shutdown with OT_PROG low";
        tsd_proth: [_, 120.0, _] "°C", datasheet ELECTRICAL, "Thermal shutdown with OT_PROG high";
        tsd_hys: [_, 5.0, _] "K", datasheet "SLUSAH0F 8.4.3", "Its hysteresis";

        vin_reg: [0.9, 1.0, 1.1] "", datasheet ELECTRICAL, "Regulated input voltage over the reference";
        vin_shutoff: [0.040, 0.080, 0.130] "V", datasheet ELECTRICAL, "Input voltage below which the charger is off";
        i_in_avg: [_, 0.117, _] "A", fitted "to SLUSAH0F figure 30; 8.4.2 says 100 mA", "Highest mean input current";
        i_in_dc: [_, 0.23, 0.3] "A", datasheet "SLUSAH0F 8.4.2, and the maximum of 7.5", "Highest peak of the inductor's current";
        i_ref_leak: [_, 1e-13, _] "A", assumed "a clean board and a low-leakage capacitor", "Leakage from VREF_SAMP";

        i_peak_least: [_, 0.053, _] "A", fitted PULSES, "Peak of the inductor's current in a burst's first three pulses";
        i_peak_middle: [_, 0.108, _] "A", fitted PULSES, "That peak in the next three";
        v_in_ripple: [_, 0.024, _] "V", fitted "to SLUSAH0F figures 16 and 25", "A burst ends when it has lowered the input by this";
        q_burst: [_, 0.4e-6, _] "C", fitted EFFICIENCY, "Charge of a burst, as far as it raises the mean peak";
        load_least: [_, 6.5, _] "", fitted EFFICIENCY, "Load on the lowest peak at which the mean peak is halfway to the next";
        load_middle: [_, 1.39, _] "", fitted EFFICIENCY, "The same for the middle peak";
        r_ds_on_low: [_, 0.573, 2.0] "Ω", fitted EFFICIENCY, "Low-side switch at 4.2 V";
        r_ds_on_high: [_, 1.97, 5.0] "Ω", fitted EFFICIENCY, "High-side switch at 4.2 V";
        r_inductor: [_, 0.6, _] "Ω", fitted EFFICIENCY, "Resistance of the inductor";
        c_gate: [_, 89e-12, _] "F", fitted EFFICIENCY, "Capacitance that each pulse charges to VSTOR";
        core_share: [_, 0.03, _] "", fitted EFFICIENCY, "Share of the inductor's energy lost in its core and in ringing";
        i_control: [_, 25e-6, _] "A", fitted EFFICIENCY, "Current from VSTOR while a pulse lasts";
        i_in_bias: [0.2e-6, 2.7e-6, 4.0e-6] "A", fitted "to SLUSAH0F figures 4, 6 and 7 up to 50 µA; the minimum to figure 1, and the maximum from 70 µA up", "Current from the input while the charger runs";

        voc_sample: [_, 16.0, _] "s", datasheet ELECTRICAL, "Period of MPPT at 25 °C. It scales figure 9";
        voc_settling: [_, 0.256, _] "s", datasheet ELECTRICAL, "Length of its sample at 25 °C. It scales figure 10";
        t_first_sample: [_, 0.032, _] "s", datasheet START, "Length of the first sample";
        t_bat_hot_plug: [_, 0.045, _] "s", datasheet START, "How long a hot plug closes the switch";
        t_rdiv: [_, 0.064, _] "s", datasheet "SLUSAH0F 8.3.5", "Period at which undervoltage and VBAT_OK are read";
        t_rdiv_pulse: [_, 2e-3, _] "s", fitted "to SLUSAH0F figure 19", "Length of each of VRDIV's two pulses";
        t_ov_dgl: [_, 20e-6, _] "s", assumed "a few switching pulses", "Delay of the overvoltage comparator";

        r_theta_ja: [_, 48.5, _] "K/W", datasheet "SLUSAH0F 7.4", "Junction to ambient on JEDEC's board";
        tau_junction: [_, 10.0, _] "s", assumed "a small package with the copper near it", "Thermal time constant";
    }
    ordered {
        v_hot_plug < v_stor_chgen,
        v_stor_chgen_hys < v_stor_chgen,
        v_body_tail < v_body,
        i_peak_least < i_peak_middle,
        i_peak_middle < i_in_dc,
        voc_settling < voc_sample,
        t_first_sample < t_rdiv,
        t_rdiv_pulse < t_rdiv,
    }
}

with_shared_keys!(numbers_from_table);

/// The voltages at which 7.5 specifies `i_vstor` and `i_vstor_ov`.
pub const V_QUIESCENT_TEST: f64 = 2.2;
pub const V_OVERVOLTAGE_TEST: f64 = 4.25;
/// Figure 8.
pub const QUIESCENT: Quiescent = Quiescent {
    voltages: [1.8, 3.0, 4.0],
    nanoamperes: [(-40.0, [242.0, 335.0, 420.0]), (27.0, [312.0, 343.0, 482.0]), (95.0, [437.0, 650.0, 910.0])],
};

/// The sum of each threshold's divider (7.3).
pub const R_THRESHOLD_SUM: (f64, f64) = (9e6, 11e6);
/// What the thresholds may be programmed to (7.5).
pub const V_OV_RECOMMENDED: (f64, f64) = (2.5, 5.25);
pub const MIN_V_UV: f64 = 2.2;
