"""What physics demands of any run from power-up, whichever way it was solved.

Every bound comes from the circuit's inputs and the chip's datasheet values. Each check yields a sentence for each
violation, which starts with the kind of violation and a colon.
"""

import math

import numpy as np

import chargebench as cb
from bench import ledger, ledger_error

HARVESTERS = (cb.BQ25504, cb.BQ25570)
LEDGER_TOLERANCE = 1e-6
"""The ledger closes to this share of its largest term."""
AVAILABLE_TOLERANCE = 1e-3
"""The energy taken and the energy available are separate integrals, so they may cross by this share."""
NO_ENERGY = 1e-12
"""Differences below this many joules are rounding errors."""
VOLTAGE_TOLERANCE = 0.01
"""Voltage extremes are guaranteed to this share."""
JUNCTION_TOLERANCE = 0.5
"""A thermal shutdown needs a reported junction temperature within this many kelvin of its threshold."""
THERMISTOR_MARGIN = 5.0
"""A charge starts only inside a window that is up to this many kelvin narrower than the setpoints, at each end."""
BOOST_CURRENT = 0.3
"""A harvester's inductor never carries more than this many amperes."""


def bookkeeping(result):
    """The ledger closes, nothing is NaN, and the source gives no more than it has. This holds for windows too."""
    summary = result.summary
    if nans := [name for name, value in summary.items() if math.isnan(value)]:
        yield f"nan: the summary's {', '.join(nans)} is NaN"
    if nans := [name for name in result.channels if not np.isfinite(result[name]).all()]:
        yield f"nan: the channel {', '.join(nans)} is not finite"
    if ledger_error(summary) > LEDGER_TOLERANCE:
        yield f"ledger: it is open by {ledger_error(summary):.2g} of {max(map(abs, ledger(summary))):.4g} J"
    if summary.energy_in > summary.energy_available * (1 + AVAILABLE_TOLERANCE) + NO_ENERGY:
        yield f"ledger: energy_in is {summary.energy_in:.6g} J, of {summary.energy_available:.6g} J available"


def overcharge(circuit, summary):
    """The battery pin stays below the regulation voltage, unless something other than the charger lifts it."""
    device, storage = circuit.device, circuit.inputs["storage"]
    ceiling = _regulation_voltage(device)
    if isinstance(device, HARVESTERS):
        ceiling += _overshoot(device, storage)
    if isinstance(device, cb.BQ24650) and not _stays_connected(storage) and summary.time_in(cb.Fault.PRECHARGE_TIMER):
        # The chip then sources a fixed current, which lifts a bare output to overvoltage within one deglitch.
        ceiling *= _spec(device, "v_ov_rise")
    if storage is not None:
        # This is the starting voltage of a battery or a capacitor, and the forced voltage of a meter.
        ceiling = max(ceiling, _values(storage.voltage).max())
    if summary.v_bat_max <= ceiling * (1 + VOLTAGE_TOLERANCE):
        return
    if isinstance(device, HARVESTERS):
        through_diode = summary.v_bat_max * (1 - VOLTAGE_TOLERANCE) + _spec(device, "v_body")
        if _source_reaches(circuit, through_diode):
            return
    yield f"overcharge: v_bat_max is {summary.v_bat_max:.4g} V, and nothing drives it above {ceiling:.4g} V"


def faults_without_cause(circuit, summary):
    """Faults that have no entry in `_CAUSES` are checked only by the comparison with `resolve=True`."""
    for fault, missing_cause in _CAUSES.items():
        if not math.isnan(summary.first(fault)) and (reason := missing_cause(circuit, summary)):
            yield f"cause: {fault} appears at {summary.first(fault):.6g} s, but {reason}"


# Each of the following functions says why its fault cannot have happened, or returns None if it can.


def _input_overvoltage(circuit, _summary):
    if isinstance(circuit.device, HARVESTERS):
        # It has no fixed threshold: it compares its input with VSTOR.
        return None
    threshold = _spec(circuit.device, "v_ovp", "v_in_ov", "v_vbus_ovp_rise", "v_acov")
    if not _source_reaches(circuit, threshold * (1 - VOLTAGE_TOLERANCE)):
        return f"the source never reaches {threshold:.4g} V"
    return None


def _battery_overvoltage(circuit, summary):
    ratio = _spec(circuit.device, "v_out_ovp", "v_bat_ovp_rise", "v_ov_rise")
    threshold = ratio * _regulation_voltage(circuit.device)
    if summary.v_bat_max < threshold * (1 - VOLTAGE_TOLERANCE):
        return f"v_bat_max is {summary.v_bat_max:.4g} V and the threshold {threshold:.4g} V"
    return None


def _cold(circuit, _summary):
    if _ts_is_driven(circuit) or not _stays_connected(circuit.inputs["storage"]):
        # The thermistor leaves with the battery, and an open thermistor reads as cold.
        return None
    coldest, threshold = _battery_temperatures(circuit).min(), circuit.device.setpoints.get("temp_cold", -math.inf)
    if coldest > threshold + THERMISTOR_MARGIN:
        return f"the battery is never below {coldest:.3g} °C and the threshold is {threshold:.3g} °C"
    return None


def _hot(circuit, _summary):
    hottest, threshold = _battery_temperatures(circuit).max(), circuit.device.setpoints.get("temp_hot", math.inf)
    if hottest < threshold - THERMISTOR_MARGIN and not _ts_is_driven(circuit):
        return f"the battery is never above {hottest:.3g} °C and the threshold is {threshold:.3g} °C"
    return None


def _thermal_shutdown(circuit, summary):
    device = circuit.device
    if isinstance(device, cb.BQ25504):
        threshold = _spec(device, "tsd_protl" if device.ot_prog == "low" else "tsd_proth")
    else:
        threshold = _spec(device, "t_shut", "t_j_off", "t_temp_sd")
    if summary.temp_junction_max < threshold - JUNCTION_TOLERANCE:
        return f"temp_junction_max is {summary.temp_junction_max:.4g} °C and the threshold {threshold:.4g} °C"
    return None


def _precharge_timer(circuit, summary):
    return _timer(summary.first(cb.Fault.PRECHARGE_TIMER), _spec(circuit.device, "t_prechg", "t_safety_pre"))


def _charge_timer(circuit, summary):
    return _timer(summary.first(cb.Fault.CHARGE_TIMER), _spec(circuit.device, "t_maxch", "t_safety_fast"))


def _timer(expiry, length):
    return f"the timer runs for {length:.6g} s" if expiry < length * (1 - 1e-9) else None


_CAUSES = {
    cb.Fault.INPUT_OVERVOLTAGE: _input_overvoltage,
    cb.Fault.BATTERY_OVERVOLTAGE: _battery_overvoltage,
    cb.Fault.COLD: _cold,
    cb.Fault.HOT: _hot,
    cb.Fault.THERMAL_SHUTDOWN: _thermal_shutdown,
    cb.Fault.PRECHARGE_TIMER: _precharge_timer,
    cb.Fault.CHARGE_TIMER: _charge_timer,
}


def _spec(device, *keys):
    """The value under whichever of `keys` this chip uses. A chip that has no such threshold gets an infinite one."""
    return next((device.spec.get(key, device.SPEC[key].typ) for key in keys if key in device.SPEC), math.inf)


def _values(quantity):
    return np.asarray(quantity.values if isinstance(quantity, cb.Signal) else [quantity])


def _regulation_voltage(device):
    return device.setpoints.v_ov if isinstance(device, HARVESTERS) else device.setpoints.v_reg


def _overshoot(device, storage):
    """How far a harvester can lift its output during the delay of its overvoltage comparator."""
    charge = BOOST_CURRENT * _spec(device, "t_ov_dgl")
    on_c_stor_alone = charge / device.c_stor
    if isinstance(storage, cb.Battery) and _stays_connected(storage):
        return min(on_c_stor_alone, BOOST_CURRENT * storage.r0)
    if isinstance(storage, cb.Capacitor) and _stays_connected(storage):
        return min(on_c_stor_alone, BOOST_CURRENT * storage.esr + charge / storage.capacitance)
    return on_c_stor_alone


def _stays_connected(storage):
    return storage is not None and _values(storage.connected).all()


def _ts_is_driven(circuit):
    return "ts" in (circuit.inputs.get("pins") or {})


def _battery_temperatures(circuit):
    return _values(circuit.inputs.get("temp_battery", circuit.inputs.get("temp_ambient", 25.0)))


def _source_reaches(circuit, volts):
    """Whether the source's open-circuit voltage is ever above `volts`."""
    source = circuit.inputs["source"]
    if not isinstance(source, cb.Source):
        return _values(source).max() > volts
    if isinstance(source, cb.Supply):
        return _values(source.voltage).max() > volts
    # The voltage is monotonic in each of these arguments, so no time is better than a combination of their extremes.
    sources = [source]
    for name in ("irradiance", "temp_cell", "lux", "delta_t", "scale"):
        if isinstance(signal := getattr(source, name, None), cb.Signal):
            extremes = np.min(signal.values), np.max(signal.values)
            sources = [each.replace(**{name: value}) for each in sources for value in extremes]
    return any(each.current(volts) > 0 for each in sources)
