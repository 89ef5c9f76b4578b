"""Where the simulations get their wind from."""

from __future__ import annotations

import functools
from collections.abc import Mapping
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from pydantic import Field, PlainSerializer, PlainValidator, ValidationInfo, model_validator

from spinwind import _core
from spinwind._base.arrays import Floats, as_floats
from spinwind.errors import InputError
from spinwind.io import ReadOptions, Settings, SettingsFile, as_frame, beside_file, read_table
from spinwind.simulation._checks import path_or_url

PERIOD = 600.0
LENGTH_SCALES = {"mann": 33.6, "kaimal": 350.0}
COMPONENTS = ("u", "v", "w")
# A sonic does not read this; a missing-value marker that was not declared does.
HIGHEST_SPEED = 90.0


@dataclass(frozen=True, eq=False)
class Measurement:
    """A user's own series of u, v and w."""

    file: Path | str | None
    samples: int
    _values: Floats = field(repr=False)
    _rate: float | None = None

    def blocks(self, samples: int) -> Floats:
        """The periods with no gap, as (period, component, sample), turned into the mean wind."""
        count = self.samples // samples
        blocks = self._values[: count * samples].reshape(count, samples, 3)
        blocks = blocks[(np.abs(blocks) < HIGHEST_SPEED).all(axis=(1, 2))]
        if not len(blocks):
            raise InputError(
                f"the measured series has {self.samples:,} samples, and no ten minutes "
                f"({samples:,} samples) of them are free of gaps",
                code="too-few-records",
                remedy="check `rate`",
            )
        u, v, w = blocks.transpose(2, 0, 1)
        along, across = _turn_to_mean(u, v)
        along, up = _turn_to_mean(along, w)
        return np.stack([along, across, up], axis=1)


def _turn_to_mean(first: Floats, second: Floats) -> tuple[Floats, Floats]:
    angle = np.arctan2(second.mean(axis=1), first.mean(axis=1))[:, None]
    sine, cosine = np.sin(angle), np.cos(angle)
    return first * cosine + second * sine, second * cosine - first * sine


class _MeasurementFile(Settings):
    file: Path | str
    input: ReadOptions = Field(default_factory=ReadOptions)


def _measurement(given: Any, info: ValidationInfo) -> Measurement:
    if isinstance(given, Measurement):
        return given
    path, rate = None, None
    if not isinstance(given, Mapping):
        given = as_frame(given)
    if isinstance(given, str | PathLike):
        given = {"file": given}
    if isinstance(given, Mapping) and "u" not in given:
        stated = _MeasurementFile(**given)
        path = path_or_url(beside_file(stated.file, info))
        options = {name: getattr(stated.input, name) for name in stated.input.model_fields_set}
        given = read_table(path, require=COMPONENTS, **options)
    if not isinstance(given, Mapping | pd.DataFrame) or any(c not in given for c in COMPONENTS):
        raise InputError("must be a file, or a table with the columns u, v and w")
    columns = [as_floats(name, given[name]).ravel() for name in COMPONENTS]
    if len({column.size for column in columns}) > 1:
        raise InputError("u, v and w have different lengths")
    values = np.column_stack(columns)
    if isinstance(index := getattr(given, "index", None), pd.DatetimeIndex) and len(index) > 2:
        steps = (index[1:] - index[:-1]).total_seconds().to_numpy()
        if (step := float(np.median(steps))) > 0:
            rate = 1 / step
            values[1:][steps > 1.5 * step] = np.nan  # spoils the period that spans the gap
    return Measurement(path, len(values), values, rate)


@functools.lru_cache(maxsize=16)
def _spectrum(length_scale: float, gamma: float | None) -> _core.Spectrum:
    return _core.Spectrum(length_scale, gamma)


class Turbulence(SettingsFile):
    """The turbulence of a simulation, from keywords or by `Turbulence.load`.

    Each series is scaled to the intensity that is asked for.

    Parameters
    ----------
    model : {"mann", "kaimal"}, default "mann"
        Mann's sheared tensor has a u-w correlation; Kaimal's spectra have none. The default is the
        model of E-0166.
    length_scale : float, optional
        In metres. By default it is 33.6 for Mann (IEC 61400-1), and for Kaimal's u a recalled 350.
    gamma : float, default 3.9
        Mann's anisotropy; 3.9 is that of IEC 61400-1, and 0 is isotropic.
    rate : float, default 10
        Samples a second. The default is that of E-0166.
    series : int, default 16
        How many ten-minute series a budget or a class is averaged over. The default is this
        library's.
    measured : path or table, optional
        Columns u, v and w in m/s, at `rate`, to stand in for the model. Every ten minutes with no
        gap is a series. ``{"file": path, "input": {...}}`` passes keywords to `read_table`.

    References
    ----------
    .. [1] Pedersen and Gómez Arranz, DTU Wind Energy E-0166 (2018), sections 3.3.4 and 3.3.5.
    """

    model: Literal["mann", "kaimal"] = "mann"
    length_scale: Annotated[float, Field(ge=0.1, le=5000)] | None = None
    gamma: Annotated[float, Field(ge=0, le=10)] = 3.9
    rate: Annotated[float, Field(ge=0.5, le=200)] = 10.0
    series: Annotated[int, Field(ge=1, le=1000)] = 16
    measured: (
        Annotated[
            Measurement,
            PlainValidator(_measurement),
            PlainSerializer(lambda measured: str(measured.file)),
        ]
        | None
    ) = None

    @model_validator(mode="after")
    def _usable(self) -> Self:
        if self.measured:
            if (rate := self.measured._rate) and abs(rate / self.rate - 1) > 0.05:
                raise InputError(f"rate is {self.rate:g} Hz, but the time stamps give {rate:.3g}")
            self._supply()
        return self

    def spectra(self, wave_numbers: ArrayLike) -> pd.DataFrame:
        """Give the model's two-sided spectra at one point.

        Parameters
        ----------
        wave_numbers : array_like
            Along the mean wind, in rad/m.

        Returns
        -------
        DataFrame
            Indexed by `wave_number`: the spectra `uu`, `vv` and `ww`, and the cospectrum `uw`.
            Mann's are for αε^⅔ = 1, and Kaimal's for unit variances.

        Examples
        --------
        At small scales, Mann's model has the ratio 4/3 of isotropic turbulence:

        >>> spectra = sw.simulation.Turbulence().spectra([10.0])
        >>> (spectra["vv"] / spectra["uu"]).round(2).tolist()
        [1.33]
        """
        index = pd.Index(as_floats("wave_numbers", wave_numbers).ravel(), name="wave_number")
        rows = self._spectrum().at(index.tolist())
        return pd.DataFrame(rows, index, ["uu", "vv", "ww", "uw"])

    def _spectrum(self) -> _core.Spectrum:
        length_scale = self.length_scale or LENGTH_SCALES[self.model]
        return _spectrum(length_scale, self.gamma if self.model == "mann" else None)

    def _supply(self, samples: int | None = None) -> tuple[_core.Turbulence, int]:
        """The core's supply of series, and how many of them to average over."""
        samples = samples or round(PERIOD * self.rate)
        if self.measured is None:
            return _core.Turbulence.drawn(self._spectrum(), samples, self.rate), self.series
        blocks = self.measured.blocks(samples)
        supply = _core.Turbulence.measured(blocks.ravel(), samples, self.rate)
        return supply, min(len(blocks), self.series)

    def _describe(self) -> str:
        if self.measured:
            kind, count = "measured turbulence", self._supply()[1]
        else:
            kind, count = f"{self.model.title()} turbulence", self.series
        text = f"Means over {count} ten-minute series of {kind} at {self.rate:g} Hz."
        if self.model == "kaimal" and not (self.measured or self.length_scale):
            text += " Its length scale of 350 m was not checked against the standard's text."
        return text
