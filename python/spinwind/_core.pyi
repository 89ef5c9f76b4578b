from collections.abc import Callable, Sequence
from typing import Any, Self, TypeAlias, TypedDict, final, type_check_only

import numpy as np
from numpy.typing import NDArray

__all__ = [
    "EVIDENCE",
    "MISSING_MARKERS",
    "PARTIAL_WORDS",
    "SPIKE_THRESHOLD",
    "STATISTICS",
    "YEARS",
    "Cup",
    "Instrument",
    "Joiner",
    "ParquetColumns",
    "Plan",
    "Spectrum",
    "Stream",
    "Summariser",
    "TextParser",
    "Turbulence",
    "__version__",
    "convert",
    "finish_periods",
    "follow_wind",
    "gather_evidence",
    "in_nanoseconds",
    "inflow",
    "invert",
    "is_date",
    "is_number",
    "read_number",
    "recalibrate",
    "recalibrate_periods",
    "rotor_azimuth",
    "rotor_speed",
    "select_vector_level",
    "set_thread_count",
    "split_fields",
    "survey_stamps",
    "thread_count",
    "vector_levels",
    "write_rows",
]

__version__: str

_Constants: TypeAlias = tuple[float, float, float]
_Sensors: TypeAlias = tuple[Sequence[float], Sequence[float]] | None
_Columns: TypeAlias = tuple[Any, ...]

_Integers: TypeAlias = NDArray[np.int64]
_Floats: TypeAlias = NDArray[np.float64]
_Stuck: TypeAlias = tuple[int, int, int]
_Wind: TypeAlias = tuple[_Integers, list[_Floats], NDArray[np.uint8]] | None
_Ended: TypeAlias = tuple[tuple[int, int, int, int], _Integers, _Wind]
_Wiring: TypeAlias = tuple[Sequence[int], Sequence[bool], Sequence[bool], bool, float, int, int]
_Rows: TypeAlias = tuple[str, _Integers, Sequence[_Floats], NDArray[np.bool_] | None]

EVIDENCE: list[str]
MISSING_MARKERS: list[float]
PARTIAL_WORDS: int
SPIKE_THRESHOLD: float
STATISTICS: list[str]
YEARS: tuple[int, int]

@final
class Plan:
    def __new__(
        cls,
        period: int,
        eras: Sequence[tuple[int, _Constants, _Sensors, _Constants, _Sensors, _Wiring]],
        limits: tuple[float, float, int, float],
        cleaning: tuple[float, bool, int],
    ) -> Self: ...
    @property
    def reach(self) -> tuple[int, int, int]: ...
    def convert(self, rows: _Rows) -> tuple[list[_Floats], NDArray[np.uint8]]: ...
    def screen(self, rows: _Rows) -> tuple[list[_Floats], NDArray[np.uint8]]: ...

@final
class Summariser:
    def __new__(cls, plan: Plan, stuck: Sequence[_Stuck], wants_wind: bool) -> Self: ...
    def push(self, rows: _Rows | None) -> tuple[list[_Ended], _Wind]: ...
    def note_repeats(self, duplicates: Sequence[int], conflicts: Sequence[int]) -> None: ...

@final
class Joiner:
    def __new__(cls, plan: Plan, stuck: Sequence[_Stuck], wants_wind: bool) -> Self: ...
    @property
    def size(self) -> int: ...
    def join(self, words: _Integers, yields: bool) -> bool: ...
    def close(self) -> None: ...
    def take_periods(self) -> tuple[_Integers, _Integers]: ...
    def take_wind(self) -> _Wind: ...
    def unseen(self) -> list[tuple[_Stuck, tuple[int, int]]]: ...

@final
class Stream:
    def __new__(cls, plan: Plan, lateness: int) -> Self: ...
    @staticmethod
    def restore(plan: Plan, saved: bytes) -> Stream: ...
    def save(self) -> bytes: ...
    def copy(self) -> Stream: ...
    def push_quietly(self, rows: _Rows) -> bool: ...
    def push(self, rows: _Rows) -> tuple[_Integers, _Integers, _Integers, int | None]: ...
    def rest(self) -> tuple[_Integers, _Integers, _Integers, int | None]: ...
    def waiting(self, most: int) -> tuple[str, _Integers, list[_Floats]] | None: ...

def finish_periods(partials: _Integers) -> tuple[_Integers, _Floats]: ...
def gather_evidence(partials: _Integers, edges: _Integers) -> _Floats: ...

@type_check_only
class Parsed(TypedDict):
    time: _Integers
    numbers: list[_Floats]
    texts: list[list[bytes]]
    lines: int
    faults: list[tuple[str, int, int, bytes]]
    rows_left_out: int
    bad_numbers: int
    empty_rows: int
    seen: list[str]
    decimal_lines: list[int | None]
    rows_not_chosen: int
    keys: list[list[bytes]]
    unfinished: int

@type_check_only
class Refinements(TypedDict):
    thousands: int | None
    measured_markers: Sequence[float]
    percent: Sequence[tuple[int, float]]
    keys: Sequence[tuple[int, Sequence[bytes]]]

@final
class TextParser:
    def __new__(
        cls,
        delimiter: int,
        decimal: int | None,
        roles: str,
        stamps: tuple[str, int | None],
        missing: tuple[Sequence[float], Sequence[bytes]],
        headers: Sequence[bytes],
        refinements: Refinements | None = None,
    ) -> Self: ...
    def parse(
        self, content: bytes, start: int, stop: int, more_follows: bool, fraction_digits: int
    ) -> Parsed: ...

@final
class ParquetColumns:
    def __new__(cls, path: str, chunks: Sequence[tuple[int, int, str, int | None]]) -> Self: ...
    def take(self, rows: int) -> list[NDArray[np.uint64]] | None: ...

def split_fields(line: bytes, delimiter: int) -> list[bytes]: ...
def read_number(field: bytes, mark: int) -> float | None: ...
def in_nanoseconds(counts: NDArray[np.int64], tick: int, end: int) -> NDArray[np.int64] | None: ...
def write_rows(
    time: NDArray[np.int64],
    zoned: bool,
    columns: Sequence[NDArray[np.float64] | tuple[NDArray[np.int32], Sequence[bytes]]],
) -> NDArray[np.uint8]: ...
def is_date(field: bytes) -> bool: ...
def is_number(field: bytes) -> bool: ...
def survey_stamps(time: _Integers, within: int) -> tuple[int, int, int, int, bool]: ...
def thread_count() -> int: ...
def set_thread_count(count: int) -> None: ...
def vector_levels() -> list[str]: ...
def select_vector_level(name: str) -> None: ...

# These take floats and contiguous float64 vectors, and give None for anything else.
def rotor_azimuth(inputs: _Columns, out: object) -> _Columns | None: ...
def rotor_speed(inputs: _Columns, out: object) -> _Columns | None: ...
def convert(
    inputs: _Columns, out: object, constants: _Constants, sensors: _Sensors
) -> _Columns | None: ...
def inflow(
    inputs: _Columns, out: object, constants: _Constants, sensors: _Sensors
) -> _Columns | None: ...
def invert(inputs: _Columns, out: object, constants: _Constants) -> _Columns | None: ...
def recalibrate(
    inputs: _Columns, out: object, old: _Constants, new: _Constants, sensors: _Sensors
) -> _Columns | None: ...
def recalibrate_periods(
    inputs: _Columns, out: object, old: _Constants, new: _Constants, sensors: _Sensors
) -> _Columns | None: ...

_Row: TypeAlias = Sequence[float]
_Choices: TypeAlias = tuple[str, str, int]
_Progress: TypeAlias = Callable[[int, int], object] | None

@final
class Spectrum:
    def __new__(cls, length_scale: float, gamma: float | None) -> Spectrum: ...
    def at(self, wave_numbers: _Row) -> list[list[float]]: ...

@final
class Turbulence:
    @staticmethod
    def drawn(spectrum: Spectrum, samples: int, rate: float) -> Turbulence: ...
    @staticmethod
    def measured(blocks: Any, samples: int, rate: float) -> Turbulence: ...
    def series(self, speed: float, seed: int, index: int) -> Any: ...

def follow_wind(
    inputs: _Columns, rate: float, rotor_speeds: _Row, yaw_offset: float, deadband: float
) -> _Columns | None: ...

@final
class Instrument:
    def __new__(
        cls,
        constants: _Constants,
        default_constants: _Constants,
        sensor_radius: float,
        path_angle: float,
        vibration: tuple[float, float],
        response: _Row | Sequence[_Row],
    ) -> Instrument: ...
    def raw_samples(self, inputs: _Columns, deviations: _Row) -> _Columns | None: ...
    def field_samples(
        self, inputs: _Columns, deviations: _Row, imperfections: _Row, rate: float, seed: int
    ) -> _Columns | None: ...
    def mean_errors(
        self,
        turbulence: Turbulence,
        choices: _Choices,
        runs: Sequence[tuple[_Row, _Row]],
        series: int,
        progress: _Progress,
    ) -> list[float]: ...
    def monte_carlo(
        self,
        turbulence: Turbulence,
        choices: _Choices,
        inputs: Sequence[tuple[str, _Row, _Row]],
        limits: Sequence[_Row],
        trials: tuple[int, int],
        progress: _Progress,
    ) -> Any: ...

@final
class Cup:
    def __new__(
        cls,
        rotor: _Row,
        torque: tuple[float, float] | tuple[Sequence[_Row], _Row],
        tilt_deviation: Sequence[_Row],
    ) -> Cup: ...
    def respond(
        self, environment: _Row, speeds: Any, rate: float, steps: int, initial: float
    ) -> Any: ...
    def means(
        self,
        turbulence: Turbulence,
        flows: Sequence[_Row],
        environments: Sequence[_Row],
        counts: tuple[int, int, int],
        progress: _Progress,
    ) -> list[tuple[list[float], list[list[float]]]]: ...
