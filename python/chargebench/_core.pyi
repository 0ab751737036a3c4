from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, ClassVar, Literal, Self, TypeAlias, final

from typing_extensions import disjoint_base

from ._analysis.findings import Findings
from ._analysis.parts_table import PartsTable
from ._analysis.spec import Setpoints, SpecTable
from ._analysis.tolerances import WorstCase
from ._components.enclosure import Enclosure
from ._components.loads import Load
from ._components.mosfet import Mosfet
from ._components.sources import Source
from ._components.storage import SourceMeter, Storage
from ._components.thermistor import Thermistor
from ._enums import Fault, Limit, Mode
from ._errors import SimulationError
from ._parallel import Chunk, Executor
from ._results.reading import OperatingPoint, Reading
from ._results.result import Result
from ._results.summary import Summary
from ._results.waveform import Waveform
from ._types import Batched, Floats, Numbers, PartValues, Time, Varying, VaryingPart

__all__ = [
    "BQ24050",
    "BQ24052",
    "BQ24650",
    "BQ25176M",
    "BQ25308",
    "BQ25504",
    "BQ25570",
    "Device",
    "EventLog",
    "Part",
    "SignalCore",
    "State",
    "__version__",
    "cell_parameter_names",
    "equation",
    "source_offer",
    "suggest",
    "summary_layout",
    "table_103at",
]

__version__: str

_Source: TypeAlias = Source | Varying
_Storage: TypeAlias = Storage | Varying | None
_Load: TypeAlias = Load | SourceMeter | Varying
_Loads: TypeAlias = _Load | Sequence[_Load] | None
_Pins: TypeAlias = Mapping[str, Varying] | None

@final
class State:
    @property
    def time(self) -> float: ...

@disjoint_base
class Device:
    def simulate(
        self,
        source: _Source,
        storage: _Storage,
        load: _Loads = None,
        *,
        duration: Time | None = None,
        dt: Time | None = None,
        temp_ambient: Varying = 25.0,
        temp_battery: Varying | None = None,
        pins: _Pins = None,
        enclosure: Enclosure | None = None,
        warm_start: bool = False,
        until: Mode | Limit | Fault | Sequence[Mode | Limit | Fault] | None = None,
        record: Iterable[str] | None = None,
        samples: Literal["instant", "mean"] = "instant",
        max_events: int | None = None,
        resolve: bool = False,
        max_steps: int | None = None,
        errors: Literal["raise", "nan"] = "raise",
        initial: State | None = None,
        threads: int | None = None,
        executor: Executor | None = None,
        progress: bool | None = None,
        memory_limit: float | None = None,
    ) -> Result: ...
    def _simulate_chunk(
        self,
        start: int,
        stop: int,
        report: Callable[[float], None] | None,
        *,
        source: _Source,
        storage: _Storage,
        load: _Loads,
        temp_ambient: Varying,
        temp_battery: Varying | None,
        pins: _Pins,
        enclosure: Enclosure | None,
        options: dict[str, Any],
        record: Iterable[str],
        initial: State | None,
        threads: int | None,
    ) -> Chunk: ...
    def step(
        self,
        source: _Source,
        storage: _Storage,
        load: _Loads = None,
        *,
        dt: Time,
        temp_ambient: Varying = 25.0,
        temp_battery: Varying | None = None,
        pins: _Pins = None,
        enclosure: Enclosure | None = None,
        resolve: bool = False,
        threads: int | None = None,
        memory_limit: float | None = None,
    ) -> Reading: ...
    def operating_point(
        self,
        source: _Source,
        storage: _Storage,
        load: _Loads = None,
        *,
        temp_ambient: Varying = 25.0,
        temp_battery: Varying | None = None,
        pins: _Pins = None,
        enclosure: Enclosure | None = None,
        threads: int | None = None,
        memory_limit: float | None = None,
    ) -> OperatingPoint: ...
    def check(
        self,
        source: _Source | None = None,
        storage: _Storage = None,
        load: _Loads = None,
        *,
        duration: Time | None = None,
        temp_ambient: Varying = 25.0,
        temp_battery: Varying | None = None,
        pins: _Pins = None,
        enclosure: Enclosure | None = None,
        warm_start: bool = False,
        ignore: str | Iterable[str] | None = None,
        expect: Mapping[str, Numbers] | None = None,
    ) -> Findings: ...
    def _review(
        self,
        parts: tuple[_Source, _Storage, _Loads],
        conditions: Sequence[Any],
        has_source: bool,
        duration: float,
        observed: Floats,
    ) -> list[tuple[Any, ...]]: ...
    @property
    def _corner(self) -> list[list[str]]: ...
    @property
    def parts(self) -> PartsTable: ...
    def _repr_html_(self) -> str: ...
    def worst_case(self, tolerance: float = 0.01) -> WorstCase: ...
    def sample(self, n: int, seed: int | None = None, tolerance: float = 0.01) -> Self: ...
    def _spread(self) -> dict[str, Any]: ...
    def _words(self, state: State, index: int) -> dict[str, Any]: ...
    def _failure(self, state: State, index: int) -> SimulationError | None: ...
    def waveform(
        self,
        source: _Source,
        storage: _Storage,
        load: _Loads = None,
        *,
        temp_ambient: Varying = 25.0,
        temp_battery: Varying | None = None,
        pins: _Pins = None,
        enclosure: Enclosure | None = None,
        threads: int | None = None,
        memory_limit: float | None = None,
    ) -> Waveform: ...
    def reset(self) -> None: ...
    def replace(self, **changes: Any) -> Self: ...
    def _shape_with(self, parts: tuple[_Source, _Storage, _Loads], conditions: Sequence[Any]) -> list[int]: ...
    @property
    def _arguments(self) -> dict[str, Any]: ...
    @property
    def _loss_parts(self) -> list[str]: ...
    @property
    def summary(self) -> Summary | None: ...
    @property
    def events(self) -> Any: ...
    def __eq__(self, value: object, /) -> bool: ...
    def __hash__(self) -> int: ...
    @property
    def state(self) -> State | None: ...
    @property
    def setpoints(self) -> Setpoints: ...
    @property
    def shape(self) -> tuple[int, ...]: ...
    def __getattribute__(self, name: str, /) -> Any: ...
    def __getnewargs_ex__(self) -> tuple[tuple[()], dict[str, Any]]: ...

@final
class BQ25176M(Device):
    SPEC: ClassVar[SpecTable]
    @classmethod
    def design(cls, *, series: str = "E96", **targets: Any) -> Self: ...
    def __new__(
        cls,
        *,
        r_iset: VaryingPart,
        r_vset: VaryingPart,
        c_out: PartValues = 1e-6,
        theta_ja: Numbers | None = None,
        spec: Mapping[str, PartValues] | None = None,
    ) -> Self: ...

@final
class BQ24050(Device):
    SPEC: ClassVar[SpecTable]
    @classmethod
    def design(cls, *, series: str = "E96", **targets: Any) -> Self: ...
    def __new__(
        cls,
        *,
        r_iset: VaryingPart,
        r_pre_term: VaryingPart | None = None,
        ntc: Thermistor | None = None,
        r_ts: PartValues | None = None,
        c_out: PartValues = 1e-6,
        theta_ja: Numbers | None = None,
        spec: Mapping[str, PartValues] | None = None,
    ) -> Self: ...

@final
class BQ24052(Device):
    SPEC: ClassVar[SpecTable]
    @classmethod
    def design(cls, *, series: str = "E96", **targets: Any) -> Self: ...
    def __new__(
        cls,
        *,
        r_iset: VaryingPart,
        r_pre_term: VaryingPart | None = None,
        ntc: Thermistor | None = None,
        r_ts: PartValues | None = None,
        c_out: PartValues = 1e-6,
        theta_ja: Numbers | None = None,
        spec: Mapping[str, PartValues] | None = None,
    ) -> Self: ...

@final
class BQ25308(Device):
    SPEC: ClassVar[SpecTable]
    @classmethod
    def design(cls, *, series: str = "E96", **targets: Any) -> Self: ...
    def __new__(
        cls,
        *,
        r_ichg: VaryingPart,
        r_vset: VaryingPart,
        rt1: PartValues | None = None,
        rt2: PartValues | None = None,
        ntc: Thermistor | None = None,
        pol: Literal["float", "high", "low"] = "float",
        power_path: Numbers = False,
        inductance: PartValues = 2.2e-6,
        r_inductor: PartValues | None = None,
        c_out: PartValues = 10e-6,
        theta_ja: Numbers | None = None,
        spec: Mapping[str, PartValues] | None = None,
    ) -> Self: ...

@final
class BQ24650(Device):
    SPEC: ClassVar[SpecTable]
    @classmethod
    def design(cls, *, series: str = "E96", **targets: Any) -> Self: ...
    def __new__(
        cls,
        *,
        r_sr: PartValues,
        r1: PartValues,
        r2: PartValues,
        r3: VaryingPart,
        r4: VaryingPart,
        r_set: PartValues | None = None,
        rt1: PartValues | None = None,
        rt2: PartValues | None = None,
        ntc: Thermistor | None = None,
        term_en: Numbers = True,
        r_absorb: PartValues | None = None,
        inductance: PartValues = 10e-6,
        r_inductor: PartValues | None = None,
        c_out: PartValues = 15e-6,
        high_fet: Mosfet | None = None,
        low_fet: Mosfet | None = None,
        v_diode: Numbers | None = None,
        theta_ja: Numbers | None = None,
        theta_fet: Numbers | None = None,
        theta_diode: Numbers | None = None,
        theta_inductor: Numbers | None = None,
        spec: Mapping[str, PartValues] | None = None,
    ) -> Self: ...

@final
class BQ25504(Device):
    SPEC: ClassVar[SpecTable]
    @classmethod
    def design(cls, *, series: str = "E96", **targets: Any) -> Self: ...
    def __new__(
        cls,
        *,
        r_ov1: PartValues,
        r_ov2: PartValues,
        r_uv1: PartValues | None = None,
        r_uv2: PartValues | None = None,
        r_ok1: PartValues | None = None,
        r_ok2: PartValues | None = None,
        r_ok3: PartValues | None = None,
        r_oc1: PartValues | None = None,
        r_oc2: PartValues | None = None,
        v_ref: Varying = 0.0,
        ot_prog: str = "low",
        c_stor: PartValues = 4.7e-6,
        c_in: PartValues = 4.7e-6,
        c_ref: PartValues = 10e-9,
        inductance: PartValues = 22e-6,
        theta_ja: Numbers | None = None,
        spec: Mapping[str, PartValues] | None = None,
    ) -> Self: ...

@final
class BQ25570(Device):
    SPEC: ClassVar[SpecTable]
    @classmethod
    def design(cls, *, series: str = "E96", **targets: Any) -> Self: ...
    def __new__(
        cls,
        *,
        r_ov1: PartValues,
        r_ov2: PartValues,
        r_out1: PartValues | None = None,
        r_out2: PartValues | None = None,
        r_ok1: PartValues | None = None,
        r_ok2: PartValues | None = None,
        r_ok3: PartValues | None = None,
        voc_samp: str = "vstor",
        r_oc1: PartValues | None = None,
        r_oc2: PartValues | None = None,
        c_stor: PartValues = 4.7e-6,
        c_in: PartValues = 4.7e-6,
        c_out: PartValues = 22e-6,
        c_ref: PartValues = 10e-9,
        inductance: PartValues = 22e-6,
        inductance_buck: PartValues = 10e-6,
        theta_ja: Numbers | None = None,
        spec: Mapping[str, PartValues] | None = None,
    ) -> Self: ...

@final
class SignalCore:
    def __new__(
        cls,
        time: Floats,
        values: Floats,
        linear: bool,
        period: float | None,
        first_repeated: int | None,
        is_record: bool,
        date: tuple[float, bool] | None,
    ) -> Self: ...
    def at(self, times: Floats) -> Floats: ...

@final
class Part:
    def __new__(
        cls,
        kind: str,
        arguments: dict[str, Any],
        table: tuple[list[float], list[float]] | None = None,
        label: str | None = None,
    ) -> Self: ...
    @staticmethod
    def adaptive(levels: Sequence[Part]) -> Part: ...
    def current(self, v: Numbers, time: float) -> Batched: ...
    def resistance(self, temp: Numbers) -> Batched: ...
    def temperature(self, resistance: PartValues) -> Batched: ...
    def battery(self) -> dict[str, Any]: ...
    def cycle(self, time: Floats, current: Floats, temp: Floats, v_limit: float) -> tuple[Floats, Floats]: ...

@final
class EventLog:
    def rows(self) -> list[list[tuple[float, int, int, int, bool, str, int, float]]]: ...

def cell_parameter_names() -> list[str]: ...
def equation(name: str, keywords: Mapping[str, Any]) -> Batched: ...
def suggest(name: str, accepted: Sequence[str]) -> str: ...
def table_103at() -> tuple[list[float], list[float]]: ...
def summary_layout() -> tuple[list[str], int, list[str], list[str]]: ...
def source_offer(source: _Source, duration: float) -> dict[str, Batched]: ...
