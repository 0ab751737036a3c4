"""What each fit starts from, and is drawn back to where its logs say little. All of it is assumed."""

from dataclasses import dataclass

# The states of charge at which a curve is fitted. They lie closer where it bends.
_OXIDE = (0, 0.005, 0.015, 0.03, 0.05, 0.075, 0.11, 0.16, 0.22, 0.3, 0.4, 0.5, 0.6, 0.7, 0.78, 0.85, 0.9, 0.94, 0.97)
_OXIDE_TOP = (0.99, 1)
_PHOSPHATE = (0, 0.004, 0.01, 0.02, 0.035, 0.055, 0.08, 0.11, 0.16, 0.23, 0.32, 0.45, 0.62, 0.75, 0.88, 0.94, 0.965)
_PHOSPHATE_TOP = (0.98, 0.989, 0.995, 1)
_LEAD = (0, 0.02, 0.05, 0.1, 0.2, 0.35, 0.5, 0.65, 0.8, 0.92, 1)


@dataclass(frozen=True)
class Prior:
    socs: tuple[float, ...]
    curve_like: str
    """The chemistry whose constant circuit has a curve of about the right shape."""
    ends: tuple[float, float]
    """The rest voltages of one cell when it is empty and full. They define its state of charge."""
    parameters: dict[str, float]
    fixed: tuple[str, ...] = ("empty_power",)
    """The parameters that the logs cannot show, which keep their assumed values."""
    stiffness: float = 1.0
    """How strongly the curve keeps its shape. A cell with many pulses would else bend it to match their resistance."""


_LITHIUM = {
    "r_series": 0.1,
    "r_polarisation": 0.05,
    "time_polarisation": 0.5,
    "v_tafel": 0.05,
    "time_diffusion": 100.0,
    "energy_series": 12e3,
    "energy_polarisation": 35e3,
    "energy_diffusion": 35e3,
    "empty_gain": 1.0,
    "empty_width": 0.04,
    "empty_power": 1.0,
    "charge_ratio": 1.0,
    "full_gain": 0.15,
    "full_width": 0.04,
    "gassing": 0.0,
}
_ENERGIES = ("energy_series", "energy_polarisation", "energy_diffusion")

PRIORS = {
    "nmc": Prior(
        _OXIDE + _OXIDE_TOP,
        "nmc",
        (2.5, 4.2),
        _LITHIUM | {"r_polarisation": 0.1, "energy_diffusion": 50e3, "empty_gain": 3},
    ),
    "nca": Prior(
        _OXIDE + _OXIDE_TOP,
        "nmc",
        (2.5, 4.2),
        _LITHIUM | {"r_series": 0.065, "v_tafel": 0.15, "time_diffusion": 200, "empty_gain": 0.1, "empty_power": 2},
        fixed=(),
        stiffness=1.6,
    ),
    "lifepo4": Prior(
        _PHOSPHATE + _PHOSPHATE_TOP,
        "lifepo4",
        (2.0, 3.6),
        _LITHIUM
        | {"r_series": 0.03, "r_polarisation": 0.01, "time_polarisation": 1, "v_tafel": 0.07, "time_diffusion": 40}
        | {"energy_polarisation": 60e3, "energy_diffusion": 70e3, "full_gain": 1.5, "full_width": 0.008},
    ),
    # Its logs are all discharges at 25 °C. The rest lies between the fits of the two other layered oxides.
    "li-ion": Prior(
        _OXIDE + _OXIDE_TOP,
        "li-ion",
        (3.0, 4.2),
        _LITHIUM
        | {"r_series": 0.045, "r_polarisation": 0.07, "time_polarisation": 20, "v_tafel": 0.1, "empty_gain": 0.5}
        | {"charge_ratio": 0.6},
        fixed=(*_ENERGIES, "empty_power", "charge_ratio", "full_gain", "full_width"),
    ),
    # Its logs are all at room temperature. The energies leave about 70 % of the capacity at C/20 and −20 °C, and the
    # diffusion about 60 % at 1C and 25 °C, as makers of small sealed batteries state.
    "lead-acid": Prior(
        _LEAD,
        "lead-acid",
        (1.885, 2.155),
        {"r_series": 0.07, "r_polarisation": 0.1, "time_polarisation": 300, "v_tafel": 0.3, "time_diffusion": 400}
        | {"energy_series": 10e3, "energy_polarisation": 20e3, "energy_diffusion": 45e3}
        | {
            "empty_gain": 0.4,
            "empty_width": 0.02,
            "empty_power": 1,
            "charge_ratio": 4,
            "full_gain": 0.6,
            "full_width": 0.03,
            "gassing": 3e-3,
        },
        fixed=(*_ENERGIES, "empty_power"),
    ),
}
