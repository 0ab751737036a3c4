//! The numbers of the BQ25308, from TI's SLUSFD7.

use crate::design::spec::spec_table;

const ELECTRICAL: &str = "SLUSFD7 7.5";
const BEYOND_K: &str = "SLUSFD7 7.5, over what the limits of k_ichg give";
const BEYOND_CHARGE: &str = "SLUSFD7 7.5, over what the limits of the charge current give";
const TIMING: &str = "SLUSFD7 7.6";
const ONLY_LIMITS: &str = "the middle of the limits in SLUSFD7 7.5";
const ONLY_LIMIT: &str = "SLUSFD7 7.5 gives only this limit";
const OUTSIDE_ICHG_RANGE: &str =
    "SLUSFD7 7.5 gives the outer limit; the inner one lies just outside the programmable range";
const EFFICIENCY: &str = "to the two efficiencies of SLUSFD7 1, at 3.8 V";
const TYPICAL: &str = "typical of such a converter";
const NO_BATTERY: &str = "short enough for STAT to pulse at 20 to 30 Hz without a battery";
const FLICKER: &str =
    "to STAT pulsing at 20 and about 30 Hz on two boards with 10 µF and no battery; no datasheet gives it";

spec_table! {
    Table {
        i_q_vbus_dis: [_, 3.5e-6, 4.25e-6] "A", datasheet ELECTRICAL, "Input current while disabled; assumed for HiZ too";
        i_q_bat_hiz: [_, 0.17e-6, 1e-6] "A", datasheet ELECTRICAL, "Drain on BAT while not charging, unless the charge is done";
        i_q_bat_done: [_, 70e-6, _] "A", fitted FLICKER, "Drain on BAT after termination, while the input is good";
        i_q_vbus_sleep: [_, 20e-6, _] "A", assumed "a few comparators", "Input current in sleep and start-up";
        i_q_vbus: [_, 1e-3, _] "A", assumed TYPICAL, "Input current with REGN on, beside gate drive and the TS divider";

        v_vbus_uvloz: [3.0, 3.4, 3.8] "V", assumed ONLY_LIMITS, "Power-on reset, rising";
        v_vbus_uvloz_hys: [_, 0.25, _] "V", datasheet ELECTRICAL, "Its hysteresis";
        v_vbus_lowv: [3.8, 3.9, 4.0] "V", datasheet ELECTRICAL, "REGN turns on, rising";
        v_vbus_lowv_hys: [_, 0.3, _] "V", datasheet ELECTRICAL, "Its hysteresis";
        v_sleep: [0.030, 0.060, 0.100] "V", datasheet ELECTRICAL, "VBUS above BAT that begins sleep";
        v_sleepz: [0.110, 0.157, 0.295] "V", datasheet ELECTRICAL, "VBUS above BAT that ends sleep";
        v_vbus_ovp_rise: [17.0, 17.4, 17.8] "V", datasheet ELECTRICAL, "Input overvoltage begins, rising";
        v_vbus_ovp_hys: [_, 0.75, _] "V", datasheet ELECTRICAL, "Its hysteresis";

        r_dson_q1: [_, 0.040, 0.065] "Ω", datasheet ELECTRICAL, "Reverse-blocking transistor";
        r_dson_q2: [_, 0.050, 0.082] "Ω", datasheet ELECTRICAL, "High-side transistor";
        r_dson_q3: [_, 0.045, 0.072] "Ω", datasheet ELECTRICAL, "Low-side transistor";
        f_sw: [1.02e6, 1.2e6, 1.38e6] "Hz", datasheet ELECTRICAL, "Switching frequency";
        d_max: [_, 0.97, _] "", datasheet ELECTRICAL, "Highest duty";
        i_hsfet_ocp: [5.2, 6.2, 6.7] "A", datasheet ELECTRICAL, "Cycle-by-cycle limit of the inductor's peak";
        r_inductor: [_, 0.032, _] "Ω", fitted EFFICIENCY, "Default resistance of the inductor and its copper";
        t_transition: [_, 8.7e-9, _] "s", fitted EFFICIENCY, "Each edge of the switch node";
        q_gate: [_, 6e-9, _] "C", assumed TYPICAL, "Gate charge of both switches";
        c_switch: [_, 300e-12, _] "F", assumed TYPICAL, "Capacitance of the switch node";
        t_dead: [_, 10e-9, _] "s", assumed TYPICAL, "Dead time at each edge";
        v_body: [_, 0.7, _] "V", assumed TYPICAL, "Drop of the low side's body diode";
        r_core: [_, 0.02, _] "Ω", assumed "a small powder-core inductor", "Core loss over the square of the ripple";
        i_skip: [_, 0.02, _] "A", assumed TYPICAL, "Output current around which cycles are skipped";

        v_batreg_acc: [0.995, 1.0, 1.005] "", datasheet ELECTRICAL, "Regulation voltage over its nominal value";
        k_ichg: [36e3, 40e3, 44e3] "AΩ", datasheet ELECTRICAL, "Charge current times the ICHG resistance, at 23.2 kΩ. It scales the whole curve";
        k_ichg_acc_40k2: [0.99305, 1.0, _] "", datasheet BEYOND_K, "Further error of the charge current, at 40.2 kΩ";
        k_ichg_acc_78k7: [0.87360, 1.0, 1.07215] "", datasheet BEYOND_K, "The same at 78.7 kΩ";
        i_prechg: [_, 0.1, _] "", datasheet ELECTRICAL, "Precharge current over charge current";
        i_prechg_acc_23k2: [0.74111, 1.0, 1.18637] "", datasheet BEYOND_CHARGE, "Further error of the precharge current, at 23.2 kΩ";
        i_prechg_acc_40k2: [0.55833, 1.0, 1.36093] "", datasheet BEYOND_CHARGE, "The same at 40.2 kΩ";
        i_term: [_, 0.1, _] "", datasheet ELECTRICAL, "Termination current over charge current";
        i_term_acc_23k2: [0.88933, 1.0, 1.08619] "", datasheet BEYOND_CHARGE, "Further error of the termination current, at 23.2 kΩ";
        i_term_acc_40k2: [0.78166, 1.0, 1.17948] "", datasheet BEYOND_CHARGE, "The same at 40.2 kΩ";
        i_clamp: [0.033, 0.063, 0.093] "A", datasheet ELECTRICAL, "Termination current above r_ichg_high";
        i_clamp_prechg: [0.028, 0.063, 0.098] "A", datasheet ELECTRICAL, "Precharge current above r_ichg_high";
        r_ichg_high: [60e3, 65e3, 70e3] "Ω", datasheet ELECTRICAL, "ICHG resistance above which they are clamped";
        r_ichg_short_fall: [1e3, 1e3, 11.5e3] "Ω", assumed OUTSIDE_ICHG_RANGE, "Highest ICHG resistance that is a short";
        r_ichg_open_rise: [255e3, 565e3, 565e3] "Ω", assumed OUTSIDE_ICHG_RANGE, "Lowest ICHG resistance that is open";
        v_bat_short_rise: [2.05, 2.2, 2.35] "V", datasheet ELECTRICAL, "Precharge begins, rising";
        v_bat_short_fall: [1.85, 2.0, 2.15] "V", datasheet ELECTRICAL, "Precharge ends, falling";
        v_bat_short_rise_lfp: [1.1, 1.2, 1.3] "V", datasheet ELECTRICAL, "Trickle charge begins, rising (LiFePO4)";
        v_bat_short_fall_lfp: [0.9, 1.0, 1.1] "V", datasheet ELECTRICAL, "Trickle charge ends, falling (LiFePO4)";
        v_bat_prechg_rise_lfp: [2.05, 2.2, 2.35] "V", datasheet ELECTRICAL, "Precharge begins, rising (LiFePO4)";
        v_bat_prechg_fall_lfp: [1.85, 2.0, 2.15] "V", datasheet ELECTRICAL, "Precharge ends, falling (LiFePO4)";
        i_bat_trickle_lfp: [0.025, 0.035, 0.046] "A", datasheet ELECTRICAL, "Trickle current (LiFePO4)";
        i_bat_short: [_, 1.5e-6, _] "A", datasheet "SLUSFD7 7.5 and table 8-1", "Drain on a dead battery";
        v_bat_lowv_rise: [2.9, 3.0, 3.1] "V", datasheet ELECTRICAL, "Fast charge begins, rising";
        v_bat_lowv_fall: [2.6, 2.7, 2.8] "V", datasheet ELECTRICAL, "Fast charge ends, falling";
        v_rechg_hys: [0.110, 0.160, 0.216] "V", datasheet ELECTRICAL, "Recharge threshold below the regulation voltage";

        v_indpm_min: [3.9, 4.0, 4.1] "V", datasheet ELECTRICAL, "Lowest regulation voltage of PMID";
        v_indpm_gain: [1.06125, 1.085, 1.11125] "", datasheet "SLUSFD7 7.5, with the limits of V_INDPM at 4 V", "PMID is also kept above BAT times this,";
        v_indpm_offset: [_, 0.025, _] "V", datasheet ELECTRICAL, "plus this";
        i_indpm_3a: [3.0, 3.35, 3.7] "A", datasheet ELECTRICAL, "Input current limit";
        v_bat_ovp_rise: [1.019, 1.035, 1.05] "", datasheet ELECTRICAL, "Battery overvoltage begins, over the regulation voltage";
        v_bat_ovp_rise_4v15: [1.019, 1.035, 1.04] "", datasheet ELECTRICAL, "The same at 4.15 V, where its maximum is lower";
        v_bat_ovp_fall: [1.0, 1.016, 1.031] "", datasheet ELECTRICAL, "Battery overvoltage ends, over the regulation voltage";
        i_bat_ovp: [_, 7e-3, _] "A", datasheet "SLUSFD7 8.3.4.3.1", "Sink on BAT in overvoltage";

        f_blink: [_, 1.0, _] "Hz", datasheet ELECTRICAL, "Frequency of STAT in a fault";
        t_reg: [111.0, 120.0, 133.0] "°C", datasheet ELECTRICAL, "Junction regulation temperature";
        t_shut: [_, 150.0, _] "°C", datasheet ELECTRICAL, "Thermal shutdown begins";
        t_shut_fall: [_, 125.0, _] "°C", datasheet ELECTRICAL, "Thermal shutdown ends";
        v_regn: [4.5, 4.95, 5.4] "V", assumed ONLY_LIMITS, "REGN from a high input";
        v_regn_dropout: [_, 0.4, 0.8] "V", assumed ONLY_LIMITS, "REGN below a 5 V input";
        v_t1: [0.7268, 0.735, 0.7435] "", datasheet ELECTRICAL, "Too cold: TS over REGN, rising";
        v_t1_fall: [0.7068, 0.715, 0.7233] "", datasheet ELECTRICAL, "No longer too cold";
        v_t3: [0.4635, 0.4725, 0.4815] "", datasheet ELECTRICAL, "Too hot: TS over REGN, falling";
        v_t3_rise: [0.4735, 0.4825, 0.4915] "", datasheet ELECTRICAL, "No longer too hot";
        v_ilo: [_, 0.4, 0.4] "V", assumed ONLY_LIMIT, "EN turns low, falling";
        v_ih: [1.3, 1.3, _] "V", assumed ONLY_LIMIT, "EN turns high, rising";

        t_chg_on_en: [_, 0.245, _] "s", datasheet TIMING, "Delay from EN to the charge";
        t_chg_on_vbus: [_, 0.275, _] "s", datasheet TIMING, "Delay from VBUS to the charge";
        t_safety_fast: [54e3, 72e3, 86.4e3] "s", datasheet TIMING, "Charge timer";
        t_safety_pre: [5400.0, 7200.0, 9000.0] "s", datasheet TIMING, "Precharge timer";
        t_soft_start: [_, 0.25e-3, _] "s", assumed TYPICAL, "Each of the eight steps of soft start";
        t_term_dgl: [_, 10e-3, _] "s", assumed NO_BATTERY, "Deglitch of termination";
        t_rechg_dgl: [_, 8e-3, _] "s", assumed NO_BATTERY, "Deglitch of recharge";
        t_bat_dgl: [_, 70e-6, _] "s", assumed "as the BQ24050's precharge exit, SLUS940D", "Deglitch of the lower battery thresholds";
        t_ts_dgl: [_, 30e-3, _] "s", assumed "as the BQ24050, SLUS940D", "Deglitch of TS";
        t_in_loss_dgl: [_, 50e-6, _] "s", assumed "about what the input capacitors bridge", "Deglitch of undervoltage and sleep";

        r_theta_ja: [_, 45.8, _] "K/W", datasheet "SLUSFD7 7.4", "Junction to ambient on JEDEC's board";
        tau_junction: [_, 10.0, _] "s", assumed "a small package with the copper near it", "Thermal time constant";
    }
    ordered {
        v_sleep < v_sleepz,
        v_bat_short_fall < v_bat_short_rise,
        v_bat_short_fall_lfp < v_bat_short_rise_lfp,
        v_bat_prechg_fall_lfp < v_bat_prechg_rise_lfp,
        v_bat_lowv_fall < v_bat_lowv_rise,
        v_bat_ovp_fall < v_bat_ovp_rise,
        v_bat_ovp_fall < v_bat_ovp_rise_4v15,
        t_shut_fall < t_shut,
        v_t1_fall < v_t1,
        v_t3 < v_t3_rise,
        v_ilo < v_ih,
    }
}

/// The ICHG resistors of 7.5, and K_ICHG at each.
pub const K_ICHG_CURVE: [(f64, f64); 3] = [(23.2e3, 40e3), (40.2e3, 40_280.0), (78.7e3, 40_700.0)];
/// Table 6-1: the ends of each band of the VSET resistor, and its regulation voltage.
pub const VOLTAGE_SETTINGS: [(f64, f64, f64); 4] =
    [(0.0, 510.0, 4.05), (9e3, 11e3, 4.2), (45.9e3, 56.1e3, 4.15), (180e3, f64::INFINITY, 3.6)];
pub const SETTING_4V15: u8 = 2;
pub const SETTING_LIFEPO4: u8 = 3;
/// RT1 and RT2 without a thermistor (table 6-1), and by equations 1 and 2 for a 103AT from 0 to 45 °C.
pub const R_TS_UNUSED: f64 = 10e3;
pub const RT1: f64 = 4.53e3;
pub const RT2: f64 = 23.3e3;

/// The ranges of 7.3 and 7.5. The least current is what the largest resistor gives.
pub const V_BUS_RECOMMENDED: (f64, f64) = (4.1, 17.0);
pub const I_CHARGE_RECOMMENDED: (f64, f64) = (0.16, 3.0);
pub const R_ICHG_RECOMMENDED: (f64, f64) = (11.7e3, 250e3);
/// What table 6-1 puts on VSET.
pub const R_VSET_RECOMMENDED: [f64; 4] = [0.0, 10e3, 51e3, f64::INFINITY];

/// The inductor that 7.3 recommends for the highest input voltage.
pub fn inductor_for(v_in: f64) -> f64 {
    if v_in < 6.2 { 1e-6 } else { 2.2e-6 }
}
