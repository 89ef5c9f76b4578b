"""From deviations to a class number, for a spinner anemometer and for a type (E-0166, 4.3.4)."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

import spinwind as sw
from spinwind._base.arrays import as_floats
from spinwind._base.by_speed import envelope, operational_uncertainty
from spinwind._base.checks import check_choice, check_instance, check_range
from spinwind._base.description import Description, Headline, Table, defaults_of
from spinwind._base.glossary import (
    E0166,
    IEC_50_1,
    NO_CORRECTION,
    OWN,
    Term,
    each_row,
    share,
    spread,
)
from spinwind._base.messages import Message, led_by
from spinwind._base.prose import counted, two_digits
from spinwind._base.result import Result
from spinwind.errors import InputError
from spinwind.simulation import (
    SEED,
    STANDARD,
    VARIED,
    Case,
    Conditions,
    Progress,
    Simulator,
    Turbulence,
    grid,
)

_UNITS = {
    "speed": " m/s",
    "inclination": "°",
    "yaw_misalignment": "°",
    "direction": "°",
    "temperature": " °C",
    "density": " kg/m³",
}
CLASS_METHOD = (
    "The class number is 100 times the largest deviation of a ten-minute mean, over 5 m/s plus "
    "half the wind speed. It is rounded up."
)
_DEVIATIONS = {
    "lowest": spread("Lowest deviation"),
    "highest": spread("Highest deviation"),
    "envelope": spread("What the class allows"),
    "operational_uncertainty": spread("Operational uncertainty"),
}
CUP_SETTINGS = {
    "cup": Term("Cup"),
    "radius": Term("Radius to a cup's centre", "m"),
    "area": Term("Frontal area of one cup", "m²"),
    "inertia": Term("Moment of inertia", "kg m²"),
    "threshold": Term("Calibration offset without friction", "m/s"),
    "kappa_low": Term("Slope below equilibrium"),
    "kappa_high": Term("Slope above equilibrium"),
    "torque": Term("Torque coefficient"),
    "torque.table": Term("By speed ratio", form=each_row("{1} at {0}")),
    "tilt_response": Term("Response by inclination", form=each_row("{1} at {0}°")),
    "cup.friction": Term("Friction", form=each_row("{1} + {2} ω + {3} ω² N m at {0} °C")),
    "friction": Term("Friction f0, f1 and f2", "(N m, with ω in rad/s)"),
    "cup.tunnel": Term("Air of its calibration"),
    "tunnel.temperature": Term("Temperature", "°C"),
    "conditions": Term("Ranges of the class"),
    "time_step": Term("Time step", "s"),
    "span": share("Fitted on each side of equilibrium"),
    "disc_radius": Term("Radius of the flywheel", "m"),
}
CUP_ORIGINS = {
    "threshold": NO_CORRECTION,
    "friction": NO_CORRECTION,
    "cup.tunnel": "the standard atmosphere at sea level",
    "": OWN,
}


def class_finding(subject: str, result: Any) -> str:
    at_ten = float(sw.classification.operational_uncertainty(result.stated_class_number, 10.0))
    return (
        f"{subject} has class {result.label}. Within that class's conditions, its operation adds "
        f"a standard uncertainty of {two_digits(at_ten, 'm/s')} at 10 m/s."
    )


def class_number(speed: ArrayLike, deviation: ArrayLike) -> float:
    """Give the class number that encloses some deviations.

    It is 100 times the largest size of deviation / (5 m/s + speed / 2).

    Parameters
    ----------
    speed : array_like
        Mean wind speeds, in m/s.
    deviation : array_like
        The indicated less the true mean at each, in m/s.

    Returns
    -------
    float
        The class number, not rounded.

    References
    ----------
    .. [1] Pedersen and Gómez Arranz, DTU Wind Energy E-0166 (2018), eq. 54.

    Examples
    --------
    >>> round(sw.classification.class_number([4, 16], [0.04, 0.16]), 2)
    1.23
    """
    speeds, deviations = as_floats("speed", speed), as_floats("deviation", deviation)
    if speeds.shape != deviations.shape or not speeds.size:
        raise InputError("speed and deviation need the same number of values, and at least one")
    if not (np.isfinite(speeds + deviations).all() and speeds.min() >= 0):
        raise InputError("speed and deviation must be finite, and no speed negative")
    return float(np.max(np.abs(deviations) / envelope(speeds)))


def worst_case(cases: pd.DataFrame) -> pd.Series[Any]:
    """The row whose `deviation` is largest against the envelope at its `speed`."""
    return cases.iloc[int((cases["deviation"].abs() / envelope(cases["speed"])).argmax())]


def round_up(k: float, decimals: int) -> float:
    """A stated class must enclose every deviation. Rounding error does not lift it a step."""
    return max(math.ceil(k * 10.0**decimals - 1e-6), 0) / 10.0**decimals


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Classification(Result):
    """A sensor's class: how far its means can deviate within a class's conditions.

    Attributes
    ----------
    class_number : float
        Not rounded.
    stated_class_number : float
        Rounded up. The envelope and the uncertainty follow from this one.
    label : str
        Such as "0.2A".
    table : DataFrame
        Indexed by `speed`, in m/s: the `lowest` and `highest` deviation, the `envelope` and the
        `operational_uncertainty`.
    worst : mapping
        The conditions that set the class, and their `deviation`.
    deviations : DataFrame
        Every simulated case: `speed`, its conditions, and `deviation` (indicated less true mean).
    conditions : Conditions
        The ranges that were simulated.
    """

    class_number: float
    stated_class_number: float
    label: str
    worst: Mapping[str, float]
    deviations: pd.DataFrame
    conditions: Conditions
    _title: str = "Classification"

    @classmethod
    def _from_deviations(
        cls, deviations: pd.DataFrame, conditions: Conditions, *, decimals: int = 2, **fields: Any
    ) -> Self:
        """Build the result from a table of `speed`, any conditions, and `deviation`."""
        k = class_number(deviations["speed"], deviations["deviation"])
        stated = round_up(k, decimals)
        by_speed = deviations.groupby("speed")["deviation"]
        table = pd.DataFrame({"lowest": by_speed.min(), "highest": by_speed.max()})
        table["envelope"] = stated * envelope(table.index.to_numpy())
        table["operational_uncertainty"] = operational_uncertainty(stated, table.index)
        worst = worst_case(deviations)
        if conditions.letter in ("C", "D"):
            note = f"Not checked against the standard's text: class {conditions.letter}'s ranges."
            fields["assumptions"] = (*fields.get("assumptions", ()), note)
        return cls(
            table=table,
            class_number=k,
            stated_class_number=stated,
            label=f"{stated:.{decimals}f}{conditions.letter}",
            worst={str(name): float(value) for name, value in worst.items()},
            deviations=deviations,
            conditions=conditions,
            **fields,
        )

    def _headlines(self) -> list[Headline]:
        setting = ", ".join(
            f"{name.replace('_', ' ')} {value:.3g}{_UNITS.get(name, '')}"
            for name, value in self.worst.items()
            if name in _UNITS or name == "turbulence_intensity"
        )
        at_ten = float(operational_uncertainty(self.stated_class_number, 10.0))
        return [
            Headline("Class", self.label),
            Headline("Class number, not rounded", self.class_number),
            Headline("Set by", setting),
            Headline("Deviation there", self.worst["deviation"], "m/s", digits=4),
            Headline("Operational uncertainty at 10 m/s", at_ten, "m/s", told=True),
        ]

    def _describe(self) -> Description:
        return Description(
            self._title,
            self._headlines(),
            tables=[Table("Deviations by wind speed", self.table, "m/s", _DEVIATIONS)],
            findings=[class_finding("The anemometer", self)],
            method="The instrument is simulated in turbulent wind, across the class's ranges. "
            f"{CLASS_METHOD}",
            sources=[f"{E0166}, section 4.3.4, eq. 54 and 55", f"{IEC_50_1}, clause 6"],
            settings=CUP_SETTINGS,
            origins=CUP_ORIGINS,
            defaults=(
                defaults_of(sw.classification.spinner)
                | {
                    "case": defaults_of(Case),
                    "conditions": defaults_of(sw.classification.Conditions),
                    "cup": defaults_of(sw.classification.Cup),
                    "turbulence": defaults_of(Turbulence),
                }
            ),
        )


# Shares of one case's wind that may lie beyond a table: before a warning, and a refusal.
NOTABLE_SHARE, LARGEST_SHARE = 0.001, 0.25


def report_share(
    span: str,
    share: float,
    treatment: str,
    assumptions: list[str],
    warnings: list[Message],
    *,
    refuse: bool = True,
) -> None:
    """Note, warn of or refuse the `share` of a case that lies beyond a table's `span`."""
    text = f"{span}, and up to {float(f'{100 * share:.2g}'):g} % of a case's wind lies beyond that"
    if refuse and share > LARGEST_SHARE:
        raise InputError(
            f"{text}; at most {100 * LARGEST_SHARE:g} % may, so measure further", code="bad-table"
        )
    if share > NOTABLE_SHARE:
        warnings.append(Message("beyond-table", f"{text}; there {treatment}", share=share))
    elif share:
        assumptions.append(f"{text[0].upper()}{text[1:]}; there {treatment}.")


MORE_SERIES = 16


def spinner(
    case: Case,
    conditions: Conditions | str | None = None,
    *,
    path: str = "calibrated",
    seed: int = SEED,
    progress: Progress = None,
) -> Classification:
    """Classify a spinner anemometer by simulating it across a class's conditions.

    Parameters
    ----------
    case : Case
        The turbine, its instrument, its conditions and its uncertainties.
    conditions : Conditions or {"A", "B", "C", "D"}, optional
        By default the case's campaign.
    path : {"calibrated", "default", "statistics"}
        The instrument holds the calibrated constants, which is the default and the most exact; or
        it holds the default ones, and the ten-minute means are recalibrated; or the means and
        standard deviations are.
    seed : int, default 1
        Sets the random numbers. The default is fixed, so that a call can be repeated.
    progress : callable, optional
        Called with the work done and its total, as two integers. By default nothing is reported.

    Returns
    -------
    Classification
        The class, stated to a tenth as in E-0166, and every simulated deviation.

    References
    ----------
    .. [1] Pedersen and Gómez Arranz, DTU Wind Energy E-0166 (2018), section 4.3.4, eq. 54 and 55.

    Examples
    --------
    The file is the worked example of E-0166, from the repository's ``tests/reference``. Two coarse
    series make it quick.

    >>> case = sw.simulation.Case.load("norrekaer-enge.toml")
    >>> sw.classification.spinner(case.replace(turbulence={"series": 2, "rate": 2})).label
    '0.2A'
    """
    if conditions is not None:
        case = check_instance("case", case, Case).replace(campaign=Conditions.of(conditions))
    simulator = Simulator(case, path, "speed", seed)
    cases = grid(case.campaign, VARIED)
    cases["deviation"] = simulator.mean_errors(cases, progress=progress)
    assumptions = [case.turbulence._describe(), *simulator.assumptions()]
    if not case.turbulence.measured:
        # Rounding up makes a step of the sampling error, so the deciding cases get more series.
        severity = cases["deviation"].abs() / envelope(cases["speed"])
        deciding = severity[severity >= 0.97 * severity.max()].nlargest(4).index.sort_values()
        closer = simulator.mean_errors(cases.loc[deciding], times=MORE_SERIES)
        cases.loc[deciding, "deviation"] = closer
        assumptions.append(f"The cases that set the class have {MORE_SERIES} times as many series.")
    return Classification._from_deviations(
        cases,
        case.campaign,
        decimals=1,
        inputs=simulator.inputs(),
        assumptions=tuple(assumptions),
        _title=simulator.title("Spinner anemometer class"),
    )


FEWEST_SAMPLES = 5


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class TypeClass(Result):
    """The class of a type of anemometer.

    Attributes
    ----------
    class_number : float
        Not rounded.
    stated_class_number : float
        Rounded up to a hundredth.
    label : str
        Such as "1.72A".
    table : DataFrame
        Indexed by `sample`: its `class_number`.
    """

    class_number: float
    stated_class_number: float
    label: str

    def _describe(self) -> Description:
        at_ten = float(operational_uncertainty(self.stated_class_number, 10.0))
        headlines = [
            Headline("Class", self.label),
            Headline("Class number, not rounded", self.class_number),
            Headline("Operational uncertainty at 10 m/s", at_ten, "m/s", told=True),
        ]
        return Description(
            "Class of the type",
            headlines,
            tables=[Table("Samples", self.table)],
            findings=[
                class_finding("The type", self),
                f"It rests on {counted(len(self.table), 'sample')}.",
            ],
            method=(
                "The type's class number is the samples' mean, plus their range over 2√3. It is "
                "rounded up."
            ),
            sources=[f"{IEC_50_1}, clause 6"],
        )


def type_class(
    samples: Iterable[Classification | float] | Mapping[str, Classification | float],
    letter: str | None = None,
) -> TypeClass:
    """Combine the classes of several samples into the class of their type.

    The class number is the mean + (largest - smallest) / (2√3). A type needs five or more samples;
    fewer get a warning.

    Parameters
    ----------
    samples : iterable or mapping
        Classifications in the same conditions, or class numbers; a mapping names them.
    letter : {"A", "B", "C", "D", "S"}, optional
        The class that plain numbers belong to. By default it is that of the classifications, if
        there are any.

    Returns
    -------
    TypeClass
        The class, stated to a hundredth.

    References
    ----------
    .. [1] IEC 61400-50-1:2022, clause 6. The formula is recalled, and was not checked against its
       text.

    Examples
    --------
    >>> sw.classification.type_class([1.5, 1.6, 1.7, 1.6, 1.5], "A").label
    '1.64A'
    """
    if isinstance(samples, str) or not isinstance(samples, Iterable):
        raise InputError("samples must be a list of classifications or class numbers")
    named = dict(samples.items() if isinstance(samples, Mapping) else enumerate(samples, 1))
    if len(named) < 2:
        raise InputError(
            f"a type's class needs two or more samples, not {len(named)}", code="too-few-records"
        )
    classified = [x.conditions for x in named.values() if isinstance(x, Classification)]
    letters = {str(conditions.letter) for conditions in classified}
    if letter is not None:
        letters.add(check_choice("class", letter, [*STANDARD, "S"]))
    if len(letters) > 1 or any(x.model_dump() != classified[0].model_dump() for x in classified):
        found = ", ".join(sorted(letters))
        raise InputError(
            f"the samples must share their conditions, but differ (class {found})",
            code="mixed-inputs",
        )
    numbers = np.array(
        [
            check_range(f"sample {name}", getattr(sample, "class_number", sample), 0, 1e4)
            for name, sample in named.items()
        ]
    )
    k = float(numbers.mean() + np.ptp(numbers) / (2 * math.sqrt(3)))
    stated, suffix = round_up(k, 2), "".join(letters)
    warnings = [
        led_by(f"sample {name}", warning, sample=name)
        for name, sample in named.items()
        for warning in getattr(sample, "warnings", ())
    ]
    if numbers.size < FEWEST_SAMPLES:
        warnings.append(
            Message(
                "few-samples",
                f"a type needs {FEWEST_SAMPLES} or more samples, but has {numbers.size}",
                count=numbers.size,
            )
        )
    return TypeClass(
        table=pd.DataFrame({"class_number": numbers}, pd.Index(list(named), name="sample")),
        class_number=k,
        stated_class_number=stated,
        label=f"{stated:.2f}{suffix}",
        inputs={"class": suffix},
        assumptions=(
            "Not checked against the standard's text: k = mean + (largest - smallest)/(2√3).",
        ),
        warnings=tuple(warnings),
    )
