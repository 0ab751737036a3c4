"""Seeded random circuits that an engineer might really build.

    result = realistic_circuit("BQ25504", 7).simulate()

A circuit is an application (a USB gadget, a solar node, an indoor sensor, ...) whose parts are sized to each other
within a decade or so: some are generous and some starve, but none is absurd. Resistors are E96 values from the
datasheets' equations. A run lasts from two hours to a year. Only the public API is used, and only `random.Random`'s
`random()` stream, which Python keeps stable, so a seed names the same circuit everywhere.
"""

import math
import random
from collections.abc import Callable, Sequence
from typing import Any, Literal, TypeAlias, TypeVar, cast

import chargebench as cb
from random_circuits import Circuit

MINUTE, HOUR, DAY = 60.0, 3600.0, 86400.0
YEAR = 365 * DAY

# A device, and the keyword arguments of its `simulate`.
_Board: TypeAlias = tuple[cb.Device, dict[str, Any]]
_Chemistry: TypeAlias = Literal["li-ion", "nmc", "lifepo4", "lead-acid"]
_T = TypeVar("_T")


class _Dice:
    """The few distributions that the generator needs.

    `random_circuits.Dice` rounds and picks differently. Using it here would change the circuit that each seed names.
    """

    def __init__(self, key: str) -> None:
        self._random = random.Random(key).random

    def uniform(self, low: float, high: float) -> float:
        return low + (high - low) * self._random()

    def between(self, low: float, high: float) -> float:
        """Uniform, to the three figures that a person would type."""
        return _typed(self.uniform(low, high))

    def decades(self, low: float, high: float) -> float:
        """Uniform in the logarithm, to three figures."""
        return _typed(low * (high / low) ** self._random())

    def chance(self, probability: float) -> bool:
        return self._random() < probability

    def pick(self, *options: _T) -> _T:
        return options[int(self._random() * len(options))]


def _typed(value: float) -> float:
    return float(f"{value:.3g}")


def _e96(ohms: float) -> float:
    return _typed(10 ** (round(96 * math.log10(ohms)) / 96))


# The surroundings


def _record(dice: _Dice, step: float, values: Sequence[float]) -> cb.Signal:
    """Evenly spaced readings, held like a weather file's or joined by lines."""
    time = [k * step for k in range(len(values))]
    return cb.Signal(time, values, interp=dice.pick("hold", "hold", "linear"))


def _logging_step(dice: _Dice, duration: float) -> float:
    return dice.pick(MINUTE, 10 * MINUTE, HOUR) if duration <= 7 * DAY else HOUR


def _outdoors(dice: _Dice, duration: float) -> tuple[cb.Signal, cb.Signal, cb.Signal]:
    """Irradiance, air temperature and cell temperature, with seasons and clouds."""
    step = _logging_step(dice, duration)
    latitude, first_day = math.radians(dice.uniform(10, 60)), dice.uniform(0, 365)
    first_hour = dice.pick(0, 0, 9) if duration >= DAY else dice.pick(5, 9, 14)
    shade, temp_mean, temp_season = dice.pick(1.0, 1.0, 0.6, 0.2), dice.uniform(5, 26), dice.uniform(3, 14)
    memory, clearness = math.exp(-step / (6 * HOUR)), 0.6
    light, air, cell = [], [], []
    for k in range(int(duration / step) + 2):
        hour = first_hour + k * step / HOUR
        summer = -math.cos(2 * math.pi * (first_day + hour / 24 + 10) / 365)
        declination, angle = math.radians(23.45) * summer, 2 * math.pi * (hour - 12) / 24
        sun = math.sin(latitude) * math.sin(declination) + math.cos(latitude) * math.cos(declination) * math.cos(angle)
        clearness = 0.6 + memory * (clearness - 0.6) + math.sqrt(1 - memory**2) * dice.uniform(-0.5, 0.5)
        light.append(round(1050 * shade * max(sun, 0.0) * min(max(clearness, 0.08), 1.0), 1))
        air.append(round(temp_mean + temp_season * summer + 5 * math.cos(angle - 0.7), 1))
        cell.append(round(air[-1] + 0.03 * light[-1], 1))
    irradiance = _record(dice, step, light)
    temp_air, temp_cell = (cb.Signal(irradiance.time, values, interp=irradiance.interp) for values in (air, cell))
    return irradiance, temp_air, temp_cell


def _room_light(dice: _Dice, duration: float) -> float | cb.Signal:
    """Lux: steady, switched by the working week, or logged near a window."""
    lux, night, kind = dice.decades(50, 1500), dice.pick(0.0, 0.0, 2.0), dice.pick("steady", "office", "window")
    if kind == "steady":
        return lux
    if kind == "office":
        edges = [day * DAY + hour * HOUR for day in range(5) for hour in (0, 10)]
        return cb.Signal(edges, [lux, night] * 5, period=7 * DAY)
    step = _logging_step(dice, duration)
    days = (math.sin(2 * math.pi * (k * step + 2 * HOUR) / DAY) for k in range(int(duration / step) + 2))
    return _record(dice, step, [round(night + max(day, 0.0) * lux * dice.uniform(0.7, 1.3), 1) for day in days])


def _gradient(dice: _Dice, kelvin: float) -> float | cb.Signal:
    """The difference across a TEG: steady, from a machine that works in shifts, or reversing at night in soil."""
    kind = dice.pick("steady", "machine", "soil")
    if kind == "steady":
        return kelvin
    if kind == "machine":
        return cb.Signal([0, HOUR / 2, 8 * HOUR, 10 * HOUR], [0, kelvin, kelvin, 0], interp="linear", period=DAY)
    swing = [round(kelvin * math.sin(2 * math.pi * (hour + 2) / 24), 2) for hour in range(24)]
    return cb.Signal([hour * HOUR for hour in range(24)], swing, interp=dice.pick("hold", "linear"), period=DAY)


def _adapter(dice: _Dice, volts: float, amperes: float, duration: float) -> cb.Supply:
    """A wall adapter or a USB port behind its cable. On a long run it is mostly plugged in for part of each day."""
    voltage: float | cb.Signal = volts
    if duration >= DAY and dice.chance(0.7):
        voltage = cb.Signal([0, dice.pick(1, 3, 8) * HOUR], [volts, 0.0], period=dice.pick(1, 1, 3) * DAY)
    return cb.Supply(voltage, dice.pick(0.0, 0.1, 0.25, 0.6), dice.pick(math.inf, amperes, amperes))


def _panel(dice: _Dice, v_mp: float, watts: float, duration: float) -> dict[str, Any]:
    """The `source` and `temp_ambient` of an outdoor board."""
    irradiance, temp_air, temp_cell = _outdoors(dice, duration)
    i_mp = _typed(watts / v_mp)
    v_oc, i_sc = _typed(v_mp * dice.uniform(1.17, 1.25)), _typed(i_mp * dice.uniform(1.06, 1.12))
    diode = dice.pick(None, None, 0.3) if v_mp > 4 else None
    if dice.chance(0.25):
        return {"source": cb.SolarPanel(v_oc, i_sc, v_mp, i_mp, irradiance, blocking_diode=diode)}
    panel = cb.SolarPanel(v_oc, i_sc, v_mp, i_mp, irradiance, temp_cell, blocking_diode=diode)
    return {"source": panel, "temp_ambient": temp_air}


def _indoors(dice: _Dice, source: object) -> dict[str, Any]:
    return {"source": source, "temp_ambient": dice.pick(25.0, 25.0, 25.0, 5.0, 40.0)}


# Storage and loads

# For one cell: the range of a load's brown-out voltage, and the protector's thresholds.
_CUT_OFF = {"li-ion": (2.8, 3.4), "nmc": (2.8, 3.3), "lifepo4": (2.5, 3.0), "lead-acid": (1.8, 1.95)}
_PROTECTOR = {"li-ion": (2.5, 3.0), "nmc": (2.5, 3.0), "lifepo4": (2.0, 2.5), "lead-acid": None}


def _battery(dice: _Dice, capacity_ah: float, chemistry: str, cells: int = 1) -> cb.Battery:
    return cb.Battery(
        _typed(capacity_ah),
        cast(_Chemistry, chemistry),
        soc=dice.pick(0.02, 1.0, *(dice.between(0.05, 0.95) for _ in range(6))),
        cells=cells,
        self_discharge=dice.pick(0.0, 0.0, 0.03),
        protector=dice.pick(None, _PROTECTOR[chemistry]),
    )


def _supercap(dice: _Dice, farads: float, v_full: float) -> cb.Capacitor:
    voltage = dice.pick(0.0, _typed(v_full * dice.uniform(0.6, 0.95)))
    esr = _typed(min(dice.decades(0.03, 5.0) / math.sqrt(farads), 75.0))
    return cb.Capacitor(farads, voltage, esr, r_leak=dice.pick(math.inf, _typed(dice.uniform(1e6, 3e6) / farads**0.5)))


def _radio(dice: _Dice, mean: float, peak: float, **supervisor: Any) -> cb.PulsedLoad:
    """A load that sleeps between bursts and draws about `mean`."""
    peak = _typed(max(peak, 4 * mean))
    periods = (0.1, 0.5, 1.0, 2.0, 5.0, 10.0, 30.0, 60.0, 300.0, 600.0, 900.0, 3600.0)
    sleep = _typed(mean * dice.uniform(0.05, 0.5))
    duty = (mean - sleep) / peak
    period = dice.pick(*([p for p in periods if 1e-3 <= p * duty <= 20.0] or [periods[-1]]))
    return cb.PulsedLoad(sleep, peak, _typed(period * duty), period, **supervisor)


def _load(dice: _Dice, mean: float, peak: float, volts: float, **supervisor: Any) -> object:
    """A system that draws about `mean` at `volts`. `supervisor` holds its `v_off`, `v_on` and `gate`."""
    mean = _typed(mean)
    kind = dice.pick("none", "current", "resistor", "power", "shift", "radio", "radio", "radio", "radio", "two")
    if kind == "none":
        return None
    if kind == "current":
        return cb.CurrentLoad(mean, **supervisor)
    if kind == "resistor":
        return cb.ResistorLoad(_typed(volts / mean), **supervisor)
    if kind == "power":
        supervisor.setdefault("v_off", _typed(volts / 2))
        return cb.PowerLoad(_typed(mean * volts), **supervisor)
    if kind == "shift":
        current = cb.Signal([0, 12 * HOUR, 18 * HOUR], [mean / 10, 3.7 * mean, mean / 10], period=DAY)
        return cb.CurrentLoad(current, **supervisor)
    if kind == "radio":
        return _radio(dice, mean, peak, **supervisor)
    return [_radio(dice, mean / 2, peak, **supervisor), _radio(dice, mean / 2, peak / 10, **supervisor)]


def _supervisor(dice: _Dice, low: float, high: float, cells: int = 1) -> dict[str, float]:
    """Brown-out thresholds: mostly with hysteresis, sometimes without, sometimes none."""
    v_off = _typed(cells * dice.uniform(low, high))
    with_hysteresis = {"v_off": v_off, "v_on": _typed(v_off + cells * dice.pick(0.05, 0.1, 0.2, 0.3))}
    return dice.pick(with_hysteresis, with_hysteresis, with_hysteresis, {"v_off": v_off}, {})


def _charged(
    dice: _Dice, i_charge: float, i_mean: float, v_reg: float, chemistry: str, cells: int = 1
) -> dict[str, Any]:
    """The `storage` and `load` of a charger that programs `i_charge` and can give `i_mean` on average."""
    kind = dice.pick(*["battery"] * 17, "none", "supercap", "supercap")
    storage: cb.Battery | cb.Capacitor | None = None
    if kind == "battery":
        storage = _battery(dice, i_charge * dice.decades(1, 8), chemistry, cells)
    elif kind == "supercap":
        storage = _supercap(dice, dice.pick(1.0, 5.0, 25.0, 100.0), v_reg)
    mean, peak = i_mean * dice.decades(0.005, 1.2), i_charge * dice.decades(0.05, 2)
    supervisor = _supervisor(dice, *_CUT_OFF[chemistry], cells)
    return {"storage": storage, "load": _load(dice, mean, peak, 0.9 * v_reg, **supervisor)}


def _duration(dice: _Dice, *, harvesting: bool) -> float:
    if harvesting:
        return dice.pick(6 * HOUR, DAY, 3 * DAY, 7 * DAY, 30 * DAY, 90 * DAY, YEAR, YEAR)
    return dice.pick(2 * HOUR, 4 * HOUR, 12 * HOUR, DAY, 3 * DAY, 7 * DAY, 30 * DAY, YEAR)


def _supplied(
    dice: _Dice, solar: bool, volts: float, v_mp: float, i_charge: float, v_reg: float
) -> tuple[dict[str, Any], float]:
    """A charger's source, ambient and duration, and the mean current that it can then give."""
    duration = _duration(dice, harvesting=solar)
    if solar:
        watts = i_charge * v_reg * dice.decades(0.5, 3)
        return _panel(dice, v_mp, watts, duration) | {"duration": duration}, 0.1 * min(watts / v_mp, i_charge)
    adapter = _adapter(dice, volts, dice.pick(0.5, 1.0, 1.5, 2.4, 3.0), duration)
    return _indoors(dice, adapter) | {"duration": duration}, 0.15 * i_charge


# The boards


def _bq25176m(dice: _Dice) -> _Board:
    chemistry, v_reg, r_vset = dice.pick(
        ("li-ion", 4.2, 27.4e3), ("nmc", 4.2, 27.4e3), ("li-ion", 4.05, 47.5e3), ("lifepo4", 3.6, 82.5e3)
    )
    i_charge = dice.decades(0.02, 0.8)
    device = cb.BQ25176M(r_iset=_e96(300 / i_charge), r_vset=r_vset, c_out=dice.pick(1e-6, 2.2e-6, 10e-6))
    volts, v_mp = dice.pick(5.0, 5.0, 5.0, 9.0, 12.0), dice.pick(5.0, 5.5, 6.0, 9.0)
    setting, i_mean = _supplied(dice, dice.chance(0.65), volts, v_mp, i_charge, v_reg)
    return device, setting | _charged(dice, i_charge, i_mean, v_reg, chemistry)


def _bq2405x(dice: _Dice, chip: Callable[..., cb.Device], ntc: cb.Thermistor) -> _Board:
    i_charge, solar = dice.decades(0.03, 0.95), dice.chance(0.25)
    device = chip(
        r_iset=_e96(540 / i_charge),
        r_pre_term=dice.pick(math.inf, 1e3, 2e3, 4.02e3),
        ntc=dice.pick(None, ntc, ntc),
        c_out=dice.pick(1e-6, 2.2e-6, 10e-6),
    )
    setting, i_mean = _supplied(dice, solar, dice.pick(4.75, 5.0, 5.0, 5.25), 5.0, i_charge, 4.2)
    if not solar and dice.chance(0.4):
        enumerated = cb.Signal([0, 2], ["float", "high"])
        setting["pins"] = {"dpdm": dice.pick("usb", "usb_pullup"), "iset2": dice.pick("float", enumerated)}
    return device, setting | _charged(dice, i_charge, i_mean, 4.2, dice.pick("li-ion", "nmc"))


def _bq25308(dice: _Dice) -> _Board:
    chemistry, v_reg, r_vset = dice.pick(
        ("li-ion", 4.2, 10e3), ("nmc", 4.2, 10e3), ("nmc", 4.15, 51e3), ("lifepo4", 3.6, math.inf)
    )
    i_charge, solar, volts = dice.decades(0.3, 3.0), dice.chance(0.3), dice.pick(5.0, 5.0, 9.0, 12.0, 15.0)
    device = cb.BQ25308(
        r_ichg=_e96(40e3 / i_charge),
        r_vset=r_vset,
        ntc=dice.pick(None, cb.NTC_103AT),
        power_path=dice.chance(0.2),
        inductance=1e-6 if volts < 6.2 and not solar else 2.2e-6,
    )
    setting, i_mean = _supplied(dice, solar, volts, dice.pick(6.0, 9.0, 12.0), i_charge, v_reg)
    return device, setting | _charged(dice, i_charge, i_mean, v_reg, chemistry)


def _bq24650(dice: _Dice) -> _Board:
    chemistry, cells, v_reg, v_mp = dice.pick(
        ("li-ion", 1, 4.2, 6.0),
        ("nmc", 1, 4.2, 18.0),
        ("nmc", 2, 8.4, 12.0),
        ("li-ion", 3, 12.6, 18.0),
        ("lifepo4", 4, 14.4, 18.0),
        ("lead-acid", 3, 6.9, 9.0),
        ("lead-acid", 6, 13.8, 18.0),
    )
    # The sense resistor with its filter, as in table 1 of the datasheet.
    r_sr, inductance, c_out = dice.pick(
        (0.08, 22e-6, 4.7e-6), (0.04, 15e-6, 10e-6), (0.02, 10e-6, 15e-6), (0.01, 6.8e-6, 20e-6)
    )
    v_mpp, i_charge = v_mp * dice.uniform(0.9, 1.0), 0.04 / r_sr
    device = cb.BQ24650(
        r_sr=r_sr,
        r1=100e3,
        r2=round(100e3 * (v_reg / 2.1 - 1), -3),
        r3=499e3,
        r4=_e96(499e3 / (v_mpp / 1.2 - 1)),
        ntc=dice.pick(None, cb.NTC_103AT),
        term_en=chemistry != "lead-acid",
        inductance=inductance,
        c_out=c_out,
    )
    setting, i_mean = _supplied(dice, dice.chance(0.85), 1.1 * v_mp, v_mp, i_charge, v_reg)
    return device, setting | _charged(dice, i_charge, i_mean, v_reg, chemistry, cells)


def _harvester(dice: _Dice, duration: float) -> tuple[dict[str, Any], float | None, float]:
    """A harvester's source and ambient, the MPPT ratio that suits it, and roughly the mean watts that it offers."""
    kind = dice.pick("indoor", "indoor", "indoor", "indoor", "panel", "panel", "teg", "teg", "supply")
    if kind == "indoor":
        v_oc, i_sc = dice.pick(1.2, 2.4, 2.5, 3.0), dice.decades(10e-6, 300e-6)
        lux = _room_light(dice, duration)
        cell = cb.IndoorCell(v_oc, i_sc, _typed(0.75 * v_oc), _typed(0.87 * i_sc), lux=lux)
        return _indoors(dice, cell), 0.75, 0.4 * v_oc * i_sc
    if kind == "panel":
        watts = dice.decades(0.005, 0.2)
        return _panel(dice, dice.pick(0.5, 1.0, 1.5, 2.0), watts, duration), 0.8, 0.08 * watts
    if kind == "teg":
        seebeck, ohms, volts = dice.between(0.02, 0.15), dice.decades(3, 300), dice.decades(0.25, 2.0)
        teg = cb.TEG(seebeck, ohms, _gradient(dice, _typed(volts / seebeck)))
        return _indoors(dice, teg), 0.5, min(0.1 * volts**2 / ohms, 0.02)
    volts, amperes = dice.pick(0.8, 1.2, 1.5), dice.decades(1e-4, 0.05)
    return _indoors(dice, cb.Supply(volts, _typed(volts / amperes / 2))), dice.pick(0.5, None), volts * amperes / 4


def _thresholds(dice: _Dice) -> tuple[str, float, float, float, float]:
    """The kind of a harvester's storage, and the overvoltage, undervoltage, falling and rising thresholds for it."""
    kind = dice.pick("li-ion", "li-ion", "li-ion", "lifepo4", "supercap", "supercap", "supercap", "ceramic", "none")
    v_ov, v_uv = {"li-ion": (4.15, 3.0), "lifepo4": (3.55, 2.5)}.get(kind) or (dice.pick(3.3, 3.6, 4.2, 5.0), 2.2)
    v_fall = v_uv + dice.uniform(0.2, 0.4)
    return kind, v_ov, v_uv, v_fall, v_fall + dice.uniform(0.1, 0.4)


def _dividers(ohms: float, vbias: float, v_ov: float, v_fall: float, v_rise: float) -> dict[str, Any]:
    """Those of overvoltage and VBAT_OK, each of about `ohms` in all."""
    r_ov1, r_ok1 = _e96(ohms * 1.5 * vbias / v_ov), _e96(ohms * vbias / v_rise)
    return {
        "r_ov1": r_ov1,
        "r_ov2": _e96(r_ov1 * (v_ov / (1.5 * vbias) - 1)),
        "r_ok1": r_ok1,
        "r_ok2": _e96(r_ok1 * (v_fall / vbias - 1)),
        "r_ok3": _e96(r_ok1 * (v_rise - v_fall) / vbias),
    }


def _harvested(dice: _Dice, kind: str, watts: float, v_ov: float) -> tuple[cb.Battery | cb.Capacitor | None, float]:
    """A harvester's storage, and the mean current of its loads."""
    mean = min(max(watts / 3 * dice.decades(0.03, 1.5), 5e-7), 2e-3)
    if kind == "supercap":
        return _supercap(dice, dice.pick(0.047, 0.1, 0.47, 1.0, 5.0), v_ov), mean
    if kind == "ceramic":
        return cb.Capacitor(dice.pick(100e-6, 470e-6, 2.2e-3), esr=0.05), mean
    return None if kind == "none" else _battery(dice, max(mean * dice.decades(100, 3000), 0.005), kind), mean


def _bq25504(dice: _Dice) -> _Board:
    duration = _duration(dice, harvesting=True)
    setting, ratio, watts = _harvester(dice, duration)
    kind, v_ov, v_uv, v_fall, v_rise = _thresholds(dice)
    r_uv1 = _e96(10e6 * 1.25 / v_uv)
    parts = _dividers(10e6, 1.25, v_ov, v_fall, v_rise)
    parts |= {"r_uv1": r_uv1, "r_uv2": _e96(r_uv1 * (v_uv / 1.25 - 1))}
    parts["c_stor"] = dice.pick(4.7e-6, 4.7e-6, 10e-6, 47e-6)
    if ratio is not None:
        parts |= {"r_oc1": _e96(20e6 * ratio), "r_oc2": _e96(20e6 * (1 - ratio))}

    storage, mean = _harvested(dice, kind, watts, v_ov)
    gate: dict[str, Any] = {"gate": "vbat_ok"}
    thresholds: dict[str, Any] = {"v_off": _typed(v_fall), "v_on": _typed(v_rise)}
    supervisor = dice.pick(gate, gate, gate | {"v_off": 1.8, "v_on": 1.9}, thresholds, thresholds)
    load = _load(dice, mean, dice.decades(2e-3, 0.04), 3.0, **supervisor)
    return cb.BQ25504(**parts), setting | {"storage": storage, "load": load, "duration": duration}


def _bq25570(dice: _Dice) -> _Board:
    """The loads mostly hang on the buck converter, which VBAT_OK mostly switches."""
    duration = _duration(dice, harvesting=True)
    setting, ratio, watts = _harvester(dice, duration)
    kind, v_ov, _, v_fall, v_rise = _thresholds(dice)
    v_out = min(dice.pick(1.8, 1.8, 1.8, 2.2, 2.5, 3.0, 3.3), v_ov - 0.3)
    r_out1 = _e96(13e6 * 1.21 / v_out)
    parts = _dividers(13e6, 1.21, v_ov, v_fall, v_rise)
    parts |= {"r_out1": r_out1, "r_out2": _e96(r_out1 * (v_out / 1.21 - 1))}
    parts |= {"c_stor": dice.pick(4.7e-6, 4.7e-6, 10e-6, 47e-6), "c_out": dice.pick(22e-6, 22e-6, 10e-6, 47e-6)}
    parts |= {"r_oc1": 15e6, "r_oc2": 4.99e6} if ratio == 0.75 else {"voc_samp": "vstor" if ratio == 0.8 else "gnd"}

    storage, mean = _harvested(dice, kind, watts, v_ov)
    on_rail: dict[str, Any] = {"rail": "vout"}
    reset = on_rail | {"v_off": 1.6, "v_on": 1.7}
    supervisor = dice.pick(on_rail, on_rail, reset, reset, {"gate": "vbat_ok"})
    load = _load(dice, mean, dice.decades(2e-3, 0.04), v_out, **supervisor)
    pins = {"vout_en": dice.pick("vbat_ok", "vbat_ok", "vbat_ok", "high")}
    return cb.BQ25570(**parts), setting | {"storage": storage, "load": load, "pins": pins, "duration": duration}


_BOARDS: dict[str, Callable[[_Dice], _Board]] = {
    "BQ24050": lambda dice: _bq2405x(dice, cb.BQ24050, cb.NTC_103AT),
    "BQ24052": lambda dice: _bq2405x(dice, cb.BQ24052, cb.Thermistor(100e3, 3540)),
    "BQ25176M": _bq25176m,
    "BQ25308": _bq25308,
    "BQ24650": _bq24650,
    "BQ25504": _bq25504,
    "BQ25570": _bq25570,
}

CHIPS = tuple(_BOARDS)


def realistic_circuit(chip: str, seed: int) -> Circuit:
    """A circuit around a device of the class named `chip`.

    Its inputs always hold `source`, `storage` and `load`, and may hold `temp_ambient` and `pins`.
    """
    if chip not in _BOARDS:
        raise ValueError(f"chip must be one of {', '.join(CHIPS)}; got {chip!r}")
    device, inputs = _BOARDS[chip](_Dice(f"{chip}/{seed}"))
    duration = inputs.pop("duration")
    return Circuit(device, inputs, duration)
