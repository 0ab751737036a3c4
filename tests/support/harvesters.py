"""The harvesters' application circuits, and the nodes that the tests and the benchmarks share."""

import numpy as np
from scipy.signal import lfilter

import chargebench as cb

# The BQ25504: SLUSAH0F 9.2.
SOLAR = {"r_ov1": 5.90e6, "r_ov2": 4.02e6, "r_uv1": 5.60e6, "r_uv2": 4.42e6, "r_oc1": 15.6e6, "r_oc2": 4.4e6}
SOLAR |= {"r_ok1": 4.42e6, "r_ok2": 4.22e6, "r_ok3": 1.43e6}
TEG = {"r_ov1": 4.42e6, "r_ov2": 5.62e6, "r_uv1": 3.83e6, "r_uv2": 6.04e6, "r_oc1": 10e6, "r_oc2": 10e6}
TEG |= {"r_ok1": 3.32e6, "r_ok2": 6.04e6, "r_ok3": 0.536e6, "ot_prog": "high"}
MPPT_OFF = {"r_ov1": 5.62e6, "r_ov2": 4.22e6, "r_ok1": 4.12e6, "r_ok2": 5.11e6, "r_ok3": 0.976e6}

# The BQ25570: SLUSBH2G 8.2.
BUCK = {"r_out1": 8.66e6, "r_out2": 4.22e6}
BUCK_SOLAR = {"r_ov1": 5.62e6, "r_ov2": 7.32e6, "r_ok1": 5.62e6, "r_ok2": 5.49e6, "r_ok3": 1.87e6} | BUCK
BUCK_TEG = {"r_ov1": 4.75e6, "r_ov2": 8.25e6, "r_ok1": 4.22e6, "r_ok2": 8.06e6, "r_ok3": 0.698e6} | BUCK
BUCK_TEG |= {"voc_samp": "gnd"}
BUCK_PIEZO = {"r_ov1": 7.15e6, "r_ov2": 5.90e6, "r_ok1": 4.99e6, "r_ok2": 6.65e6, "r_ok3": 1.24e6} | BUCK
BUCK_PIEZO |= {"r_oc1": 8e6, "r_oc2": 12e6}


def office_light(days, seed=0):
    """Lux for each minute: daylight under drifting clouds, and lamps from 8 to 18 on working days."""
    random, time = np.random.default_rng(seed), np.arange(days * 1440) * 60.0
    day, hour = time // 86400, time / 3600 % 24
    clouds = np.exp(lfilter([0.05], [1, -0.98], random.standard_normal(time.size)))
    lamps = ((hour > 8) & (hour < 18) & (day % 7 < 5)) * random.normal(300, 6, time.size)
    return cb.Signal(time, 200 * clouds * np.maximum(np.sin((hour - 6) / 12 * np.pi), 0) + lamps)


def batteryless_node(lux):
    """Each time that VBAT_OK rises, the load empties 100 µF in a burst."""
    cell = cb.IndoorCell(2.5, 42e-6, 1.9, 36e-6, lux=lux)
    return {"source": cell, "storage": cb.Capacitor(100e-6), "load": cb.CurrentLoad(0.5e-3, gate="vbat_ok")}


def supercapacitor_node(lux):
    radio = cb.PulsedLoad(i_sleep=2e-6, i_active=10e-3, duration=5e-3, period=1, gate="vbat_ok")
    cell = cb.IndoorCell(2.5, 140e-6, 1.9, 120e-6, lux=lux)
    return {"source": cell, "storage": cb.Capacitor(0.47, voltage=2.9, esr=5), "load": radio}
