"""Everyday circuits that are expensive to simulate, because each oscillates quickly for much of a long run."""

import numpy as np

import chargebench as cb
from random_circuits import Circuit
from realistic_circuits import DAY, HOUR, YEAR


def sun(days, peak=600, interp="hold", clouds=True):
    """Hourly irradiance, with light from 6:00 to 18:00. With `clouds`, each day gets 20 % to 100 % of it."""
    hours = np.arange(days * 24 + 1)
    clear = np.repeat(np.random.default_rng(0).uniform(0.2, 1, days + 1), 24)[: len(hours)] if clouds else 1
    return cb.Signal(hours * HOUR, peak * clear * np.maximum(0, np.sin((hours - 6) * np.pi / 12)).round(6), interp)


def harvester():
    """It charges to 4.2 V, and holds its input at 80 % of the open-circuit voltage."""
    return cb.BQ25504(
        r_ov1=4.42e6, r_ov2=5.49e6, r_uv1=5.62e6, r_uv2=4.32e6, r_ok1=4.53e6, r_ok2=4.32e6, r_ok3=1.13e6,
        r_oc1=16.2e6, r_oc2=4.02e6,
    )  # fmt: skip


def _circuit(device, source, storage, load, duration):
    return Circuit(device, {"source": source, "storage": storage, "load": load}, duration)


SLOW = {
    "A BQ25504 that chatters at overvoltage under a fading source": _circuit(
        cb.BQ25504(r_ov1=4.53e6, r_ov2=5.49e6, r_uv1=4.12e6, r_uv2=5.76e6, r_oc1=1e7, r_oc2=1e7),
        cb.TEG(0.116, 6.7, cb.Signal([0, 6 * HOUR], [14, 3], "linear")),
        cb.Battery(0.18, soc=0.9),
        None,
        6 * HOUR,
    ),
    "A BQ24650 between termination and recharge in weak light": _circuit(
        cb.BQ24650(r_sr=0.04, r1=100e3, r2=586e3, r3=499e3, r4=35.7e3, inductance=15e-6, c_out=10e-6),
        cb.SolarPanel(21.9, 1.2, 18, 1.13, sun(365, interp="linear")),
        cb.Battery(4.6, "lifepo4", cells=4),
        1e-3,
        YEAR,
    ),
    "A BQ25308 between termination and recharge in weak light": _circuit(
        cb.BQ25308(r_ichg=46.4e3, r_vset=10e3),
        cb.SolarPanel(7.2, 0.39, 6, 0.355, sun(365, interp="linear")),
        cb.Battery(4.0),
        0.01,
        YEAR,
    ),
    "A BQ25176M with two pulsed loads": _circuit(
        cb.BQ25176M(r_iset=1500, r_vset=27.4e3),
        cb.SolarPanel(6, 0.2, 5, 0.186, sun(365, interp="linear")),
        cb.Battery(0.4, "nmc"),
        [cb.PulsedLoad(1e-3, 0.1, 0.04, 5), cb.PulsedLoad(1e-3, 0.03, 3, 30)],
        YEAR,
    ),
    "A BQ25504 node without a battery": _circuit(
        harvester(),
        cb.SolarPanel(1.84, 0.011, 1.5, 0.0102, sun(30, peak=300)),
        cb.Capacitor(100e-6, esr=0.05),
        cb.PulsedLoad(60e-6, 8e-3, 0.025, 1, gate="vbat_ok"),
        30 * DAY,
    ),
}
