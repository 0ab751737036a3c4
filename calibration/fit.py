"""Fits one cell's curve and parameters to its figures and to the voltages of its logs, by least squares."""

from dataclasses import dataclass
from typing import cast

import numpy as np
from scipy.optimize import least_squares

import chargebench as cb
from chargebench._bench.cell_model import MAX_FACTOR, bent_curve, plausible_factors
from chargebench._components.storage import Chemistry

from .experiments import Cell, Figure, Floats, Log
from .prediction import Model, predict, trace
from .priors import PRIORS

# The relative error that a figure of each kind may have. The fit weighs its misses by it.
_LIMITS = {
    "nmc": {"time_cc": 0.03, "taper": 0.15, "charge": 0.03, "discharge": 0.06},
    "lifepo4": {"time_cc": 0.06, "taper": 0.3, "charge": 0.04, "discharge": 0.04},
    "nca": {"time_cc": 0.05, "taper": 0.15, "charge": 0.03, "discharge": 0.05},
    "li-ion": {"discharge": 0.04},
    "lead-acid": {"time_cc": 0.1, "absorption": 0.2, "charge": 0.06, "discharge": 0.15},
}
_RESISTANCE_LIMIT = 0.25
# Below this rest voltage, a pulse's resistance doubles within a few percent of the charge, and its limit is twice that.
_NEARLY_EMPTY = 3.46
_FROZEN_LIFEPO4_LIMIT = 0.1

# A voltage that is off by more than this counts only with the logarithm. The ends of a discharge would else decide all.
_TYPICAL_MISS = 0.02
# The weights of one log's voltages, of a parameter's way from its prior, and of a bend that is added to the curve.
_LOG_WEIGHT, _PRIOR_WEIGHT, _BEND_WEIGHT = 5.0, 1.0, 3.0
# The fit is repeated with ever more weight on the figures that are near their limits.
_SHARPNESSES = (0.0, 1.0, 10.0)


@dataclass(frozen=True)
class Fitted:
    socs: Floats
    volts: Floats
    parameters: dict[str, float]

    def model(self, cell: Cell) -> Model:
        shape = {"ocv": (self.socs, self.volts), "parameters": self.parameters}
        return lambda voltage: cb.Battery(cell.capacity_ah, cell.chemistry, voltage=voltage, cells=cell.cells, **shape)  # type: ignore[arg-type]


def limit(figure: Figure) -> float:
    if figure.kind == "resistance":
        return _RESISTANCE_LIMIT if figure.v_start > _NEARLY_EMPTY else 2 * _RESISTANCE_LIMIT
    if (figure.chemistry, figure.kind) == ("lifepo4", "discharge") and figure.temp < 0:
        return _FROZEN_LIFEPO4_LIMIT
    return _LIMITS[figure.chemistry][figure.kind]


def fit(cell: Cell, logs: list[Log], figures: list[Figure]) -> Fitted:
    """It sees only the logs and the figures that are not held out."""
    prior = PRIORS[cell.chemistry]
    logs, figures = [log for log in logs if log.is_fitted], [figure for figure in figures if figure.is_fitted]
    free = [name for name, value in prior.parameters.items() if value and name not in prior.fixed]
    socs = np.array(prior.socs, dtype=float)
    rises = np.diff(np.interp(socs, *cb.Battery(1, cast(Chemistry, prior.curve_like), rc=[]).ocv))
    measured, limits = np.array([figure.value for figure in figures]), np.array([limit(figure) for figure in figures])

    # The unknowns are logarithms of factors, on each free parameter and then on each rise of the curve.
    def unpack(unknowns: Floats) -> Fitted:
        factors = np.exp(unknowns)
        fitted = {name: prior.parameters[name] * factor for name, factor in zip(free, factors, strict=False)}
        return Fitted(socs, bent_curve(rises, factors[len(free) :], prior.ends), prior.parameters | fitted)

    def residuals(unknowns: Floats, sharpness: float) -> Floats:
        model = unpack(unknowns).model(cell)
        misses = (predict(model, cell, figures) / measured - 1) / limits
        # A figure near its limit counts far more than one well within. The many pulses of one table count less.
        weights = np.array([0.3 if figure.log.startswith("table") else 1.0 for figure in figures])
        by_figures = misses * (weights + sharpness * np.minimum(misses**6, misses**2))
        by_logs = [_LOG_WEIGHT * _voltage_misses(model, cell, log) for log in logs]
        return np.concatenate(
            [
                by_figures,
                *by_logs,
                _PRIOR_WEIGHT * unknowns,
                prior.stiffness * _BEND_WEIGHT * np.diff(unknowns[len(free) :]),
            ]
        )

    def jacobian(unknowns: Floats, sharpness: float) -> Floats:
        # The step is wide, since a figure moves in small stairs as the cycler's rows pass the curve's points.
        step, start = 2e-3, residuals(unknowns, sharpness)
        return np.array(
            [(residuals(unknowns + step * unit, sharpness) - start) / step for unit in np.eye(len(unknowns))]
        ).T

    unknowns = np.zeros(len(free) + len(rises))
    ranges = [plausible_factors(name, prior.parameters[name]) for name in free]
    ranges += [(1 / MAX_FACTOR, MAX_FACTOR)] * len(rises)
    for sharpness in _SHARPNESSES:
        unknowns = least_squares(residuals, unknowns, jacobian, bounds=np.log(ranges).T, ftol=2e-4, args=(sharpness,)).x
    return unpack(unknowns)


def _voltage_misses(model: Model, cell: Cell, log: Log) -> Floats:
    """For one cell, with a root mean square that is about 1 at the typical miss."""
    misses = (trace(model, cell, log) - log.voltage) / cell.cells
    if cell.chemistry == "lead-acid":
        # Once the charger holds its voltage, the logged current is too noisy to drive a model with.
        misses = misses * np.cumprod(log.voltage < cell.v_charge - 0.4)
    rows = (
        np.arange(0, len(misses), 2)
        if log.is_dynamic()
        else log.time.searchsorted(np.linspace(float(log.time[0]), float(log.time[-1]), 150))
    )
    return np.arcsinh(misses[rows] / _TYPICAL_MISS) / np.sqrt(len(rows))  # type: ignore[no-any-return]
