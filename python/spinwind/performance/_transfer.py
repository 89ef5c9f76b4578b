"""A nacelle transfer function: its TOML file, and applying it."""

from __future__ import annotations

import json
import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import date
from itertools import pairwise
from typing import Annotated, Any, ClassVar, Literal, NamedTuple, Self, cast

import numpy as np
import pandas as pd
import tomlkit
from numpy.typing import ArrayLike
from pydantic import Field, model_validator

import spinwind as sw
from spinwind._base.arrays import Floats, as_floats
from spinwind._base.by_speed import BySpeed, check_speed, describe_uncertainty, warnings_of
from spinwind._base.description import Description, Headline, Table, counted_by_filter, defaults_of
from spinwind._base.glossary import Term, spread
from spinwind._base.locations import FilePath, file_name
from spinwind._base.messages import Message, messages_in
from spinwind._base.options import check_options, setting
from spinwind._base.prose import plus_minus
from spinwind._base.quantities import SPEED, impossible
from spinwind._base.result import Result, as_json_value
from spinwind._core import __version__
from spinwind.constants import Constants, core_constants
from spinwind.errors import InputError
from spinwind.io import Settings, SettingsFile, is_table, read_toml, table_record, write_text
from spinwind.performance import _free_wind
from spinwind.performance._compare import Comparison, agreement
from spinwind.performance._completeness import (
    SOUND_RECORDS,
    as_checklist,
    completeness_finding,
    verdict,
)
from spinwind.performance._free_wind import TERMS, FreeWind, SpinnerPath, path_of, with_totals
from spinwind.performance._terms import CURVE_ORIGINS, TRANSFER_SOURCES, nearest_row
from spinwind.records import (
    Need,
    Sources,
    StatedUncertainty,
    WholeInput,
    gather,
    hand_on,
    is_path,
    is_whole_input,
    one_table,
    table_name,
)
from spinwind.turbine import ConstantsTable, MadeWith, constants_made_with

Speed = Annotated[float, Field(ge=0, le=105)]


def _inline(values: dict[str, Any]) -> Any:
    pairs = (f"{key} = {tomlkit.item(value).as_string()}" for key, value in values.items())
    return tomlkit.value(f"{{ {', '.join(pairs)} }}")


class Bin(Settings):
    bin: Speed
    spinner_speed: Annotated[float, Field(gt=0, le=100)]
    free_speed: Annotated[float, Field(gt=0, le=100)]
    count: Annotated[int, Field(ge=0)]
    mast: Speed | None = None
    spinner: Speed | None = None
    seasonal: Speed
    scatter: Speed | None = None
    effective_count: Annotated[float, Field(ge=0)] | None = None
    persistent_scatter: Speed | None = None


class Criterion(Settings):
    criterion: str
    required: str
    found: str
    met: bool


class Span(Settings):
    first: date
    last: date

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.last < self.first:
            raise InputError(f"{self.last} comes before {self.first}")
        return self


class TransferFile(SettingsFile):
    """Version 2 adds `turbine`, `site`, `measured`, `seasonal_uncertainty` and `spinner_path`.

    Version 3 adds `messages`, `anemometer` and `is_vendors`.

    Attributes
    ----------
    kind
        Always `"transfer-function"`.
    spinwind_version
        The release that wrote the file.
    name
        A name for reports.
    turbine, site
        Where it was measured.
    measured
        The days on which it was measured.
    seasonal_uncertainty
        The seasonal term as a fraction of the speed, if one was stated.
    spinner_path
        How the spinner's statistics were made.
    anemometer
        Whose speed it takes: the spinner's, or the nacelle anemometer's.
    is_vendors
        Whether it came from a vendor's table.
    bin_width
        The width of the bins, in m/s.
    warnings
        The warnings of the measurement.
    messages
        The facts of each warning, as JSON.
    completeness
        The criteria for enough data, and whether each was met.
    bins
        A line for each bin, with its two mean speeds, its count and its terms of uncertainty, in
        m/s.
    constants
        The constants that the spinner's speeds were computed with.
    """

    newest_version: ClassVar[int] = 3

    kind: Literal["transfer-function"]
    spinwind_version: str = ""
    name: str = ""
    turbine: str = ""
    site: str = ""
    measured: tuple[Span, ...] = ()
    seasonal_uncertainty: Annotated[float, Field(ge=0, le=0.2)] | None = None
    spinner_path: Literal["calibrated", "default", "statistics"] | None = None
    anemometer: Literal["nacelle"] | None = None
    is_vendors: bool | None = None
    bin_width: Annotated[float, Field(ge=0.05, le=100)]
    warnings: tuple[str, ...] = ()
    # Each is JSON, which unlike TOML can hold a value that is not known.
    messages: tuple[str, ...] = ()
    completeness: tuple[Criterion, ...] = ()
    bins: Annotated[tuple[Bin, ...], Field(min_length=2)]
    constants: ConstantsTable | None = None

    @model_validator(mode="after")
    def _bins_rise(self) -> Self:
        for low, high in pairwise(self.bins):
            if high.bin <= low.bin or high.spinner_speed <= low.spinner_speed:
                raise InputError(f"bins: {high.bin:g} m/s does not come after {low.bin:g} m/s")
        return self

    def said(self) -> list[Message]:
        try:
            stored = [dict(json.loads(text)) for text in self.messages]
        except (ValueError, TypeError):
            stored = []
        doubts = [one.get("text") for one in stored if one.get("level") == "doubt"]
        return messages_in({"warnings": self.warnings, "doubts": doubts, "messages": stored})

    def text(self) -> str:
        """One line for each bin, so that the file reads as a table."""
        document = tomlkit.document()
        document.add(tomlkit.comment("Speeds and standard uncertainties are in m/s."))
        for key, value in self.model_dump(exclude_none=True).items():
            if isinstance(value, tuple):
                rows = tomlkit.array()
                for row in value:
                    rows.append(_inline(row) if isinstance(row, dict) else row)
                value = rows.multiline(True)
            document[key] = value
        return tomlkit.dumps(document)


_TABLE = re.compile(r"\.(csv|txt|tsv|dat|xlsx|parquet|gz)$", re.IGNORECASE)
_NEEDS = {"spinner_speed": Need("speed_mean", ("spinner",))}
_NEEDS_OF_NACELLE = {"spinner_speed": Need("nacelle_speed", ("spinner", "scada"), by_portal=True)}


def transfer_table(bins: pd.DataFrame) -> pd.DataFrame:
    """The table of a transfer function, from the columns that its file keeps."""
    bins = bins.assign(induction=1 - bins["spinner_speed"] / bins["free_speed"])
    table = with_totals(bins[["spinner_speed", "free_speed", "count", "induction", *TERMS]])
    return table.join(bins.reindex(columns=["effective_count", "persistent_scatter"]).astype(float))


def _vendors_bins(rows: pd.DataFrame) -> tuple[str, pd.DataFrame]:
    name, speeds = table_name(table_record(rows)), ["spinner_speed", "free_speed"]
    if not set(speeds) <= set(rows):
        raise InputError(f"{name} needs the columns {' and '.join(speeds)}", code="absent-column")
    bins = pd.DataFrame({x: as_floats(x, rows[x]) for x in speeds})
    bins["mast"] = (
        as_floats("uncertainty", rows["uncertainty"]) if "uncertainty" in rows else np.nan
    )
    bins = bins.dropna(subset=speeds).sort_values(speeds)
    for column in speeds:
        check_speed(column, bins[column].to_numpy())
    bins[speeds] = bins[speeds].clip(lower=1e-6)  # a table may begin at a calm
    if (
        len(bins) < 2
        or (bins[speeds].diff().iloc[1:] <= 0).any(axis=None)
        or (bins["mast"] < 0).any()
    ):
        raise InputError(
            f"{name}: both speeds must rise over two rows or more, with no negative uncertainty",
            code="bad-table",
            source=name,
        )
    return name, bins.set_axis(pd.Index(bins["spinner_speed"], name="bin"))


def in_free_wind(table: pd.DataFrame, spinner: BySpeed) -> Floats:
    """The spinner's uncertainty in each bin, carried to the free wind by the bin's ratio."""
    ratio = table["free_speed"] / table["spinner_speed"]
    return np.asarray(spinner(table["spinner_speed"]) * ratio)


class Applied(NamedTuple):
    """A transfer function in a power curve: each record's free speed, and one uncertainty for all.

    `settings` go into the curve's record, for `aep` to work category B out anew.
    """

    speed: Floats
    uncertainty: BySpeed | None
    settings: Mapping[str, Any]
    warnings: list[Message]
    assumptions: tuple[str, ...]


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class TransferFunction(Result):
    """The free wind speed as a function of the spinner's.

    Attributes
    ----------
    table : DataFrame
        Indexed by `bin`, for the bins with enough records: the mean `spinner_speed` and
        `free_speed`, `count`, and `induction` (1 - spinner/free). Then standard uncertainties in
        m/s: `mast`, `spinner`, `seasonal`, `scatter`, their root sum of squares `combined`
        (E-0166 eq. 59), and that of the `free_wind` (eq. 58). `scatter` is the standard's s/√n;
        `persistent_scatter` allows for errors that persist, with an `effective_count` of records.
    constants : Constants or None
        Those of the spinner speeds that it was made from.
    measured : tuple of (date, date)
        The first and the last day of each stretch of its records. It is empty if they had no time
        stamps, or if the function was saved in version 1 of the file.
    turbine, site : str
        Where it was measured, as far as that is known.
    anemometer : {"spinner", "nacelle"}
        Whose speed it takes. For the nacelle's, `spinner_speed` and `spinner` are that
        anemometer's, and `mast` is the uncertainty of the spinner's free wind.
    completeness : DataFrame
        Each criterion, with what is `required`, what was `found`, and whether it is `met`.
    consistency : Comparison or None
        The power curve through this function against the mast's.
    counts : DataFrame or None
        The records that each filter took. A loaded function has neither this nor `consistency`.
    """

    constants: Constants | None
    completeness: pd.DataFrame
    consistency: Comparison | None = None
    counts: pd.DataFrame | None = None
    measured: tuple[_free_wind.DateSpan, ...] = ()
    turbine: str = ""
    site: str = ""
    anemometer: str = "spinner"
    _is_vendors: bool = False
    _records: pd.DataFrame | None = None
    # The seasonal term if its maker stated one, and the path of the budget in `spinner`.
    _seasonal: float | None = None
    _spinner_path: str | None = None

    def save(self, path: FilePath) -> None:
        """Write the function as a TOML file, which `load` reads.

        Parameters
        ----------
        path : path
            The file to write.
        """
        stored = TransferFile(
            format_version=TransferFile.newest_version,
            kind="transfer-function",
            turbine=self.turbine,
            site=self.site,
            measured=tuple(Span(first=first, last=last) for first, last in self.measured),
            seasonal_uncertainty=self._seasonal,
            spinner_path=cast(Any, self._spinner_path),
            spinwind_version=__version__,
            anemometer="nacelle" if self.anemometer == "nacelle" else None,
            is_vendors=self._is_vendors or None,
            name=self.inputs["name"],
            bin_width=self.inputs["bin_width"],
            warnings=tuple(map(str, self.warnings)),
            messages=tuple(json.dumps(message.to_dict()) for message in self.warnings),
            completeness=as_json_value(self.completeness),
            bins=as_json_value(self.table.reset_index()[list(Bin.model_fields)]),
            constants=self.constants,
        )
        write_text(path, stored.text())

    @classmethod
    def load(cls, path: FilePath) -> Self:
        """Read a transfer function from the file that `save` wrote.

        Parameters
        ----------
        path : path
            The TOML file, of this or an earlier release. A table is read as by `from_table`.

        Returns
        -------
        TransferFunction
            The function, without `counts` and `consistency`.
        """
        if _TABLE.search(file_name(path)):
            return cls.from_table(path)
        if read_toml(path).get("kind") != "transfer-function":
            raise InputError(
                f"{path}: not a transfer function; save a measured one to get such a file",
                code="unknown-format",
                source=path,
            )
        stored = TransferFile.load(path)
        bins = pd.DataFrame([row.model_dump() for row in stored.bins]).set_index("bin")
        criteria = [(c.criterion, c.required, c.found, c.met) for c in stored.completeness]
        return cls(
            table=transfer_table(bins.astype(dict.fromkeys(TERMS, float))),
            inputs={"name": stored.name, "bin_width": stored.bin_width},
            warnings=tuple(stored.said()),
            constants=stored.constants,
            completeness=as_checklist(criteria),
            measured=tuple((span.first, span.last) for span in stored.measured),
            turbine=stored.turbine,
            site=stored.site,
            anemometer=stored.anemometer or "spinner",
            _is_vendors=bool(stored.is_vendors),
            _seasonal=stored.seasonal_uncertainty,
            _spinner_path=stored.spinner_path,
        )

    @classmethod
    def from_table(cls, table: WholeInput, *, uncertainty: float | None = None) -> Self:
        """Make a transfer function of a vendor's table.

        Parameters
        ----------
        table : DataFrame, path or Sources
            With `spinner_speed` and `free_speed` in m/s, and perhaps the free wind's standard
            `uncertainty` in m/s.
        uncertainty : float, optional
            That uncertainty as a fraction of the speed, in place of the column. It is taken to
            include the spinner's own, and the seasons.

        Returns
        -------
        TransferFunction
            It runs straight between the rows, and is never extrapolated.

        Examples
        --------
        >>> rows = pd.DataFrame({"spinner_speed": [3.6, 19.6], "free_speed": [4.0, 20.0]})
        >>> function = sw.performance.TransferFunction.from_table(rows, uncertainty=0.02)
        >>> function.apply([11.6]).table[["free_speed", "uncertainty"]].round(2).to_numpy().tolist()
        [[12.0, 0.24]]
        """
        check_options(transfer_uncertainty=uncertainty)
        chosen = one_table(table, ["spinner_speed", "free_speed"], ["uncertainty"])
        name, bins = _vendors_bins(chosen.records)
        if uncertainty is not None:
            bins["mast"] = uncertainty * bins["free_speed"]
        said = []
        if (bins["spinner_speed"] / bins["free_speed"]).median() > 1.02:
            text = f"{name}: the spinner reads more than the free wind, which a rotor slows"
            said.append(Message("odd-induction", text, "are the columns exchanged?", source=name))
        function = cls(
            table=transfer_table(bins.assign(count=0, spinner=0.0, seasonal=0.0, scatter=0.0)),
            inputs={"name": name, "bin_width": max(float(np.diff(bins.index).max()), 0.05)},
            constants=None,
            completeness=as_checklist([]).astype({"met": bool}),
            warnings=tuple(said),
            _is_vendors=True,
            _seasonal=0.0,
        )
        return hand_on(chosen, function)

    @classmethod
    def _of(cls, given: Any, uncertainty: float | None = None) -> TransferFunction:
        """`uncertainty` is that of a vendor's table."""
        if (
            is_table(given)
            or isinstance(given, Sources)
            or (is_path(given) and _TABLE.search(file_name(given)))
        ):
            return cls.from_table(given, uncertainty=uncertainty)
        if uncertainty is not None:
            raise InputError(
                f"{setting('transfer_uncertainty')} is for a vendor's table as "
                f"{setting('transfer_function')}",
                code="options-conflict",
            )
        if not (is_path(given) or isinstance(given, TransferFunction)):
            raise InputError(
                "transfer_function must be a TransferFunction, or the path of its file"
            )
        return given if isinstance(given, TransferFunction) else cls.load(given)

    def apply(
        self,
        spinner_speed: ArrayLike | WholeInput,
        *,
        constants: MadeWith = None,
        spinner_uncertainty: StatedUncertainty | None = None,
        seasonal_uncertainty: float | None = None,
    ) -> FreeWind:
        """Turn spinner speeds into free wind speeds, along straight lines between bin means.

        Outside the first and the last mean, and across a missing bin, the result is NaN.

        Parameters
        ----------
        spinner_speed : array_like, DataFrame, path or Sources
            Period means in m/s, from this turbine or another of its type, or a table with them as
            `speed_mean`. Every record gets a row, whatever its coverage.
        constants : Constants, Turbine or a turbine file, optional
            Those of `spinner_speed`, unless it carries a record of them. A difference from the
            function's own is reported.
        spinner_uncertainty : budget, table, (gain, offset), float or path, optional
            That of the spinner which measured them; by default the function's own. A case gives the
            budget of the path by which the speeds were made, as their record says.
        seasonal_uncertainty : float, optional
            The function's change over the year, as a fraction of the speed. By default it is the
            one that was stated when the function was measured. If none was, it is 0.02 (E-0166,
            3.4.6) for records more than 30 days of the year from those measured, and else 0.

        Returns
        -------
        FreeWind
            Its `table` has each record's `spinner_speed`, `free_speed` and `uncertainty`, in m/s.

        References
        ----------
        .. [1] Pedersen and Gómez Arranz, DTU Wind Energy E-0166 (2018), section 6.1, eq. 58.

        Examples
        --------
        >>> free = np.random.default_rng(1).uniform(4, 12, 500)
        >>> function = sw.performance.transfer_function(0.9 * free, free)
        >>> function.apply([7.2, 20.0]).table["free_speed"].round(2).tolist()
        [8.0, nan]
        """
        given: Any = spinner_speed
        if np.isscalar(given) and not is_whole_input(given):
            given = np.reshape(given, 1)
        needs = _NEEDS if self.anemometer == "spinner" else _NEEDS_OF_NACELLE
        chosen = gather(needs, every_record=True, spinner_speed=given)
        records = chosen.records.copy()
        made_with, doubts = constants_made_with(
            chosen.origins["spinner_speed"], constants, records.index
        )
        speed = records["spinner_speed"].to_numpy()
        if (marked := impossible("spinner_speed", speed, SPEED)).any():
            speed = np.where(marked, np.nan, speed)
            doubts.append(
                Message(
                    "impossible-values",
                    f"{marked.sum()} spinner speed(s) cannot be true, and get no free wind",
                    count=marked.sum(),
                )
            )
        free, gaps = self._free_speed(speed)
        own, of_budget = self._spinner_term(
            spinner_uncertainty, path_of(chosen.origins["spinner_speed"])
        )
        seasonal = self._seasonal_term(records.index, np.isfinite(free), seasonal_uncertainty)
        known, inside = self.table["spinner_speed"], np.where(np.isfinite(free), speed, np.nan)
        records["free_speed"], records["uncertainty"] = free, np.nan
        for fraction in np.unique(seasonal.fractions):
            by_bin = self._free_wind_uncertainty(own, fraction)
            rows = seasonal.fractions == fraction
            records.loc[rows, "uncertainty"] = np.interp(inside[rows], known, by_bin)
        result = FreeWind(
            table=records,
            outside=int(np.isfinite(speed).sum() - np.isfinite(free).sum()),
            inputs={
                "transfer_function": self.inputs["name"],
                "constants": made_with,
                "spinner_uncertainty": describe_uncertainty(own),
                "seasonal_uncertainty": float(seasonal.fractions.max(initial=0.0)),
            },
            assumptions=(self._unchanged(), *seasonal.assumptions),
            warnings=(*doubts, *of_budget, *self._mismatch(made_with), *gaps, *seasonal.warnings),
            doubts=self._doubts(),
        )
        return hand_on(chosen, result)

    def _for_curve(
        self,
        speed: pd.Series[Any],
        origin: Mapping[str, Any],
        constants: Constants | None,
        spinner_uncertainty: StatedUncertainty | None,
        seasonal_uncertainty: float | None,
    ) -> Applied:
        """`origin` is the record of the table that the spinner's `speed` came from."""
        path = path_of(origin)
        free, gaps = self._free_speed(speed.to_numpy())
        own, of_budget = self._spinner_term(spinner_uncertainty, path)
        seasonal = self._seasonal_term(
            speed.index, np.isfinite(free), seasonal_uncertainty, _free_wind.NEGLIGIBLE_SHARE
        )
        fraction = float(seasonal.fractions.max(initial=0.0))
        known, values = (
            self.table["free_speed"].to_numpy(),
            self._free_wind_uncertainty(own, fraction),
        )
        order = np.argsort(known)
        total = BySpeed(
            "free wind's uncertainty", known[order], values[order], "the transfer function's"
        )
        return Applied(
            free,
            total if np.isfinite(values).all() else None,
            {"seasonal_uncertainty": fraction, "path": path.as_record() if path else None},
            [*of_budget, *self._mismatch(constants), *gaps, *seasonal.warnings],
            (self._unchanged(), *seasonal.assumptions),
        )

    def _free_speed(self, speed: Floats) -> tuple[Floats, list[Message]]:
        """The free wind speeds, and what the function lacks for them."""
        known = self.table["spinner_speed"].to_numpy()
        bridged = np.diff(self.table.index) > 1.5 * self.inputs["bin_width"]
        segment = np.clip(np.searchsorted(known, speed) - 1, 0, len(known) - 2)
        covered = (speed >= known[0]) & (speed <= known[-1]) & ~bridged[segment]
        inside = np.where(covered | np.isin(speed, known), speed, np.nan)
        warnings: list[Message] = []
        if outside := int(np.isfinite(speed).sum() - np.isfinite(inside).sum()):
            warnings.append(
                Message(
                    "outside-transfer-function",
                    f"there is no free wind speed for {outside} of the records: the transfer "
                    f"function covers {self.anemometer} speeds from {known[0]:.2f} "
                    f"to {known[-1]:.2f} m/s" + (", with gaps" if bridged.any() else ""),
                    count=outside,
                )
            )
        if not self.completeness["met"].all():
            warnings.append(
                Message(
                    "transfer-function-incomplete",
                    "the transfer function was made from an incomplete database",
                )
            )
        return np.interp(inside, known, self.table["free_speed"]), [*warnings, *self._doubts()]

    def _doubts(self) -> tuple[Message, ...]:
        doubt = Message(
            "transfer-function-in-doubt",
            "findings put the transfer function in doubt",
            "see its warnings",
        )
        return (doubt,) if SOUND_RECORDS in self.completeness.index else ()

    def _spinner_term(
        self, stated: StatedUncertainty | None, path: SpinnerPath | None
    ) -> tuple[BySpeed | None, list[Message]]:
        """The uncertainty of the spinner in use, or None for the function's own."""
        if (own := _free_wind.stated_for_spinner(stated, path=path)) is not None:
            return own, warnings_of(own)
        # The first release took every case by the calibrated path, and recorded none.
        held = self._spinner_path or "calibrated"
        if (
            self._is_vendors
            or path is None
            or path.name == held
            or self.table["spinner"].isna().all()
        ):
            return None, []
        return None, [
            Message(
                "other-path",
                f"these speeds were made by the {path.name} path, but the transfer function's "
                f"spinner term is that of the {held} path",
                f"give {setting('spinner_uncertainty', 'CASE.toml')} for theirs",
                path=path.name,
            )
        ]

    def _own_seasonal(self) -> float | None:
        """The term that the function's maker stated. Version 1 has it only in its bins."""
        in_bins = float((self.table["seasonal"] / self.table["free_speed"]).max())
        return in_bins if in_bins and not self._seasonal else self._seasonal

    def _seasonal_term(
        self, index: pd.Index[Any], used: Any, stated: float | None, negligible_share: float = 0.0
    ) -> _free_wind.Seasonal:
        """`used` marks the records that have a free wind speed."""
        check_options(seasonal_uncertainty=stated)
        stated = self._own_seasonal() if stated is None else stated
        return _free_wind.seasonal_term(self.measured, index, used, stated, negligible_share)

    def _free_wind_uncertainty(self, spinner: BySpeed | None, seasonal: float) -> Floats:
        """Eq. 58 in each bin, with a seasonal term that is a fraction of the speed."""
        table = self.table
        if seasonal != self._own_seasonal():
            table = with_totals(table.assign(seasonal=seasonal * table["free_speed"]))
        again = table["spinner"] if spinner is None else in_free_wind(table, spinner)
        return np.asarray(np.hypot(table["combined"], again))

    def _place(self) -> str:
        return ", ".join(name for name in (self.turbine, self.site) if name)

    def _unchanged(self) -> str:
        where = f" ({self._place()})" if self._place() else ""
        return (
            f"The rotor, its control and the spinner are as when the function was measured{where}."
        )

    def _mismatch(self, constants: Constants | None) -> list[Message]:
        if self._is_vendors or self.anemometer == "nacelle":
            return [x for x in self.warnings if x.code == "odd-induction" and self._is_vendors]
        if constants is None or self.constants is None:
            lacking = "these records" if self.constants else "the transfer function"
            return [
                Message(
                    "constants-unstated",
                    f"the constants of {lacking} are not stated, so the two were not compared",
                )
            ]
        pairs = zip(core_constants(constants), core_constants(self.constants), strict=True)
        if all(math.isclose(ours, theirs, rel_tol=1e-4, abs_tol=1e-9) for ours, theirs in pairs):
            return []
        change = 100 * (self.constants.k1 / constants.k1 - 1)
        return [
            Message(
                "constants-differ",
                f"the constants differ: the records have {constants}, and the transfer function "
                f"was made with {self.constants}. On like spinners k1 alone changes the speeds by "
                f"{change:+z.2f} %",
                "recalibrate the records unless that is meant",
                speed_change_percent=change,
            )
        ]

    def _describe(self) -> Description:
        table, speeds = self.table, self.table["spinner_speed"]
        near = nearest_row(table, table["free_speed"])
        at = f"at {near['free_speed']:.1f} m/s"
        headlines = [
            Headline(
                "Spinner speeds", f"{speeds.iloc[0]:.2f} to {speeds.iloc[-1]:.2f}", "m/s", told=True
            ),
            Headline("Records", str(table["count"].sum())),
            verdict(self.completeness),
            Headline(f"Induction {at}", near["induction"], told=True),
        ]
        if math.isfinite(near["free_wind"]):
            headlines.append(
                Headline(f"Free wind's uncertainty {at}", near["free_wind"], "m/s", told=True)
            )
        if self.measured:
            headlines.append(Headline("Measured", _free_wind.describe_spans(self.measured)))
        if self._place():
            headlines.append(Headline("Place", self._place()))
        if self.constants:
            headlines.append(Headline("Constants", str(self.constants)))
        if self.consistency is not None:
            agrees = self.consistency._verdict
            headlines.append(
                Headline("Power curves by spinner and by mast agree", agrees, told=True)
            )
        title = "Transfer function" + (f": {self.inputs['name']}" if self.inputs["name"] else "")
        free = plus_minus(near["free_speed"], near["free_wind"], "m/s")
        unknown = "" if math.isfinite(near["free_wind"]) else " Its uncertainty is not known."
        findings = [
            f"When the spinner reads {near['spinner_speed']:.2f} m/s, the free wind is {free}: the "
            f"rotor slows it by {100 * near['induction']:.1f} %.{unknown}",
            f"The function holds for spinner speeds from {speeds.iloc[0]:.1f} to "
            f"{speeds.iloc[-1]:.1f} m/s. {completeness_finding(self.completeness)}",
        ]
        if self.consistency is not None:
            findings.append(
                f"The power curves by spinner and by mast {agreement(self.consistency)}."
            )
        columns = {
            "mast": spread("Mast"),
            "spinner": spread("Spinner"),
            "seasonal": spread("Season"),
            "combined": spread("Uncertainty of the function"),
            "free_wind": spread("Uncertainty of the free wind"),
            "persistent_scatter": spread("Scatter, allowing for persistence"),
        }
        bins = table.drop(columns=[*TERMS, "nacelle_speed"], errors="ignore").dropna(
            axis=1, how="all"
        )
        method = (
            "The mast's free wind speed is averaged in bins of the spinner's speed. The "
            "function runs straight between the bins' means, and is never extrapolated."
        )
        if self.anemometer == "nacelle":
            findings[0] = (
                f"When the nacelle's anemometer reads {near['spinner_speed']:.2f} m/s, the free "
                f"wind is {free}.{unknown}"
            )
            findings[1] = findings[1].replace("spinner speeds", "its speeds")
            findings[2:] = [
                x.replace("spinner and by mast", "nacelle and by spinner") for x in findings[2:]
            ]
            method = method.replace("the spinner's", "the nacelle's").replace("mast's", "spinner's")
            headlines = [
                replace(
                    x,
                    label=x.label.replace("Spinner speeds", "Nacelle speeds").replace(
                        "spinner and by mast", "nacelle and by spinner"
                    ),
                )
                for x in headlines
                if "Induction" not in x.label
            ]
            columns |= {
                "spinner_speed": Term("Nacelle speed"),
                "mast": spread("Spinner's free wind"),
                "spinner": spread("Nacelle"),
            }
        return Description(
            title,
            headlines,
            tables=[
                *counted_by_filter(self.counts),
                Table("The function, bin by bin", bins, "m/s", columns, {"free_speed": "combined"}),
            ],
            details=[
                Table(
                    "Standard uncertainty by source",
                    table[[*TERMS, "combined", "free_wind"]],
                    "m/s",
                    columns,
                ),
                Table("Completeness", self.completeness),
                *(self.consistency._describe().tables if self.consistency else ()),
            ],
            findings=findings,
            method=method,
            sources=TRANSFER_SOURCES,
            origins=CURVE_ORIGINS,
            defaults=defaults_of(sw.performance.transfer_function) | {"period": 600},
        )
