from collections.abc import Callable, Sequence
from typing import Any, TypeAlias, final

__version__: str

_Constants: TypeAlias = tuple[float, float, float]
_Sensors: TypeAlias = tuple[Sequence[float], Sequence[float]] | None
_Columns: TypeAlias = tuple[Any, ...]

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
