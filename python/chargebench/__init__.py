"""A virtual bench for battery-charger ICs. Not affiliated with Texas Instruments.

Quantities are plain floats in V, A, Ω, F, H, W, J and s, and temperatures are in °C. An array is a batch of
circuits, and a `Signal` is a value over time.
"""

import typing as _typing

from ._analysis.spec import Setpoints, SpecRow, SpecTable
from ._components.enclosure import Enclosure
from ._components.loads import AdaptiveLoad, CurrentLoad, Load, PowerLoad, PulsedLoad, ResistorLoad
from ._components.mosfet import Mosfet
from ._components.signal import Signal
from ._components.sources import TEG, IndoorCell, IVCurve, SolarPanel, Source, Supply
from ._components.storage import Battery, Capacitor, SourceMeter, Storage
from ._components.thermistor import NTC_103AT, Thermistor
from ._core import BQ24050, BQ24052, BQ24650, BQ25176M, BQ25308, BQ25504, BQ25570, Device, State, __version__
from ._enums import Fault, Limit, Mode
from ._errors import AccuracyWarning, InputError, SimulationError
from ._results.events import Event, Events
from ._results.reading import Losses, OperatingPoint, Reading
from ._results.result import Result
from ._results.stats import Stats
from ._results.summary import Summary
from ._results.waveform import Waveform

if _typing.TYPE_CHECKING:
    from . import sizing
    from ._analysis.explain import Explanation
    from ._analysis.findings import Finding, Findings
    from ._analysis.parts_table import PartsTable
    from ._analysis.tolerances import WorstCase
    from ._bench.battery_fit import BatteryFit
    from ._bench.circuit_fit import CircuitFit
    from ._bench.comparison import Comparison
    from ._bench.fit import Fit
    from ._bench.log import Log
    from ._circuit.circuit import Circuit
    from ._circuit.reading import load
    from ._circuit.sizing import Sizing
    from ._components.schedule import schedule
    from ._io import Weather, read_iv, read_ocv, read_signal, read_weather
    from ._io.log import read_log
    from ._results.by_part import EnergyLosses, LoadSummaries, LoadSummary
else:
    # These load on first use, since the readers alone would add a quarter to the time of the import.
    _HOMES = {
        "._analysis.explain": ("Explanation",),
        "._analysis.findings": ("Finding", "Findings"),
        "._analysis.parts_table": ("PartsTable",),
        "._analysis.tolerances": ("WorstCase",),
        "._bench.battery_fit": ("BatteryFit",),
        "._bench.circuit_fit": ("CircuitFit",),
        "._bench.comparison": ("Comparison",),
        "._bench.fit": ("Fit",),
        "._bench.log": ("Log",),
        "._circuit.circuit": ("Circuit",),
        "._circuit.reading": ("load",),
        "._circuit.sizing": ("Sizing",),
        "._components.schedule": ("schedule",),
        "._io": ("Weather", "read_iv", "read_ocv", "read_signal", "read_weather"),
        "._io.log": ("read_log",),
        "._results.by_part": ("EnergyLosses", "LoadSummaries", "LoadSummary"),
    }

    def __getattr__(name):
        if name not in __all__:
            raise AttributeError(f"module '{__name__}' has no attribute '{name}'")
        from importlib import import_module

        if name == "sizing":
            return import_module(".sizing", __name__)
        return getattr(import_module(next(home for home in _HOMES if name in _HOMES[home]), __name__), name)

    def __dir__():
        return sorted({*globals(), *__all__})


__all__ = [
    "BQ24050",
    "BQ24052",
    "BQ24650",
    "BQ25176M",
    "BQ25308",
    "BQ25504",
    "BQ25570",
    "NTC_103AT",
    "TEG",
    "AccuracyWarning",
    "AdaptiveLoad",
    "Battery",
    "BatteryFit",
    "Capacitor",
    "Circuit",
    "CircuitFit",
    "Comparison",
    "CurrentLoad",
    "Device",
    "Enclosure",
    "EnergyLosses",
    "Event",
    "Events",
    "Explanation",
    "Fault",
    "Finding",
    "Findings",
    "Fit",
    "IVCurve",
    "IndoorCell",
    "InputError",
    "Limit",
    "Load",
    "LoadSummaries",
    "LoadSummary",
    "Log",
    "Losses",
    "Mode",
    "Mosfet",
    "OperatingPoint",
    "PartsTable",
    "PowerLoad",
    "PulsedLoad",
    "Reading",
    "ResistorLoad",
    "Result",
    "Setpoints",
    "Signal",
    "SimulationError",
    "Sizing",
    "SolarPanel",
    "Source",
    "SourceMeter",
    "SpecRow",
    "SpecTable",
    "State",
    "Stats",
    "Storage",
    "Summary",
    "Supply",
    "Thermistor",
    "Waveform",
    "Weather",
    "WorstCase",
    "__version__",
    "load",
    "read_iv",
    "read_log",
    "read_ocv",
    "read_signal",
    "read_weather",
    "schedule",
    "sizing",
]

# Tracebacks and help() then show the names that users type.
for _error in (AccuracyWarning, InputError, SimulationError):
    _error.__module__ = __name__
