//! The numbers of the BQ24050 and BQ24052, from TI's SLUS940 revision D, and revision C where marked.

use crate::design::SpecRow;
use crate::design::spec::spec_table;

const ELECTRICAL: &str = "SLUS940D 6.5";
const TIMING: &str = "SLUS940D 6.6";
const SWITCHING: &str = "SLUS940D 6.7";
const ONLY_MAXIMUM: &str = "SLUS940D 6.5 gives only the maximum";
const ONLY_LIMITS: &str = "the middle of the limits in SLUS940D 6.5";
const REVISION_C: &str = "SLUS940C, electrical characteristics";
const HOT_DROPOUT: &str = "to a measured BQ21040, staying near the 1 Ω that SLUS940D 6.5 allows";
/// The typical K_ISET from 50 mA and from 25 mA.
const K_ISET: [f64; 2] = [540.0, 527.0];

spec_table! {
    Table {
        uvlo: [3.15, 3.3, 3.45] "V", datasheet ELECTRICAL, "Input undervoltage ends, rising";
        v_hys_uvlo: [0.175, 0.230, 0.280] "V", datasheet ELECTRICAL, "Its hysteresis";
        v_in_dt: [0.030, 0.080, 0.145] "V", datasheet ELECTRICAL, "IN above OUT that ends sleep";
        v_hys_indt: [_, 0.031, _] "V", datasheet ELECTRICAL, "Its hysteresis";
        v_ovp: [6.5, 6.65, 6.8] "V", datasheet ELECTRICAL, "Input overvoltage begins, rising";
        v_hys_ovp: [_, 0.095, _] "V", datasheet ELECTRICAL, "Its hysteresis";
        v_in_dpm: [4.24, 4.3, 4.36] "V", datasheet ELECTRICAL, "Input regulation voltage with an adaptor";
        v_in_dpm_usb: [4.34, 4.4, 4.46] "V", datasheet ELECTRICAL, "Input regulation voltage on USB";
        i_in_usb_100: [0.085, 0.092, 0.100] "A", datasheet ELECTRICAL, "Input current limit of the 100 mA level";
        i_in_usb_500: [0.430, 0.462, 0.500] "A", datasheet ELECTRICAL, "Input current limit of the 500 mA level";

        r_iset_short: [280.0, 340.0, 500.0] "Ω", datasheet "SLUS940D 6.5 and 7.3.10", "Highest ISET resistance that is a short";
        i_short_monitor: [_, 0.080, _] "A", datasheet "SLUS940D 7.3.10; 6.5 says 90 mA, but tests it at the 85 mA that USB100 may give", "Output current above which ISET is tested";
        i_out_cl: [1.05, 1.225, 1.4] "A", assumed ONLY_LIMITS, "Clamp on the output current";
        v_out_sc: [0.75, 0.8, 0.85] "V", datasheet ELECTRICAL, "Output short begins, falling";
        v_out_sc_hys: [_, 0.077, _] "V", datasheet ELECTRICAL, "Its hysteresis";
        i_out_sc: [0.010, 0.015, 0.020] "A", datasheet ELECTRICAL, "Current into a shorted output";

        i_out_pdwn: [_, 1e-6, 1e-6] "A", assumed ONLY_MAXIMUM, "Drain on OUT without a good input";
        i_out_done: [_, 6e-6, 6e-6] "A", assumed ONLY_MAXIMUM, "Drain on OUT with a good input and no charge";
        i_in_stdby: [_, 125e-6, 125e-6] "A", assumed ONLY_MAXIMUM, "Input current when disabled or asleep";
        i_cc: [_, 0.8e-3, 1e-3] "A", datasheet ELECTRICAL, "Input current while active, beside the charge";

        v_out_reg: [4.16, 4.20, 4.23] "V", datasheet ELECTRICAL, "Regulation voltage";
        v_o_ht_reg: [4.02, 4.06, 4.1] "V", datasheet ELECTRICAL, "Regulation voltage of a warm battery";
        v_do: [_, 0.325, 0.5] "V", datasheet ELECTRICAL, "Dropout at 0.5 A, with the junction as warm as that makes it on JEDEC's board";
        r_do_hot: [_, 1.03, _] "Ω", fitted HOT_DROPOUT, "Resistance in dropout with a hot junction, unless v_do gives more";
        t_j_do_hot: [_, 60.0, _] "°C", fitted HOT_DROPOUT, "Junction temperature from which it applies";
        r_load_reg: [_, 7.5e-3, _] "Ω", fitted "to the 25 °C curve of SLUS940C figure 17", "Fall of the regulation voltage for each ampere";
        k_line_reg: [_, 1e-4, _] "", fitted "to SLUS940C figure 16", "Rise of the regulation voltage for each volt on IN";
        k_iset: [510.0, K_ISET[0], 570.0] "AΩ", datasheet ELECTRICAL, "Charge current times the ISET resistance, from 50 mA";
        k_iset_25: [480.0, K_ISET[1], 600.0] "AΩ", datasheet ELECTRICAL, "The same from 25 to 50 mA";
        k_iset_10: [350.0, 520.0, 680.0] "AΩ", datasheet ELECTRICAL, "The same below 25 mA";
        k_iset_drop: [_, 0.0, _] "", assumed "SLUS940D 6.5 has no such step; SLUS940C figure 15 shows 0.023", "Share by which the charge current is lower while part of the sense FET is off";
        i_sense_full: [_, 0.19, _] "A", fitted "to SLUS940C figure 15", "All of the sense FET turns on, rising";
        i_sense_part: [_, 0.15, _] "A", datasheet "SLUS940D 7.3.10", "Part of it turns off, falling";
        k_out_droop: [_, 0.0, _] "1/V", assumed "SLUS940D 6.5 has no such slope; SLUS940C figure 18 shows 0.0016", "Share by which the current falls for each volt on OUT above 3.6 V";
        v_lowv: [2.4, 2.5, 2.6] "V", datasheet ELECTRICAL, "Precharge ends";
        prechg: [0.18, 0.20, 0.22] "", datasheet ELECTRICAL, "Precharge current over charge current, with PRE-TERM open";
        k_pre_chg: [90.0, 100.0, 110.0] "Ω/%", datasheet ELECTRICAL, "PRE-TERM resistance for each per cent of precharge";
        k_pre_chg_low: [84.0, 100.0, 117.0] "Ω/%", datasheet ELECTRICAL, "The same below 2 kΩ";
        term: [0.09, 0.10, 0.11] "", datasheet ELECTRICAL, "Termination current over charge current, with PRE-TERM open";
        k_term: [182.0, 200.0, 216.0] "Ω/%", datasheet ELECTRICAL, "PRE-TERM resistance for each per cent of termination";
        k_term_low: [174.0, 199.0, 224.0] "Ω/%", datasheet ELECTRICAL, "The same below 2 kΩ";
        r_pre_term_open: [_, 13e3, _] "Ω", datasheet ELECTRICAL, "Lowest PRE-TERM resistance that is open";
        i_pre_term: [71e-6, 75e-6, 81e-6] "A", datasheet ELECTRICAL, "Current out of PRE-TERM";
        i_term_start: [80e-6, 85e-6, 92e-6] "A", datasheet ELECTRICAL, "The same at the start of a cycle, which raises the termination current";
        v_rch: [0.070, 0.095, 0.120] "V", datasheet ELECTRICAL, "Recharge threshold below the regulation voltage";
        v_rch_hot: [0.080, 0.105, 0.130] "V", datasheet REVISION_C, "The same for a warm battery";

        v_reg_bd: [0.35, 0.4, 0.45] "V", datasheet REVISION_C, "Battery detection's low level, below the regulation voltage";
        i_bd_sink: [6e-3, 8e-3, 10e-3] "A", assumed ONLY_LIMITS, "Sink on OUT at that level";
        v_bd_hi: [0.05, 0.1, 0.15] "V", datasheet ELECTRICAL, "A battery keeps OUT this far below the high level";
        v_bd_lo: [0.05, 0.1, 0.15] "V", datasheet ELECTRICAL, "or this far above the low level";

        i_ntc: [48e-6, 50e-6, 52e-6] "A", datasheet ELECTRICAL, "Current out of TS";
        i_ntc_dis: [27e-6, 30e-6, 34e-6] "A", datasheet ELECTRICAL, "The same while disabled";
        i_ntc_fldbk: [4e-6, 5e-6, 6.5e-6] "A", datasheet ELECTRICAL, "The same, folded back";
        v_ts_i_fldbk: [_, 1.475, _] "V", datasheet ELECTRICAL, "Middle of the 100 mV over which it folds back";
        v_ttdm: [1.55, 1.6, 1.65] "V", datasheet ELECTRICAL, "TS disables termination and the charge timer, rising";
        v_hys_ttdm: [_, 0.1, _] "V", datasheet ELECTRICAL, "Its hysteresis";
        v_clamp_ts: [1.8, 1.95, 2.0] "V", datasheet ELECTRICAL, "Voltage of a floating TS";
        v_ts_0c: [1.205, 1.230, 1.255] "V", datasheet ELECTRICAL, "Too cold, rising";
        v_hys_0c: [_, 0.086, _] "V", datasheet ELECTRICAL, "Its hysteresis";
        v_ts_10c: [0.765, 0.790, 0.815] "V", datasheet ELECTRICAL, "Cool, with half the current, rising";
        v_hys_10c: [_, 0.035, _] "V", datasheet ELECTRICAL, "Its hysteresis";
        v_ts_45c: [0.263, 0.278, 0.293] "V", datasheet ELECTRICAL, "Warm, with the lower voltage, falling";
        v_hys_45c: [_, 0.0107, _] "V", datasheet ELECTRICAL, "Its hysteresis";
        v_ts_60c: [0.170, 0.178, 0.186] "V", datasheet ELECTRICAL, "Too hot, falling";
        v_hys_60c: [_, 0.0115, _] "V", datasheet ELECTRICAL, "Its hysteresis";
        v_ts_en: [0.080, 0.088, 0.096] "V", datasheet ELECTRICAL, "TS enables the chip, rising";
        v_ts_dis_hys: [_, 0.012, _] "V", datasheet ELECTRICAL, "Its hysteresis";

        t_j_reg: [_, 125.0, _] "°C", datasheet ELECTRICAL, "Junction regulation temperature";
        t_j_off: [_, 155.0, _] "°C", datasheet ELECTRICAL, "Thermal shutdown begins";
        t_j_off_hys: [_, 20.0, _] "K", datasheet ELECTRICAL, "Its hysteresis";
        v_il: [_, 0.4, 0.4] "V", assumed ONLY_MAXIMUM, "ISET2 is low up to this";
        v_ih: [1.4, 1.4, _] "V", assumed "SLUS940D 6.5 gives only the minimum", "ISET2 is high from this";
        v_flt: [0.65, 0.9, 1.2] "V", datasheet ELECTRICAL, "Voltage of a floating ISET2";
        v_d_plus: [0.475, 0.6, 0.7] "V", datasheet ELECTRICAL, "Bias on D+, which an adaptor's short passes to D-";
        v_dpdm_low: [0.35, 0.4, 0.45] "V", assumed ONLY_LIMITS, "A data line is driven, rising";
        v_dpdm_high: [0.75, 0.8125, 0.875] "V", assumed ONLY_LIMITS, "A data line is pulled up, rising";
        v_dpdm_hys: [_, 0.042, _] "V", datasheet ELECTRICAL, "Hysteresis of both";

        t_dgl1_lowv: [_, 70e-6, _] "s", datasheet ELECTRICAL, "Deglitch from precharge to fast charge";
        t_dgl2_lowv: [_, 32e-3, _] "s", datasheet TIMING, "Deglitch from fast charge to precharge";
        t_dgl_term: [_, 29e-3, _] "s", datasheet TIMING, "Deglitch of termination";
        t_term_start: [_, 75.0, _] "s", datasheet REVISION_C, "How long the termination current is raised";
        t_dgl_ttdm_enter: [_, 8e-6, _] "s", datasheet TIMING, "Deglitch into TTDM";
        t_dgl_ttdm_exit: [_, 57e-3, _] "s", datasheet TIMING, "Deglitch out of TTDM";
        t_dgl_ovp_set: [_, 113e-6, _] "s", datasheet REVISION_C, "Blanking of input overvoltage";
        t_dgl_ovp_rec: [_, 30e-6, _] "s", datasheet SWITCHING, "Deglitch of its end";
        t_chg_ovp: [_, 25e-3, _] "s", datasheet "SLUS940D 7.3.5", "Delay of CHG after that";
        t_dgl_short: [_, 1e-3, _] "s", datasheet SWITCHING, "Deglitch of an ISET short";
        t_dgl1_rch: [_, 29e-3, _] "s", datasheet SWITCHING, "Deglitch of recharge";
        t_dgl2_rch: [_, 3.6e-3, _] "s", datasheet SWITCHING, "The same while the battery is absent";
        t_dgl_reg: [_, 25e-3, _] "s", datasheet SWITCHING, "Time at each level of battery detection";
        t_prechg: [1700.0, 1940.0, 2250.0] "s", datasheet SWITCHING, "Precharge timer";
        t_maxch: [34_000.0, 38_800.0, 45_000.0] "s", datasheet SWITCHING, "Charge timer";
        t_dgl_ts_10c_enter: [_, 40e-3, _] "s", datasheet SWITCHING, "Deglitch from normal to cool";
        t_dgl_ts_10c_exit: [_, 12e-3, _] "s", datasheet SWITCHING, "Deglitch from cool to normal";
        t_dgl_ts: [_, 30e-3, _] "s", datasheet SWITCHING, "Deglitch of the other TS thresholds";
        t_dpdm: [_, 65e-3, _] "s", datasheet SWITCHING, "Length of D+/D- detection";
        t_dpdm_adaptor: [_, 15e-3, _] "s", fitted "to the 80 ms of SLUS940C figure 1", "Delay of detection with an adaptor";
        t_dpdm_pullup: [_, 35e-3, _] "s", fitted "to the 100 ms of SLUS940D 7.5.2", "Delay of detection after a pull-up";
        t_dpdm_forced: [_, 0.505, _] "s", fitted "to the 570 ms of SLUS940D 7.5.2", "Delay of detection on silent lines";
        t_iset2_register: [_, 532e-6, _] "s", datasheet "SLUS940D 7.5.2", "When ISET2 is first read";
        t_dgl_iset2: [_, 5e-6, _] "s", datasheet "SLUS940D 7.5.2", "Deglitch of ISET2";
        t_power_good: [_, 35e-3, _] "s", fitted "to SLUS940C figure 1", "Delay from a good input to the first current";
        t_chg_on: [_, 51e-3, _] "s", fitted "to SLUS940C figures 1 to 4, 6 and 26", "Delay of CHG after the first current";
        t_chg_sleep: [_, 29e-3, _] "s", fitted "to SLUS940C figure 14", "Delay of CHG after sleep has begun";
        t_in_loss_dgl: [_, 50e-6, _] "s", assumed "about what 1 µF on IN bridges", "Deglitch of undervoltage and sleep";

        r_theta_ja: [_, 63.5, _] "K/W", datasheet "SLUS940D 6.4", "Junction to ambient on JEDEC's board";
        tau_junction: [_, 10.0, _] "s", assumed "a small package with the copper near it", "Thermal time constant";
    }
    ordered {
        v_hys_uvlo < uvlo,
        v_out_sc < v_lowv,
        v_lowv < v_o_ht_reg,
        v_bd_lo < v_reg_bd,
        i_sense_part < i_sense_full,
        i_ntc_fldbk < i_ntc,
        v_ts_60c < v_ts_45c,
        v_ts_45c < v_ts_10c,
        v_ts_10c < v_ts_0c,
        v_ts_0c < v_ttdm,
        v_il < v_ih,
    }
}

pub const BQ24052_ROWS: &[SpecRow] = spec_table!(@rows
    i_ntc: [4.8e-6, 5e-6, 5.2e-6] "A", datasheet ELECTRICAL, "Current out of TS";
    i_ntc_dis: [4.4e-6, 5e-6, 5.8e-6] "A", datasheet ELECTRICAL, "The same while disabled";
    i_ntc_fldbk: [1.1e-6, 1.5e-6, 1.9e-6] "A", datasheet ELECTRICAL, "The same, folded back";
    v_ts_en: [0.140, 0.150, 0.160] "V", datasheet ELECTRICAL, "TS enables the chip, rising";
    v_ts_dis_hys: [_, 0.050, _] "V", datasheet ELECTRICAL, "Its hysteresis";
);

/// The current at which 6.5 specifies `v_do`.
pub const DROPOUT_TEST_CURRENT: f64 = 0.5;
/// The air's temperature for the typical values of 6.5.
pub const TEMP_TYPICAL: f64 = 25.0;
/// Line regulation counts from this input (assumed). It lies above the overvoltage threshold, so that the output
/// never exceeds the regulation voltage.
pub const V_IN_LINE_REFERENCE: f64 = 7.0;
/// The battery of the typical characteristics (6.8), at which the current is taken to be the programmed one.
pub const V_OUT_TYPICAL: f64 = 3.6;
/// 6.5 changes K_ISET at programmed currents of 50 and 25 mA. So the resistor picks the range, on any chip.
pub const R_ISET_STEPS: [f64; 2] = [K_ISET[0] / 0.050, K_ISET[1] / 0.025];
/// The resistance at which 6.5 changes K_TERM and K_PRE-CHG.
pub const K_TERM_STEP: f64 = 2e3;
/// The width of the fold-back of the TS current (6.5).
pub const FOLDBACK_WIDTH: f64 = 0.1;
/// What a USB device pulls D+ up to (USB 2.0).
pub const V_PULL_UP: f64 = 3.3;

/// The ranges of the charge current (6.5) and of the resistors (6.3).
pub const I_OUT_RECOMMENDED: (f64, f64) = (0.01, 1.0);
pub const R_ISET_RECOMMENDED: (f64, f64) = (540.0, 52.3e3);
pub const R_PRE_TERM_RECOMMENDED: (f64, f64) = (1e3, 10e3);
/// β of the thermistor that the BQ24052 is made for (revision C).
pub const BETA_100K: f64 = 3540.0;
