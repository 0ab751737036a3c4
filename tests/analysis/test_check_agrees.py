"""On realistic circuits, `check` flags each run that goes wrong, and finds no error in one that does its job."""

import os
import warnings

import pytest

import chargebench as cb
from realistic_circuits import CHIPS, realistic_circuit

LATCHED = cb.Fault.PRECHARGE_TIMER | cb.Fault.CHARGE_TIMER | cb.Fault.CURRENT_PIN | cb.Fault.VOLTAGE_PIN
RATINGS = {"input-voltage", "input-power", "junction-temperature", "part-temperature"}
MONTH = 31 * 86400
SEEDS = int(os.environ.get("CHARGEBENCH_SEEDS", "12"))


def disagreement(chip, seed):
    circuit = realistic_circuit(chip, seed)
    duration, storage = min(circuit.duration, MONTH), circuit.inputs["storage"]
    with warnings.catch_warnings(action="ignore"):
        result = circuit.simulate(duration=duration, record=("soc",))
    summary, findings = result.summary, circuit.device.check(**circuit.inputs, duration=duration)
    fell = 0 if storage is None else result.soc[0] - summary.soc_final
    has_latched = summary.first(LATCHED) >= 0
    if (fell > 0.1 and summary.energy_in > 0) or has_latched or summary.uptime < 1 - 1e-9:
        return None if any(it.severity != "note" for it in findings) else f"missed: {result.explain()}"
    has_charged = summary.charge_ah > 0 or summary.first(cb.Mode.DONE) >= 0
    errors = [it for it in findings if it.severity == "error" and it.code not in RATINGS]
    return f"invented: {errors}" if has_charged and errors else None


@pytest.mark.regression
@pytest.mark.parametrize("chip", CHIPS)
def test_check_agrees_with_the_run(chip):
    assert {seed: text for seed in range(SEEDS) if (text := disagreement(chip, seed))} == {}
