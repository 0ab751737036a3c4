"""Seeded random circuits, from the everyday to the absurd."""

import math
import os
import random
from dataclasses import dataclass
from functools import partial

import chargebench as cb
from harvesters import BUCK_PIEZO, BUCK_SOLAR, BUCK_TEG, MPPT_OFF, SOLAR, TEG

SEEDS = range(int(os.environ.get("CHARGEBENCH_SEEDS", "40")))


@dataclass
class Circuit:
    device: cb.Device
    inputs: dict
    duration: float

    def simulate(self, **options):
        return self.device.simulate(**self.inputs, **({"duration": self.duration} | options))


class Dice(random.Random):
    def spread(self, low, high):
        """Log-uniform, to three digits."""
        return float(f"{math.exp(self.uniform(math.log(low), math.log(high))):.3g}")

    def between(self, low, high):
        return round(self.uniform(low, high), 3)

    def chance(self, probability):
        return self.random() < probability

    def times(self, duration):
        return sorted({0.0, *(float(f"{self.uniform(0, duration):.4g}") for _ in range(self.randint(1, 5)))})

    def varying(self, draw, duration, probability=0.4, ramps=True):
        """A value, or now and then a signal. Without a duration it is always a value."""
        if not (self.chance(probability) and duration):
            return draw()
        period = float(f"{duration / self.spread(2, 2000):.2g}") if self.chance(0.15) else None
        times = self.times(0.9 * period if period else duration)
        interp = "linear" if ramps and self.chance(0.5) else "hold"
        return cb.Signal(times, [draw() for _ in times], interp, period)


def bq25176m(dice, duration):
    def r_iset():
        return dice.choice([0, 200, 320, math.inf]) if dice.chance(0.06) else dice.spread(375, 30e3)

    device = cb.BQ25176M(
        r_iset=dice.varying(r_iset, duration, 0.1, ramps=False),
        r_vset=dice.choice([18.2e3, 24.3e3, 27.4e3, 27.4e3, 27.4e3, 35.7e3, 47.5e3, 61.9e3, 82.5e3, 100e3]),
        c_out=dice.choice([1e-6, 1e-6, 10e-6, dice.spread(1e-6, 1e-2)]),
        theta_ja=dice.choice([None, dice.spread(20, 400)]),
    )
    bias = dice.varying(lambda: dice.choice(["normal", "normal", "low"]), duration, 1, ramps=False)
    return device, {"bias": bias} if dice.chance(0.1) else None


def pins(dice, duration, **levels):
    """Now and then, a pin that steps through its levels."""
    chosen = {name: options for name, options in levels.items() if dice.chance(0.25)}
    return {
        name: dice.varying(partial(dice.choice, options), duration, 0.6, ramps=False)
        for name, options in chosen.items()
    }


def bq2405x(kind, ntc, dice, duration):
    def r_iset():
        return dice.choice([0, 300, 400, math.inf]) if dice.chance(0.06) else dice.spread(540, 52e3)

    device = kind(
        r_iset=dice.varying(r_iset, duration, 0.1, ramps=False),
        r_pre_term=dice.choice([math.inf, dice.spread(1e3, 10e3)]),
        ntc=dice.choice([None, ntc]),
        c_out=dice.choice([1e-6, 10e-6, dice.spread(1e-6, 1e-2)]),
        theta_ja=dice.choice([None, dice.spread(20, 400)]),
    )
    levels = {"dpdm": ["shorted", "usb", "usb_pullup"], "iset2": ["low", "high", "float"]}
    return device, pins(dice, duration, **levels, ts=["normal", "normal", "low", "float"])


def bq25308(dice, duration):
    def r_ichg():
        return dice.choice([0, 3e3, math.inf]) if dice.chance(0.08) else dice.spread(12e3, 250e3)

    device = cb.BQ25308(
        r_ichg=dice.varying(r_ichg, duration, 0.1, ramps=False),
        r_vset=dice.choice([0, 10e3, 10e3, 51e3, math.inf]),
        ntc=dice.choice([None, None, cb.NTC_103AT]),
        power_path=dice.chance(0.35),
        inductance=dice.choice([1e-6, 2.2e-6, dice.spread(1e-7, 1e-5)]),
        c_out=dice.choice([10e-6, dice.spread(1e-6, 1e-2)]),
        theta_ja=dice.choice([None, dice.spread(20, 400)]),
    )
    return device, pins(dice, duration, en=["float", "low", "high"])


def bq24650(dice, duration):
    device = cb.BQ24650(
        r_sr=dice.spread(0.01, 2),
        r1=100e3,
        r2=dice.choice([71.5e3, 100e3, 100e3, 100e3, 300e3]),
        r3=dice.choice([dice.spread(100e3, 1.5e6), 270e3]),
        r4=100e3,
        r_set=dice.choice([math.inf, math.inf, 10e3]),
        ntc=dice.choice([None, None, cb.NTC_103AT]),
        term_en=dice.chance(0.7),
        inductance=dice.spread(1e-6, 47e-6),
        c_out=dice.choice([15e-6, dice.spread(1e-6, 1e-2)]),
        v_diode=dice.choice([None, 0]),
    )
    return device, pins(dice, duration, mppset=["normal", "normal", "low", 0.5, 2.0])


def bq25504(dice, duration):
    board = dict(dice.choice([SOLAR, SOLAR, TEG, MPPT_OFF]))
    if dice.chance(0.2):
        strapped = dice.choice(["r_oc", "r_uv", "r_ok"])
        board = {name: value for name, value in board.items() if not name.startswith(strapped)}
    if "r_oc1" not in board:
        board["v_ref"] = dice.varying(lambda: dice.choice([0, dice.between(0, 3)]), duration, 0.2)
    capacitors = {name: dice.choice([4.7e-6, 4.7e-6, dice.spread(1e-6, 1e-3)]) for name in ("c_stor", "c_in")}
    return cb.BQ25504(**board, **capacitors), None


def bq25570(dice, duration):
    board = dict(dice.choice([BUCK_SOLAR, BUCK_SOLAR, BUCK_TEG, BUCK_PIEZO]))
    board["r_out2"] = dice.choice([4.22e6, 4.22e6, dice.spread(1e6, 30e6)])
    if dice.chance(0.2):
        strapped = dice.choice(["r_out", "r_ok"])
        board = {name: value for name, value in board.items() if not name.startswith(strapped)}
    usual = {"c_stor": 4.7e-6, "c_in": 4.7e-6, "c_out": 22e-6}
    capacitors = {name: dice.choice([farads, farads, dice.spread(1e-6, 1e-3)]) for name, farads in usual.items()}
    driven = pins(dice, duration, en=["low", "low", "high"], vout_en=["high", "low", "vbat_ok", "vbat_ok"])
    return cb.BQ25570(**board, **capacitors), driven


HARVESTERS = {"BQ25504": bq25504, "BQ25570": bq25570}
DEVICES = {
    "BQ25176M": bq25176m,
    "BQ24050": partial(bq2405x, cb.BQ24050, cb.NTC_103AT),
    "BQ24052": partial(bq2405x, cb.BQ24052, cb.Thermistor(100e3, 3540)),
    "BQ25308": bq25308,
    "BQ24650": bq24650,
    **HARVESTERS,
}


def source(dice, duration, scale=1.0):
    """`scale` shrinks its voltages and currents."""
    kind = dice.choice(["supply", "supply", "panel", "panel", "indoor", "teg", "table"])
    if kind == "supply":

        def voltage():
            return scale * dice.choice([5.0, 5.0, 0.0, dice.between(2.5, 6), dice.between(0, 20)])

        resistance = dice.choice([0.0, dice.spread(0.01, 10), dice.spread(10, 1e5)])
        limit = dice.choice([math.inf, math.inf, dice.spread(1e-5, 2)])
        return cb.Supply(dice.varying(voltage, duration), resistance, limit)
    if kind == "teg":
        return cb.TEG(
            scale * dice.spread(0.02, 0.2), dice.spread(1, 300), dice.varying(lambda: dice.between(-10, 120), duration)
        )
    v_oc, i_sc = scale * dice.choice([dice.between(4, 8), dice.between(2, 22)]), scale**2 * dice.spread(1e-3, 2)
    v_mp, i_mp = round(v_oc * dice.between(0.65, 0.87), 3), float(f"{i_sc * dice.between(0.75, 0.95):.3g}")
    light = dice.varying(lambda: dice.choice([0.0, dice.spread(1e-4, 1), dice.between(0, 1.2)]), duration, 0.7)
    if kind == "table":
        return cb.IVCurve([0, 0.5 * v_mp, v_mp, v_oc], [i_sc, 0.98 * i_sc, i_mp, 0], light)
    if kind == "indoor":
        return cb.IndoorCell(v_oc, i_sc / 100, v_mp, i_mp / 100, lux=2000 * light)
    temp_cell = dice.varying(lambda: dice.between(-20, 70), duration, 0.2)
    return cb.SolarPanel(v_oc, i_sc, v_mp, i_mp, 1000 * light, temp_cell, blocking_diode=dice.choice([None, 0.3]))


def storage(dice, duration):
    kind = dice.choice(["battery", "battery", "battery", "capacitor", "meter", None])
    connected = dice.varying(lambda: dice.chance(0.7), duration, 1, ramps=False) if dice.chance(0.15) else True
    if kind == "battery":
        capacity = float(f"{duration / 3600 * dice.spread(1e-3, 3):.3g}")
        start = (
            {"voltage": dice.between(0, 3.5)} if dice.chance(0.25) else {"soc": dice.choice([1, dice.between(0, 1)])}
        )
        pairs = [(dice.spread(0.01, 2), dice.spread(1e-2, 1e4)) for _ in range(dice.randint(0, 3))]
        resistances = {"r0": dice.spread(0.01, 10), "rc": pairs} if capacity < 1e-3 or dice.chance(0.5) else {}
        return cb.Battery(
            capacity,
            dice.choice(["li-ion", "nmc", "lifepo4"]),
            self_discharge=dice.choice([0, dice.between(0, 0.3)]),
            protector=(2.5, 3.0) if dice.chance(0.25) else None,
            connected=connected,
            **start,
            **resistances,
        )
    if kind == "capacitor":
        esr, r_leak = dice.choice([0, dice.spread(0.01, 200)]), dice.choice([math.inf, dice.spread(1e3, 1e7)])
        farads = float(f"{duration * dice.spread(1e-6, 0.1):.3g}")
        return cb.Capacitor(farads, dice.choice([0, dice.between(0, 4.6)]), esr, r_leak, connected=connected)
    if kind == "meter":
        voltage = dice.varying(lambda: dice.between(0, 4.7), duration)
        return cb.SourceMeter(voltage, dice.choice([0, dice.spread(0.01, 100)]), connected=connected)
    return None


def load(dice, duration, scale=1.0, gate=None):
    kind = dice.choice(["current", "current", "resistor", "power", "pulsed", "pulsed"])
    limits = {"gate": gate}
    if kind == "power" or dice.chance(0.5):
        limits["v_off"] = dice.between(1.5, 3.6)
        if dice.chance(0.6):
            limits["v_on"] = round(limits["v_off"] + dice.spread(0.02, 0.8), 3)
    if kind == "current":
        return cb.CurrentLoad(dice.varying(lambda: scale * dice.spread(1e-6, 0.5), duration), **limits)
    if kind == "resistor":
        return cb.ResistorLoad(dice.varying(lambda: dice.spread(5, 1e6), duration, ramps=False), **limits)
    if kind == "power":
        return cb.PowerLoad(dice.varying(lambda: scale * dice.spread(1e-5, 1), duration), **limits)
    period = float(f"{duration / dice.spread(3, 5000):.2g}")
    width = float(f"{period * dice.spread(1e-3, 0.5):.2g}")
    return cb.PulsedLoad(scale * dice.spread(1e-6, 1e-3), scale * dice.spread(1e-3, 0.5), width, period, **limits)


def scale_of(chip):
    """A harvester's input survives 5.5 V, and the others' about 30 V."""
    return 0.25 if chip in HARVESTERS else 1.0


def pulsed_circuit(chip, seed):
    """Thousands of pulses on a storage that each of them hardly moves."""
    dice = Dice(seed)
    period = dice.spread(0.01, 10)
    duration = float(f"{period * dice.spread(600, 10_000):.3g}")
    device, driven = DEVICES[chip](dice, duration)
    limits = {"v_off": (v_off := dice.between(2.8, 3.6)), "v_on": round(v_off + dice.spread(0.02, 0.5), 3)}
    currents, width = (dice.spread(1e-6, 1e-3), dice.spread(1e-2, 0.5)), period * dice.spread(1e-3, 0.5)
    pulses = cb.PulsedLoad(*currents, width, period, **dice.choice([{}, limits]))
    ampere_seconds, ohms = duration * dice.spread(3e-3, 1), dice.spread(0.02, 2)
    pairs = [(dice.spread(0.01, 1), period * dice.spread(20, 1e5)) for _ in range(dice.randint(0, 2))]
    battery = cb.Battery(ampere_seconds / 3600, soc=dice.choice([0.03, 0.5, 0.97]), r0=ohms, rc=pairs)
    light = dice.varying(lambda: dice.choice([0, dice.spread(300, 1000)]), duration, 0.7, ramps=False)
    inputs = {
        "source": dice.choice([5.0, cb.SolarPanel(6.3, i_sc := dice.spread(0.05, 1), 5.2, 0.9 * i_sc, light)]),
        "storage": battery if dice.chance(0.8) else cb.Capacitor(ampere_seconds, dice.between(2, 4.2), ohms),
        "load": pulses,
        "temp_ambient": dice.choice([25, dice.between(-10, 110)]),
        "pins": driven,
    }
    return Circuit(device, inputs, duration)


def random_circuit(chip, seed, durations=(1.0, 3e6)):
    dice = Dice(seed)
    duration = float(f"{dice.spread(*durations):.2g}")
    device, driven = DEVICES[chip](dice, duration)
    scale, gate = scale_of(chip), dice.choice([None, "vbat_ok"]) if chip in HARVESTERS else None
    inputs = {
        "source": source(dice, duration, scale),
        "storage": storage(dice, duration),
        "load": [load(dice, duration, scale**2, gate) for _ in range(dice.choice([0, 1, 1, 1, 2]))],
        "temp_ambient": dice.varying(lambda: dice.choice([25, 25, dice.between(-40, 160)]), duration, 0.2),
        "pins": driven,
    }
    if chip == "BQ25570":
        inputs["load"] = [each.replace(rail=dice.choice([None, "vout", "vout"])) for each in inputs["load"]]
    return Circuit(device, inputs, duration)
