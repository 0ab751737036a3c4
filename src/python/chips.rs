//! The device classes: for each chip, its constructor's arguments and its docstring.

use pyo3::prelude::*;
use pyo3::types::{PyDict, PyType};

use super::design::design;
use super::device::Device;
use crate::chips;

macro_rules! device_class {
    ($(#[$doc:meta])* $class:ident, $name:literal, $signature:literal, $targets:literal) => {
        $(#[$doc])*
        #[pyclass(extends = Device, frozen, module = "chargebench", name = $name)]
        pub struct $class;

        #[pymethods]
        impl $class {
            #[new]
            #[pyo3(signature = (**keywords), text_signature = $signature)]
            fn new<'py>(py: Python<'py>, keywords: Option<&Bound<'py, PyDict>>) -> PyResult<PyClassInitializer<Self>> {
                Ok(PyClassInitializer::from(Device::build::<chips::$class>(py, keywords)?).add_subclass(Self))
            }

            /// The device whose standard parts come nearest to the targets. `.parts` shows how near.
            ///
            /// Targets are named like `setpoints`, and arrays give a batch. Any argument of the constructor may be
            /// given too, and is kept. `series` is "E24", "E96", "E192" or "E24+E96". A target out of reach raises
            /// `InputError` with what is possible.
            ///
            #[doc = $targets]
            #[classmethod]
            #[pyo3(signature = (*, series=None, **targets), text_signature = "($cls, *, series='E96', **targets)")]
            fn design<'py>(
                class: &Bound<'py, PyType>,
                series: Option<&Bound<PyAny>>,
                targets: Option<&Bound<'py, PyDict>>,
            ) -> PyResult<Bound<'py, PyAny>> {
                design::<chips::$class>(class, series, targets)
            }

            #[classattr]
            #[pyo3(name = "SPEC")]
            fn spec_table(py: Python<'_>) -> PyResult<Bound<'_, PyAny>> {
                Device::spec_table::<chips::$class>(py)
            }
        }
    };
}

device_class!(
    /// TI's BQ25176M (SLUSEV4): an 800 mA linear charger for one Li-ion or LiFePO4 cell, made for solar panels.
    ///
    /// r_iset: Ω from ISET to ground. The charge current is 300 AΩ / r_iset. It may be a Signal.
    /// r_vset: Ω from VSET to ground, which selects the voltage; 27.4 kΩ gives 4.2 V. It may be a Signal.
    /// c_out: F on OUT.
    /// theta_ja: K/W from junction to ambient on your board. By default, the datasheet's 75.2.
    /// spec: overrides of the typical values in `BQ25176M.SPEC`.
    ///
    /// Its control pin is `bias` ("normal", "low", "float" or a voltage). Its own channels are `stat` and `pg`.
    ///
    /// >>> BQ25176M(r_iset=600, r_vset=27.4e3).setpoints.i_charge
    /// 0.5
    Bq25176m,
    "BQ25176M",
    "(*, r_iset, r_vset, c_out=1e-6, theta_ja=None, spec=None)",
    "It needs i_charge and v_reg, which is never exceeded."
);

device_class!(
    /// TI's BQ24050 (SLUS940): a 1 A linear charger for one Li-ion cell, with USB detection and a 10 kΩ thermistor.
    ///
    /// r_iset: Ω from ISET to ground. The charge current is 540 AΩ / r_iset. It may be a Signal.
    /// r_pre_term: Ω from PRE-TERM to ground. 2 kΩ, or open, gives 20 % precharge and 10 % termination.
    /// ntc: the Thermistor in the battery pack.
    /// r_ts: Ω from TS to ground, beside `ntc`. With neither, the recommended 10 kΩ.
    /// c_out: F on OUT.
    /// theta_ja: K/W from junction to ambient on your board. By default, the datasheet's 63.5.
    /// spec: overrides of the typical values in `BQ24050.SPEC`.
    ///
    /// Its control pins are `dpdm` ("shorted", "usb", "usb_pullup", "open"), `iset2` ("low", "high", "float") and
    /// `ts` ("normal", "low", "float"). Each also takes a voltage. Its own channels are `chg` and `v_ts`.
    ///
    /// >>> BQ24050(r_iset=1e3).setpoints.i_charge
    /// 0.54
    Bq24050,
    "BQ24050",
    "(*, r_iset, r_pre_term=None, ntc=None, r_ts=None, c_out=1e-6, theta_ja=None, spec=None)",
    "It needs i_charge. It also takes i_term or i_precharge, and temp_cold or temp_hot."
);

device_class!(
    /// TI's BQ24052 (SLUS940): the `BQ24050` for a 100 kΩ thermistor. With neither `ntc` nor `r_ts`, TS has 100 kΩ.
    Bq24052,
    "BQ24052",
    "(*, r_iset, r_pre_term=None, ntc=None, r_ts=None, c_out=1e-6, theta_ja=None, spec=None)",
    "It needs i_charge. It also takes i_term or i_precharge, and temp_cold or temp_hot."
);

device_class!(
    /// TI's BQ25308 (SLUSFD7): a 3 A buck charger for one Li-ion or LiFePO4 cell, which refuses a dead one.
    ///
    /// r_ichg: Ω from ICHG to ground. The charge current is about 40,000 AΩ / r_ichg. It may be a Signal.
    /// r_vset: Ω from VSET to ground: 10 kΩ gives 4.2 V, 51 kΩ 4.15 V, a short 4.05 V and open 3.6 V.
    /// rt1, rt2: Ω from REGN to TS and from TS to ground. By default 10 kΩ each, or with `ntc` TI's network for
    ///     0 to 45 °C with a 103AT.
    /// ntc: the Thermistor in the battery pack, beside `rt2`.
    /// pol: "float" or "high" makes EN active low, and "low" makes it active high.
    /// power_path: whether the loads run from the input while it can carry them, as in section 9.2.2.
    /// inductance, r_inductor: H and Ω of the inductor.
    /// c_out: F on BAT.
    /// theta_ja: K/W from junction to ambient on your board. By default, the datasheet's 45.8.
    /// spec: overrides of the typical values in `BQ25308.SPEC`.
    ///
    /// Its control pin is `en` ("float", "low", "high" or a voltage). Its own channels are `stat` and `v_ts`.
    ///
    /// >>> BQ25308(r_ichg=20e3, r_vset=10e3).setpoints.i_charge
    /// 2.0
    Bq25308,
    "BQ25308",
    "(*, r_ichg, r_vset, rt1=None, rt2=None, ntc=None, pol='float', power_path=False, inductance=2.2e-6, \
      r_inductor=None, c_out=10e-6, theta_ja=None, spec=None)",
    "It needs i_charge and v_reg, which is never exceeded. It also takes temp_cold with temp_hot, and v_in, the\n\
     highest input voltage, which sets the inductor."
);

device_class!(
    /// TI's BQ24650 (SLUSA75): a buck charge controller for solar panels and batteries of 2.1 to 26 V.
    ///
    /// r_sr: Ω of the sense resistor. The charge current is 40 mV / r_sr.
    /// r1, r2: Ω from VFB to ground and to the battery. The charge voltage is 2.1 V × (1 + r2 / r1).
    /// r_absorb: for lead-acid, Ω that STAT2 puts beside `r1` until the charge is done (SLVA437). The battery is
    ///     charged to the higher voltage that this gives, and rests until it falls to 2.05 V × (1 + r2 / r1).
    /// r3, r4: Ω from MPPSET to the panel and to ground. The panel is kept above 1.2 V × (1 + r3 / r4).
    /// r_set: Ω of an LM234 at the panel, which lowers that voltage as the panel warms. By default there is none.
    /// rt1, rt2: Ω from VREF to TS and from TS to ground. By default 10 kΩ each, or with `ntc` TI's network for
    ///     0 to 45 °C with a 103AT.
    /// ntc: the Thermistor in the battery pack, beside `rt2`.
    /// term_en: False holds the charge voltage for good, which floats a lead-acid battery.
    /// inductance, r_inductor: H and Ω of the inductor.
    /// c_out: F on the battery's node.
    /// high_fet, low_fet: each a Mosfet. By default, those of the typical application.
    /// v_diode: the drop of the input diode; 0 is an ideal diode.
    /// theta_ja: K/W from junction to ambient on your board. By default, the datasheet's 43.8.
    /// theta_fet, theta_diode, theta_inductor: K/W to the air from each MOSFET, the input diode and the inductor.
    ///     They change no simulation, and only give `check` the parts' temperatures. The defaults are assumed.
    /// spec: overrides of the typical values in `BQ24650.SPEC`.
    ///
    /// Its control pin is `mppset` ("normal", "low" or a voltage). Its own channels are `stat1`, `stat2`, `v_ts`,
    /// `v_ref` and `v_regn`.
    ///
    /// >>> round(BQ24650(r_sr=0.02, r1=100e3, r2=499e3, r3=499e3, r4=36e3).setpoints.v_mpp, 2)
    /// 17.83
    Bq24650,
    "BQ24650",
    "(*, r_sr, r1, r2, r3, r4, r_set=None, rt1=None, rt2=None, ntc=None, term_en=True, r_absorb=None, \
      inductance=10e-6, r_inductor=None, c_out=15e-6, high_fet=None, low_fet=None, v_diode=None, theta_ja=None, \
      theta_fet=None, theta_diode=None, theta_inductor=None, spec=None)",
    "It needs i_charge, v_mpp and v_reg, which is never exceeded. It also takes temp_cold with temp_hot,\n\
     v_mpp_per_kelvin in V/K for an LM234, and v_in, the input voltage that the inductor is sized for."
);

device_class!(
    /// TI's BQ25504 (SLUSAH0): a boost charger for harvesters of microwatts, with cold start and MPPT.
    ///
    /// The storage is on VBAT, and the loads are on VSTOR. In each divider, the first resistor goes to ground.
    ///
    /// r_ov1, r_ov2: Ω that stop the charge at 1.875 V × (1 + r_ov2 / r_ov1).
    /// r_uv1, r_uv2: Ω that cut the storage off at 1.25 V × (1 + r_uv2 / r_uv1). Without them VBAT is tied to VSTOR.
    /// r_ok1, r_ok2, r_ok3: Ω that make VBAT_OK fall at 1.25 V × (1 + r_ok2 / r_ok1), and rise at
    ///     1.25 V × (1 + (r_ok2 + r_ok3) / r_ok1). Without them it stays low.
    /// r_oc1, r_oc2: Ω that hold the input at r_oc1 / (r_oc1 + r_oc2) of its open-circuit voltage. Without them
    ///     MPPT is off.
    /// v_ref: with MPPT off, the voltage that the input is held at, or 0 for none. It may be a Signal.
    /// ot_prog: "low" stops the charge at 65 °C, and "high" at 120 °C.
    /// c_stor, c_in, c_ref: F on VSTOR, VIN_DC and VREF_SAMP.
    /// inductance: H of the inductor.
    /// theta_ja: K/W from junction to ambient on your board. By default, the datasheet's 48.5.
    /// spec: overrides of the typical values in `BQ25504.SPEC`.
    ///
    /// Its own channels are `vbat_ok`, `v_ref` and `v_rdiv`. A load with `gate="vbat_ok"` runs only while that is high.
    ///
    /// >>> round(BQ25504(r_ov1=5.9e6, r_ov2=4.02e6).setpoints.v_ov, 2)
    /// 3.15
    Bq25504,
    "BQ25504",
    "(*, r_ov1, r_ov2, r_uv1=None, r_uv2=None, r_ok1=None, r_ok2=None, r_ok3=None, r_oc1=None, r_oc2=None, v_ref=0.0, \
      ot_prog='low', c_stor=4.7e-6, c_in=4.7e-6, c_ref=10e-9, inductance=22e-6, theta_ja=None, spec=None)",
    "It needs v_ov, which is never exceeded. It also takes v_uv, which is never undercut, v_ok_fall with\n\
     v_ok_rise, and mpp_ratio. A divider without a target is left out."
);

device_class!(
    /// TI's BQ25570 (SLUSBH2): a boost charger for harvesters, with a buck converter for the loads.
    ///
    /// Resistor 1 of each divider is the one at ground. Give a divider whole, or leave it out.
    ///
    /// r_ov1, r_ov2: set where the charge stops.
    /// r_out1, r_out2: set VOUT. Without them the buck converter is off.
    /// r_ok1, r_ok2, r_ok3: set where VBAT_OK falls and rises. Without them it stays low.
    /// voc_samp: "vstor" holds the input at 80 % of its open-circuit voltage, and "gnd" at 50 %.
    /// r_oc1, r_oc2: set any other share, in place of voc_samp.
    /// c_stor, c_in, c_out, c_ref: the capacitors on VSTOR, VIN_DC, VOUT and VREF_SAMP.
    /// inductance, inductance_buck: the inductors of the charger and of the buck converter.
    /// theta_ja: from the junction to the air, in K/W.
    /// spec: overrides of the typical values in `BQ25570.SPEC`.
    ///
    /// Its pins are `en` ("low", or "high" for ship mode) and `vout_en` ("high", "low" or "vbat_ok"). A load with
    /// `rail="vout"` hangs on the buck converter. Its own channels are `vbat_ok`, `v_ref`, `v_rdiv` and `v_out`.
    ///
    /// >>> round(BQ25570(r_ov1=5.62e6, r_ov2=7.32e6, r_out1=8.66e6, r_out2=4.22e6).setpoints.v_out, 2)
    /// 1.8
    Bq25570,
    "BQ25570",
    "(*, r_ov1, r_ov2, r_out1=None, r_out2=None, r_ok1=None, r_ok2=None, r_ok3=None, voc_samp='vstor', r_oc1=None, \
      r_oc2=None, c_stor=4.7e-6, c_in=4.7e-6, c_out=22e-6, c_ref=10e-9, inductance=22e-6, inductance_buck=10e-6, \
      theta_ja=None, spec=None)",
    "It needs v_ov, which is never exceeded. It also takes v_out, v_ok_fall with v_ok_rise, and mpp_ratio.\n\
     A divider without a target is left out."
);
