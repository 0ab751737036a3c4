"""Boards with one hidden change each, and their noisy logs."""

from dataclasses import dataclass

import numpy as np

import chargebench as cb

STEP = 10.0
VOLTS_NOISE, CURRENT_NOISE = 2e-3, 5e-3
CHIPS = ("BQ24050", "BQ24052", "BQ25176M", "BQ25308", "BQ24650", "BQ25504")
# Only the ratio of a divider shows in a log, so either of its resistors is the right answer.
PARTNERS = {"device.r2": "device.r1", "device.r_ov2": "device.r_ov1"}


def logged(circuit, seed=0, channels=("v_bat", "i_bat"), rest=0, dt=STEP):
    """With noise, after `rest` rows in which the supply is not yet plugged in."""
    random, result = np.random.default_rng(seed), circuit.simulate(dt=dt)
    columns = {}
    for name in channels:
        values = np.append(np.full(rest, result[name][0] if name == "v_bat" else 0.0), result[name])
        noise = random.standard_normal(len(values))
        columns[name] = values + VOLTS_NOISE * noise if name[0] == "v" else values * (1 + CURRENT_NOISE * noise)
    return cb.Log(dt * np.arange(rest + len(result.time)), **columns)


@dataclass(frozen=True)
class Board:
    circuit: cb.Circuit
    path: str
    value: float
    log: cb.Log

    def is_named_by(self, suspects):
        if not suspects:
            return False
        path, value = suspects[0]
        if path == PARTNERS.get(self.path):
            own, other = (getattr(self.circuit.device, it.partition(".")[2]) for it in (self.path, path))
            path, value = self.path, own * other / value
        return path == self.path and abs(value / self.value - 1) <= 0.03


def nominal(chip, random):
    """A circuit that charges to the end, and the changes that would show in its log."""

    def off(least, most):
        return (1 + random.uniform(least, most)) ** random.choice([-1, 1])

    if chip == "BQ25504":
        device = cb.BQ25504(r_ov1="4M42", r_ov2="5M49", r_oc1="10M", r_oc2="10M")
        farads, kelvins = random.uniform(0.5, 1.5), random.uniform(15, 25)
        storage = cb.Capacitor(farads, voltage=random.uniform(2.4, 3.2))
        circuit = cb.Circuit(device, cb.TEG(0.05, 100, kelvins), storage, duration=5000 * farads)
        changes = {"device.r_ov2": 5.49e6 * off(0.04, 0.1), "storage.capacitance": farads * off(0.08, 0.4)}
        return circuit, changes | {"source.delta_t": kelvins * off(0.05, 0.2), "load": random.uniform(3e-5, 1.5e-4)}

    is_linear = chip in CHIPS[:3]
    amperes = random.uniform(0.15, 0.7) if is_linear else random.uniform(0.8, 2.5)
    chemistry, cells, volts = str(random.choice(["li-ion", "nmc", "nca"])), 1, 5.0
    if chip == "BQ25176M":
        is_phosphate = random.random() < 0.25
        chemistry = "lifepo4" if is_phosphate else chemistry
        device = cb.BQ25176M.design(i_charge=amperes, v_reg=3.6 if is_phosphate else 4.2)
        resistor, voltage = "r_iset", "v_reg_acc"
    elif chip == "BQ25308":
        device, resistor, voltage = cb.BQ25308(r_ichg=4e4 / amperes, r_vset="10k"), "r_ichg", "v_batreg_acc"
    elif chip == "BQ24650":
        device = cb.BQ24650(r_sr=0.04 / amperes, r1="100k", r2="500k", r3="400k", r4="36k")
        resistor, voltage, cells, volts = "r_sr", "v_reg", 3, 19.0
    else:
        device, resistor, voltage = getattr(cb, chip)(r_iset=540 / amperes, r_pre_term="2k"), "r_iset", "v_out_reg"
    capacity = amperes / random.uniform(0.4, 1.0)
    battery = cb.Battery(capacity, chemistry, soc=random.uniform(0.05, 0.4), cells=cells)
    circuit = cb.Circuit(device, cb.Supply(volts, 0.05), battery, duration=round(600 * capacity / amperes) * STEP)
    row = device.SPEC[voltage]
    changes = {
        f"device.{resistor}": getattr(device, resistor) * off(0.03, 0.3),
        f"device.spec.{voltage}": row.typ + random.uniform(0.5, 0.95) * (random.choice([row.min, row.max]) - row.typ),
        "storage.capacity_ah": capacity * off(0.05, 0.4),
        "storage.r0": battery.r0 * random.uniform(1.5, 4),
        "load": amperes * random.uniform(0.02, 0.2),
        "source.current_limit": amperes * random.uniform(0.5, 0.85) * (1 if is_linear else 3.7 * cells / volts),
        "source.resistance": random.uniform(1.0, 2.0) / amperes * (1 if cells == 1 else 7),
    }
    if is_linear:
        changes["device.theta_ja"] = random.uniform(110, 160) / amperes
    if chip in CHIPS[:2]:
        changes["device.r_pre_term"] = 2e3 * random.uniform(1.3, 3)
    if chip == "BQ24650":
        changes["device.r2"] = 5e5 / random.uniform(1.015, 1.04)
    return circuit, changes


def board(seed, is_changed=True, channels=("v_bat", "i_bat")):
    random = np.random.default_rng(seed)
    circuit, changes = nominal(CHIPS[seed % len(CHIPS)], random)
    path = str(random.choice(list(changes)))
    real = circuit.replace({path: changes[path]}) if is_changed else circuit
    # The circuit does not know the board's initial charge.
    start = {"storage.soc": 0.5} if isinstance(circuit.storage, cb.Battery) else {"storage.voltage": 2.0}
    log = logged(real, seed, channels, rest=int(random.choice([0, 30])))
    return Board(circuit.replace(start), path, float(changes[path]), log)
