"""The circuits that the files in `tests/circuit/stored` hold. Between them they use all that format 1 has."""

import math
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd

import chargebench as cb

STORED = Path(__file__).parents[1] / "circuit" / "stored"


@cache
def stored_circuits():
    weather = cb.read_weather(STORED / "site.csv", tilt=30)
    level = cb.read_weather(STORED / "site.csv")
    capture = cb.read_signal(STORED / "capture.csv", repeat=True)
    dated = pd.Series([20.0, 21.5], pd.date_range("2024-06-01 08:00", periods=2, freq="h", tz="UTC"))
    long = cb.Signal(np.arange(200), np.arange(200) % 7 + 1.0, "linear", period=200)
    harvester = cb.BQ25504(r_ov1=4.42e6, r_ov2=5.49e6, r_ok1=4.53e6, r_ok2=4.32e6, r_ok3=1.13e6, ot_prog="high")
    radio = cb.PulsedLoad(1e-5, 0.1, 0.5, 60, v_off=3.2, v_on=3.5, name="radio")
    table = cb.Thermistor.from_table([0, 25, 50], [3e5, 1e5, 4e4])
    buck = cb.BQ24650(r_sr=0.02, r1=1e5, r2=499e3, r3=499e3, r4=36e3, ntc=cb.NTC_103AT, term_en=False)
    return {
        "solar": cb.Circuit(
            cb.BQ25176M(r_iset=1500, r_vset=27.4e3),
            cb.SolarPanel.rated(1, 6, 0.9 * weather.irradiance, weather.temp_cell),
            cb.Battery(2, "nmc", ageing=True, health=0.9, protector=(2.5, 3.0)),
            [radio, cb.CurrentLoad(capture), cb.AdaptiveLoad([(3.6, radio), (3.2, 1e-4)], 0.05, "saver")],
            duration="2 days",
            temp_ambient=level.temp_air,
            pins={"bias": cb.schedule("normal", "Mon-Fri 8-18", "low", closed=[(14, 28)])},
            require={"uptime": {"min": 0.999}, "radio.longest_outage": {"max": "1 h"}},
            candidates={"source.watts": [0.5, 1], "device.r_iset": ["1k", "2k"]},
        ),
        "batch": cb.Circuit(
            cb.BQ24050(r_iset=[[1e3], [2e3]], r_pre_term=math.inf, ntc=cb.Thermistor(1e4, 3435), spec={"k_iset": 530}),
            cb.Supply(long * [0.5, 0.6, 0.7], resistance=cb.Signal([0, 5], ["DNP", "0R2"])),
            cb.Battery(1, voltage=3.6, ocv=([0, 1], [3, 4.2]), r0=0.1, rc=[(0.05, [600, 700, 800])]),
            cb.ResistorLoad(1e3),
            dt=0.25,
            pins={"iset2": ["low", True, 2.0], "ts": cb.Signal(np.arange(120), ["low", 0.5, "float"] * 40)},
            enclosure=cb.Enclosure(10, 50, heat=0.1),
        ),
        "panel": cb.Circuit(
            cb.BQ24052(r_iset=1e3, ntc=table),
            cb.SolarPanel(7.2, 0.18, 6, 0.165, blocking_diode=0.3),
            cb.Battery(
                1, connected=cb.Signal([0, 5], [False, True]), parameters=dict([*cb.Battery(1).parameters.items()][:1])
            ),
            cb.PowerLoad(0.1, v_off=3),
            temp_battery=dated,
            warm_start=True,
        ),
        "diode": cb.Circuit(
            cb.BQ25308(r_ichg=4e4, r_vset=1e4, power_path=True),
            cb.SolarPanel.single_diode(1, 1e-9, 0.1, 500, 0.4),
            cb.SourceMeter(3.7, 0.1),
            cb.SourceMeter(4.0, 1.0, connected=False),
        ),
        "desoto": cb.Circuit(
            buck.replace(high_fet=cb.Mosfet(0.01, 1e-8)),
            cb.SolarPanel.desoto(800, 30, 1e-3, 1, 2, 1e-9, 300, 0.5),
            None,
        ),
        "indoor": cb.Circuit(
            harvester,
            cb.IndoorCell(2.5, 55e-6, 1.9, 47e-6, lux=cb.Signal([0, 9, 10], [1, 2, 3], period=4, repeat_from=9)),
            cb.Capacitor(1, 3.3, esr=5, r_leak=3e6, v_rated=5.5),
            cb.CurrentLoad(1e-5, gate="vbat_ok"),
        ),
        "rail": cb.Circuit(
            cb.BQ25570(r_ov1=5.62e6, r_ov2=7.32e6, r_out1=8.66e6, r_out2=4.22e6, voc_samp="gnd", inductance_buck=22e-6),
            cb.TEG(0.05, 5, 10),
            cb.Capacitor(0.1, 3.0),
            [cb.CurrentLoad(1e-5, rail="vout"), cb.ResistorLoad(1e6)],
            pins={"vout_en": "vbat_ok"},
        ),
        "teg": cb.Circuit(harvester, cb.TEG(0.05, 5, 10), cb.Capacitor(1e-3)),
        "curve": cb.Circuit(harvester, cb.IVCurve(np.linspace(0, 2, 150), np.linspace(1e-3, 0, 150), 0.5), 3.0),
    }
