//! A harvester's numbers, the parts that every such chip has around it, and what sets one chip apart from another.

use std::fmt::Debug;

use super::climate::Quiescent;
use crate::blocks::{Boost, ColdStart, PfmBuck, Transistor};
use crate::error::{Result, refuse};
use crate::model::{Drive, Junction, MAX_PINS, Pin};
use crate::params::range::{BOARD_CAPACITANCE, CAPACITANCE, INDUCTANCE, RESISTANCE};
use crate::params::{Param, Row};

/// VBAT_OV over what its divider alone would give.
pub const OVERVOLTAGE_GAIN: f64 = 1.5;
/// The voltage at which the datasheets specify `i_vbat`.
pub const V_LEAKAGE_TEST: f64 = 2.1;
/// A divider's resistors count as at least and at most these, so that a short or an open has a solution.
const DIVIDER: (f64, f64) = (1.0, 1e15);

/// Gives the keys that every harvester's spec table has to the macro `$then`.
macro_rules! with_shared_keys {
    ($then:ident) => {
        $then! {
            v_in_cs p_in_cs eta_cs_least eta_cs i_in_cs v_stor_chgen v_stor_chgen_hys v_hot_plug
            r_bat_on v_body v_body_tail r_body_tail r_body i_vbat i_vstor r_in_leak r_pull_down
            vbias v_bat_accuracy v_bat_ov_hyst v_bat_uv_hyst tsd_hys
            vin_reg vin_shutoff i_in_avg i_in_dc i_ref_leak
            i_peak_least i_peak_middle v_in_ripple q_burst load_least load_middle r_ds_on_low r_ds_on_high r_inductor
            c_gate core_share i_control i_in_bias
            voc_sample voc_settling t_first_sample t_bat_hot_plug t_rdiv t_rdiv_pulse t_ov_dgl tau_junction
        }
    };
}
pub(crate) use with_shared_keys;

macro_rules! declare {
    ($($key:ident)*) => {
        /// The rows that every harvester's spec table has. The tables say what each means.
        #[derive(Debug, Clone, Copy)]
        pub struct Numbers {
            $(pub $key: f64,)*
        }
    };
}
with_shared_keys!(declare);

/// When the buck converter may run.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub enum Enable {
    #[default]
    Never,
    Always,
    WithVbatOk,
}

/// What a chip's control pins ask for.
#[derive(Debug, Clone, Copy, Default)]
pub struct Controls {
    pub is_shipped: bool,
    pub buck: Enable,
}

/// What one harvester has that another lacks.
pub trait Variant: Debug + Clone + Send + Sync + 'static {
    const PINS: &[Pin] = &[];
    /// The name of the buck converter's output, if there is one.
    const RAIL: Option<&str> = None;
    /// How the quiescent current follows voltage and temperature, and how it does in ship mode.
    const QUIESCENT: Quiescent;
    const SHIPPED: Quiescent = Self::QUIESCENT;
    /// The conductance of the recommended dividers, which the quiescent current is taken to include (assumed).
    const RATED_DIVIDERS: f64;
    /// The shares of the low side's and the high side's resistance that fall as VSTOR rises.
    const CHANNEL_SHARES: [f64; 2];
    /// Whether the cold-start circuit always runs until the first pause: through a hot plug, and for as long as that
    /// pause beyond its own threshold.
    const COLD_START_LINGERS: bool = false;

    /// The voltage at which `i_vstor` is specified, and the higher quiescent current with its voltage. That one flows
    /// while the buck converter is on, or on a chip without one in overvoltage.
    fn rated_quiescent(&self) -> (f64, (f64, f64));

    fn controls(&self, _pins: [Drive; MAX_PINS]) -> Controls {
        Controls::default()
    }

    fn buck(&self) -> Option<&PfmBuck> {
        None
    }

    /// For how long the battery switch closes when ship mode ends.
    fn t_ship_exit(&self) -> f64 {
        0.0
    }
}

/// The resistors of a divider from ground up, unless all are left out.
pub fn divider<const N: usize>(row: &Row, names: [&str; N]) -> Result<Option<[f64; N]>> {
    let mut ohms = [0.0; N];
    if !names.iter().any(|name| row.has(name)) {
        return Ok(None);
    }
    for (ohms, name) in ohms.iter_mut().zip(names) {
        if !row.has(name) {
            refuse!("{name} is missing; give all of {} or none of them", names.join(", "));
        }
        *ohms = row.fixed(name, RESISTANCE.or_infinite())?.clamp(DIVIDER.0, DIVIDER.1);
    }
    Ok(Some(ohms))
}

fn conductance<const N: usize>(divider: Option<[f64; N]>) -> f64 {
    divider.map_or(0.0, |ohms| 1.0 / ohms.iter().sum::<f64>())
}

impl Numbers {
    /// The VSTOR at which a divider's tap is at the reference.
    pub fn threshold(&self, low: f64, high: f64) -> f64 {
        self.vbias * self.v_bat_accuracy * (1.0 + high / low)
    }
}

/// What each chip reads from its board in its own way.
pub struct Settings {
    pub v_uv: Option<f64>,
    /// The drop of the body diode of the switch between VSTOR and VBAT.
    pub v_switch_diode: f64,
    /// The ratio of MPPT on a board without its divider.
    pub strapped_ratio: Option<f64>,
    pub v_ref: Param,
    /// The divider on VRDIV that is the chip's own.
    pub divider: Option<[f64; 2]>,
    pub temp_shutdown: f64,
}

#[derive(Debug, Clone)]
pub struct Harvester<V> {
    pub spec: Numbers,
    pub own: V,
    pub v_ov: f64,
    /// None if VBAT is tied to VSTOR.
    pub v_uv: Option<f64>,
    /// The drop of the body diode of the switch between VSTOR and VBAT.
    pub v_switch_diode: f64,
    /// Infinite if VBAT_OK is strapped low.
    pub v_ok_fall: f64,
    pub v_ok_rise: f64,
    /// None with MPPT off.
    pub mpp_ratio: Option<f64>,
    pub v_ref: Param,
    /// Of the dividers for overvoltage, the chip's own, VBAT_OK and MPPT; infinite for one that is left out.
    pub divider_sums: [f64; 4],
    /// What lies across the input, and what VRDIV feeds beyond the recommended dividers.
    pub input_conductance: f64,
    pub excess_conductance: f64,
    pub temp_shutdown: f64,
    pub c_stor: f64,
    pub c_in: f64,
    pub c_ref: f64,
    /// The length of the pause before the charger starts.
    pub first_pause: f64,
    /// The most that the switch's diode and the chip may take from VSTOR as that pause begins.
    pub i_survived: f64,
    pub boost: Boost,
    pub cold_start: ColdStart,
    pub junction: Junction,
}

impl<V: Variant> Harvester<V> {
    /// SLUSAH0F equations 1 and 3 to 5, which are SLUSBH2G's 1 to 4.
    pub fn on_board(row: &Row, spec: &Numbers, own: V, settings: &Settings) -> Result<Self> {
        let (ov, oc) = (divider(row, ["r_ov1", "r_ov2"])?, divider(row, ["r_oc1", "r_oc2"])?);
        let ok = divider(row, ["r_ok1", "r_ok2", "r_ok3"])?;
        let conductances = [conductance(ov), conductance(settings.divider), conductance(ok), conductance(oc)];
        let mpp_ratio = oc.map(|[low, high]| low / (low + high)).or(settings.strapped_ratio);
        let c_stor = row.fixed("c_stor", BOARD_CAPACITANCE)?;
        let first_pause = if mpp_ratio.is_some() { spec.t_first_sample } else { 2.0 * spec.t_rdiv_pulse };
        let share_drained = -(-first_pause / (spec.r_body_tail * c_stor)).exp_m1();
        let [low, high] = V::CHANNEL_SHARES;
        Ok(Self {
            spec: *spec,
            own,
            v_ov: ov.map_or(0.0, |[low, high]| OVERVOLTAGE_GAIN * spec.threshold(low, high)),
            v_uv: settings.v_uv,
            v_switch_diode: settings.v_switch_diode,
            v_ok_fall: ok.map_or(f64::INFINITY, |[low, middle, _]| spec.threshold(low, middle)),
            v_ok_rise: ok.map_or(f64::INFINITY, |[low, middle, high]| spec.threshold(low, middle + high)),
            mpp_ratio,
            v_ref: settings.v_ref,
            divider_sums: conductances.map(f64::recip),
            input_conductance: conductance(oc) + 1.0 / spec.r_in_leak.min(1e11),
            excess_conductance: (conductances[..3].iter().sum::<f64>() - V::RATED_DIVIDERS).max(0.0),
            temp_shutdown: settings.temp_shutdown,
            c_stor,
            c_in: row.fixed("c_in", BOARD_CAPACITANCE)?,
            c_ref: row.fixed("c_ref", CAPACITANCE)?,
            first_pause,
            i_survived: spec.v_stor_chgen_hys / (spec.r_body_tail * share_drained),
            boost: Boost {
                inductance: row.fixed("inductance", INDUCTANCE)?,
                i_peak: [spec.i_peak_least, spec.i_peak_middle, spec.i_in_dc],
                q_burst: spec.q_burst,
                step_loads: [spec.load_least, spec.load_middle],
                r_inductor: spec.r_inductor,
                low: Transistor::new(spec.r_ds_on_low, low),
                high: Transistor::new(spec.r_ds_on_high, high),
                c_gate: spec.c_gate,
                core_share: spec.core_share,
                i_control: spec.i_control,
                i_input: spec.i_in_bias,
            },
            cold_start: ColdStart {
                p_least: spec.p_in_cs,
                min_efficiency: spec.eta_cs_least.min(spec.eta_cs).min(1.0),
                efficiency: spec.eta_cs.min(1.0),
            },
            junction: Junction::new(row, spec.tau_junction)?,
        })
    }

    /// What is strapped off has the setpoint at which it never acts.
    pub fn thresholds(&self) -> Vec<(&'static str, f64)> {
        vec![
            ("v_ov", self.v_ov),
            ("v_uv", self.v_uv.unwrap_or(0.0)),
            ("v_ok_fall", self.v_ok_fall),
            ("v_ok_rise", self.v_ok_rise),
            ("mpp_ratio", self.mpp_ratio.unwrap_or(0.0)),
        ]
    }
}
