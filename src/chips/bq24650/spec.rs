//! The numbers of the BQ24650, from TI's SLUSA75A.

use crate::design::spec::spec_table;

pub const ELECTRICAL: &str = "SLUSA75A 7.5";
const ONLY_LIMIT: &str = "SLUSA75A 7.5 gives only this limit";
const PARTS_LIST: &str = "typical of the part in SLUSA75A table 3";
const ON_COPPER: &str = "a part like that of SLUSA75A table 3, on a few square centimetres of copper";

spec_table! {
    Table {
        i_bat_sleep: [_, 15e-6, 15e-6] "A", assumed ONLY_LIMIT, "Drain on the battery in sleep; assumed for the input too";
        i_bat: [_, 5e-6, 5e-6] "A", assumed ONLY_LIMIT, "Drain on the battery while awake and not charging";
        i_ac_disabled: [_, 0.7e-3, 1e-3] "A", datasheet ELECTRICAL, "Supply current while charge is not enabled";
        i_ac_done: [_, 2e-3, 3e-3] "A", datasheet ELECTRICAL, "Supply current while enabled and not switching";
        i_ac_bias: [2e-3, 2e-3, 19e-3] "A", fitted "to SLUSA75B figure 23; the maximum gives the 25 mA of SLUSA75A 7.5", "Supply current while charging, beside the gate charge";

        v_reg: [2.0853, 2.1, 2.1147] "V", datasheet ELECTRICAL, "Regulation voltage of VFB, from -40 to 125 °C";
        v_ireg_chg: [0.0388, 0.040, 0.0412] "V", datasheet ELECTRICAL, "Sense voltage in fast charge";
        v_prechg: [0.003, 0.004, 0.005] "V", datasheet ELECTRICAL, "Sense voltage in precharge";
        v_termchg: [0.003, 0.004, 0.005] "V", datasheet ELECTRICAL, "Sense voltage at termination";
        i_qual: [_, 2e-3, _] "A", datasheet ELECTRICAL, "Sink on the battery that qualifies a termination";
        v_mppset: [1.1928, 1.2, 1.2072] "V", datasheet ELECTRICAL, "Regulation voltage of MPPSET";
        v_mppset_cd: [_, 0.075, 0.075] "V", assumed ONLY_LIMIT, "MPPSET disables the charge, falling";
        v_mppset_ce: [0.175, 0.175, _] "V", assumed ONLY_LIMIT, "MPPSET enables the charge, rising";
        k_lm234: [_, 227e-6, _] "V/K", datasheet "SLUSA75A equation 24", "The LM234's current times its resistor, for each kelvin";

        v_uvlo: [3.65, 3.85, 4.0] "V", datasheet ELECTRICAL, "Undervoltage on VCC ends, rising";
        v_uvlo_hys: [_, 0.35, _] "V", datasheet ELECTRICAL, "Its hysteresis";
        v_vcc_lowv_fall: [_, 4.1, _] "V", datasheet ELECTRICAL, "VCC is too low to charge, falling";
        v_vcc_lowv_rise: [_, 4.35, _] "V", datasheet ELECTRICAL, "VCC is high enough to charge, rising";
        v_sleep_fall: [0.040, 0.100, 0.150] "V", datasheet ELECTRICAL, "VCC above the battery that begins sleep";
        v_sleep_hys: [_, 0.5, _] "V", datasheet ELECTRICAL, "Its hysteresis";
        v_lowv: [1.54, 1.55, 1.56] "V", datasheet ELECTRICAL, "Precharge ends, rising on VFB";
        v_lowv_hys: [_, 0.1, _] "V", datasheet ELECTRICAL, "Its hysteresis";
        v_rechg: [0.035, 0.050, 0.065] "V", datasheet ELECTRICAL, "Recharge threshold below the regulation voltage of VFB";
        v_ov_rise: [_, 1.04, _] "", datasheet ELECTRICAL, "Battery overvoltage begins, over the regulation voltage";
        v_ov_fall: [_, 1.02, _] "", datasheet ELECTRICAL, "Battery overvoltage ends, over the regulation voltage";
        i_ov_sink: [_, 6e-3, _] "A", assumed "as the discharge current", "Sink on the battery in overvoltage";
        v_acov: [31.0, 32.0, 33.0] "V", datasheet ELECTRICAL, "Overvoltage on VCC begins, rising";
        v_acov_hys: [_, 1.0, _] "V", datasheet ELECTRICAL, "Its hysteresis";
        t_shut: [_, 145.0, _] "°C", datasheet ELECTRICAL, "Thermal shutdown begins";
        t_shut_hys: [_, 15.0, _] "K", datasheet ELECTRICAL, "Its hysteresis";
        v_ltf: [0.725, 0.735, 0.745] "", datasheet ELECTRICAL, "Too cold: TS over VREF, rising";
        v_ltf_hys: [0.002, 0.004, 0.006] "", datasheet ELECTRICAL, "Its hysteresis";
        v_htf: [0.467, 0.475, 0.483] "", datasheet ELECTRICAL, "Too hot to start: TS over VREF";
        v_tco: [0.443, 0.45, 0.457] "", datasheet ELECTRICAL, "Too hot to go on: TS over VREF";
        v_oc: [_, 0.080, _] "V", datasheet ELECTRICAL, "Cycle-by-cycle limit of the sense voltage";
        v_isynset: [0.001, 0.005, 0.009] "V", datasheet ELECTRICAL, "Sense voltage below which the low side turns off";
        v_batsht: [_, 2.0, _] "V", datasheet ELECTRICAL, "Battery voltage below which the low side stays off";
        v_batsht_hys: [_, 0.2, _] "V", datasheet ELECTRICAL, "Its hysteresis";
        v_lc: [_, 1.25e-3, _] "V", datasheet ELECTRICAL, "Mean sense voltage below which the low side stays off";
        v_lc_hys: [_, 1.25e-3, _] "V", datasheet ELECTRICAL, "Its hysteresis";
        v_vref_reg: [3.267, 3.3, 3.333] "V", datasheet ELECTRICAL, "VREF";
        v_regn_reg: [5.7, 6.0, 6.3] "V", datasheet ELECTRICAL, "REGN";

        v_iwake: [0.5e-3, 1.25e-3, 2e-3] "V", datasheet ELECTRICAL, "Sense voltage of the wake current: 125 mA at 10 mΩ";
        i_discharge: [_, 6e-3, _] "A", datasheet ELECTRICAL, "Sink on the battery during detection";
        i_fault: [_, 2e-3, _] "A", datasheet ELECTRICAL, "Current into the battery after a timer fault";
        v_wake: [_, 0.050, _] "V", datasheet ELECTRICAL, "No battery if VFB comes this near its regulation voltage,";
        v_disch: [_, 1.55, _] "V", datasheet ELECTRICAL, "after it fell to this";

        r_ds_hi_on: [_, 3.3, 6.0] "Ω", datasheet ELECTRICAL, "High-side driver, turning on";
        r_ds_hi_off: [_, 1.0, 1.4] "Ω", datasheet ELECTRICAL, "High-side driver, turning off";
        t_dead: [_, 30e-9, _] "s", datasheet ELECTRICAL, "Dead time at each edge";
        f_sw: [510e3, 600e3, 690e3] "Hz", datasheet ELECTRICAL, "Switching frequency";
        d_max: [_, 0.995, _] "", datasheet "SLUSA75A 8.4.1", "Highest duty";
        r_inductor: [_, 0.1, _] "Ω", assumed PARTS_LIST, "Default resistance of the inductor";
        v_diode: [_, 0.35, _] "V", assumed PARTS_LIST, "Default drop of the input diode";
        r_input: [_, 0.01, _] "Ω", assumed "the diode and the copper", "Resistance in series with the input";
        r_board: [_, 0.01, _] "Ω", assumed "a few centimetres of copper", "Resistance in series with the output";
        t_ringing: [0.0, 49e-9, 74e-9] "s", fitted "to SLUSA75B figure 23; the limits span its other readings in examples/fit_bq24650.py", "The loss that no part explains, as a further transition time in each cycle";
        r_core: [_, 0.02, _] "Ω", assumed PARTS_LIST, "Core loss over the square of the ripple";
        c_switch: [_, 200e-12, _] "F", assumed PARTS_LIST, "Capacitance of the switch node, beside the MOSFETs'";
        t_ring_decay: [_, 0.0, _] "s", assumed "it depends on the board; SLUSA75B figure 4 shows 7 µs", "Decay of the idle switch node's ringing in waveform(), which 0 leaves out";
        t_refresh: [_, 180e-9, _] "s", fitted "to SLUSA75B figure 8", "Off time that refreshes the bootstrap capacitor at the highest duty";
        i_skip: [_, 0.005, _] "A", assumed "about what the shortest pulses deliver", "Output current around which cycles are skipped";

        t_term_dgl: [_, 0.1, _] "s", datasheet ELECTRICAL, "Deglitch of termination";
        t_qual: [_, 0.25, _] "s", datasheet ELECTRICAL, "Qualification of termination";
        t_sleep_dgl: [_, 0.1, _] "s", datasheet ELECTRICAL, "Deglitch into sleep";
        t_wake_dgl: [_, 30e-3, _] "s", datasheet ELECTRICAL, "Deglitch out of sleep";
        t_lowv_dgl: [_, 25e-3, _] "s", datasheet ELECTRICAL, "Deglitch of the precharge threshold";
        t_rechg_dgl: [_, 10e-3, _] "s", datasheet ELECTRICAL, "Deglitch of the recharge threshold";
        t_acov_dgl: [_, 1e-3, _] "s", datasheet ELECTRICAL, "Deglitch of input overvoltage, and of its end on STAT1 and STAT2";
        t_acov_resume: [_, 20e-3, _] "s", datasheet ELECTRICAL, "Delay of the charge after it";
        t_shut_dgl: [_, 100e-6, _] "s", datasheet ELECTRICAL, "Deglitch of thermal shutdown";
        t_shut_resume: [_, 10e-3, _] "s", datasheet ELECTRICAL, "Deglitch of its end";
        t_ts_out: [_, 0.4, _] "s", datasheet ELECTRICAL, "Deglitch of TS leaving its window";
        t_ts_in: [_, 20e-3, _] "s", datasheet ELECTRICAL, "Deglitch of TS entering it";
        t_wake: [_, 0.5, _] "s", datasheet ELECTRICAL, "Length of the wake current";
        t_discharge: [_, 1.0, _] "s", datasheet ELECTRICAL, "Longest discharge current";
        t_soft_start: [_, 1.6e-3, _] "s", datasheet ELECTRICAL, "Each of the eight steps of soft start";
        t_enable: [_, 1.5, _] "s", datasheet ELECTRICAL, "Delay from MPPSET to the charge";
        t_disable: [_, 3e-6, _] "s", fitted "to SLUSA75B figure 4", "Delay from a low MPPSET to the stop";
        t_regn: [_, 3e-3, _] "s", fitted "to SLUSA75B figure 1", "Delay of REGN after VREF";
        t_short_restart: [_, 8e-3, _] "s", fitted "to SLUSA75B figure 21", "Pause of the converter once the battery is shorted";
        t_prechg: [_, 1800.0, _] "s", datasheet "SLUSA75A 8.3.4", "Precharge timer";
        t_in_loss_dgl: [_, 50e-6, _] "s", assumed "about what the input capacitors bridge", "Deglitch of undervoltage";

        r_theta_ja: [_, 43.8, _] "K/W", datasheet "SLUSA75A 7.4", "Junction to ambient on JEDEC's board";
        r_theta_fet: [_, 50.0, _] "K/W", assumed ON_COPPER, "Default from each MOSFET to the air";
        r_theta_diode: [_, 80.0, _] "K/W", assumed ON_COPPER, "Default from the input diode to the air";
        r_theta_inductor: [_, 40.0, _] "K/W", assumed ON_COPPER, "Default from the inductor to the air";
        tau_junction: [_, 10.0, _] "s", assumed "a small package with the copper near it", "Thermal time constant";
    }
    ordered {
        v_mppset_cd < v_mppset_ce,
        v_mppset_ce < v_mppset,
        v_vcc_lowv_fall < v_vcc_lowv_rise,
        v_lowv < v_reg,
        v_disch < v_reg,
        v_ov_fall < v_ov_rise,
        v_tco < v_htf,
        v_htf < v_ltf,
    }
}

/// RT1 and RT2 without a thermistor (assumed), and those of table 3, for a 103AT from 0 to 45 °C.
pub const R_TS_UNUSED: f64 = 10e3;
pub const RT1: f64 = 5.23e3;
pub const RT2: f64 = 30.1e3;
/// The default MOSFETs (assumed): typical of the part in table 3, with the 10 nC for both of 7.5.
pub const R_DS_ON: f64 = 0.018;
pub const Q_G: f64 = 5e-9;

/// The ranges of the input (section 10) and of the battery (7.5).
pub const V_IN_RECOMMENDED: (f64, f64) = (5.0, 28.0);
pub const V_BAT_RECOMMENDED: (f64, f64) = (2.1, 26.0);
/// The largest current and the sense resistors of table 1.
pub const MAX_I_CHARGE: f64 = 10.0;
pub const R_SR_LISTED: [f64; 6] = [0.004, 0.005, 0.01, 0.02, 0.04, 0.08];
/// The resonance of the output filter that the loop is compensated for (8.3.19).
pub const RESONANCE: (f64, f64) = (12e3, 17e3);
/// The largest ripple over the charge current that 9.2.2.1 calls usual.
pub const MAX_RIPPLE: f64 = 0.4;
