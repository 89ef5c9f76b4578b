"""Propagation of distributions after JCGM 101, with a simulated ten minutes in every trial."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import special

import spinwind as sw
from spinwind._base.arrays import Floats
from spinwind._base.checks import check_choice, check_range, check_whole
from spinwind._base.description import (
    Description,
    Headline,
    Table,
    all_told,
    defaults_of,
    omitted,
    omitted_headlines,
)
from spinwind._base.glossary import E0166, OWN, Term, choices, spread
from spinwind._base.messages import Message
from spinwind._base.prose import counted, plus_minus, rounded_to, two_digits, with_unit
from spinwind._base.result import Result
from spinwind.simulation import (
    CLASS_SPEEDS,
    MEMBERS,
    SEED,
    UNITS,
    VARIED,
    Case,
    Progress,
    Simulator,
    sorted_speeds,
)
from spinwind.uncertainty._budget import (
    SUBJECTS,
    Budget,
    bias_warnings,
    budget,
    by_component,
    nearest_to_ten,
)


def _effective_freedom(budget: Budget) -> Floats:
    """Welch and Satterthwaite's formula (GUM, G.4.1), from the shares of the variance."""
    sources = budget.inputs["case"].uncertainty
    correlations, inverse = sources._correlations(), np.zeros(len(budget.table))
    for name, freedom in sources.degrees_of_freedom.items():
        among = correlations.loc[MEMBERS[name], MEMBERS[name]].to_numpy()
        # Three sensors count as three inputs, or as one if they are fully correlated.
        independent = among.size / (among**2).sum()
        inverse += budget.shares[name].fillna(0).to_numpy() ** 2 / (freedom * independent)
    with np.errstate(divide="ignore"):
        return 1 / inverse


def _numerical_tolerance(uncertainty: Floats, digits: int) -> Floats:
    """Half a unit of the last significant digit (JCGM 101, 7.9.2)."""
    exponents = [int(f"{u:.{digits - 1}e}".partition("e")[2]) for u in uncertainty]
    return np.where(uncertainty > 0, 0.5 * 10.0 ** (np.array(exponents) - digits + 1), 0.0)


def validate_first_order(
    budget: Budget, drawn: pd.DataFrame, coverage: float, digits: int
) -> pd.DataFrame:
    """The table that `MonteCarlo.validation` describes. The budget expects an error of 0."""
    combined, freedom = budget.table["combined"].to_numpy(), _effective_freedom(budget)
    whole = np.floor(freedom.clip(1, 1e9) + 1e-9)
    expanded = special.stdtrit(whole, (1 + coverage) / 2) * combined
    tolerance = _numerical_tolerance(combined, digits)
    differences = np.abs([drawn["low"] + expanded, drawn["high"] - expanded])
    doubt = 2 * drawn[["low_error", "high_error"]].to_numpy().T
    within = (differences + doubt <= tolerance).all(axis=0)
    beyond = (differences - doubt > tolerance).any(axis=0)
    columns = {
        "degrees_of_freedom": freedom,
        "expanded_uncertainty": expanded,
        "low_difference": differences[0],
        "high_difference": differences[1],
        "tolerance": tolerance,
        "verdict": np.select([within, beyond], ["validated", "not validated"], "undecided"),
    }
    return pd.DataFrame(columns, drawn.index)


MOST_TRIALS = 10_000_000
ESTIMATES = ("bias", "standard_uncertainty", "low", "high")
ERRORS = [f"{name}_error" for name in ESTIMATES]


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class MonteCarlo(Result):
    """The distribution of a ten-minute mean's error (reported less true), in m/s or degrees.

    Attributes
    ----------
    table : DataFrame
        Indexed by `speed`. `bias` and `standard_uncertainty` are the errors' mean and standard
        deviation, and `rms_error` holds both. `low` and `high` bound the probabilistically
        symmetric coverage interval. `bias_error`, `standard_uncertainty_error`, `low_error` and
        `high_error` are those four's standard deviations from the finite number of `trials`.
        `budget` is the combined uncertainty of the sum of squares. `shortest_low` and
        `shortest_high` bound the shortest coverage interval. If k1 has an uncertainty, `without_k1`
        is the `rms_error` of the same trials without it.
    validation : DataFrame
        The check of JCGM 101, clause 8, by `speed`: the budget's effective `degrees_of_freedom`,
        its `expanded_uncertainty`, the distances `low_difference` and `high_difference` between the
        ends of its interval and of the symmetric one, their `tolerance`, and the `verdict`:
        ``validated``, ``not validated``, or ``undecided`` where the trials are too few to tell.
    budget : Budget
        The sum of squares, for the same case and speeds.
    coverage : float
        The probability of the coverage intervals.
    quantity, unit : str
        What the errors are of, and their unit: ``m/s`` or ``°``.
    """

    budget: Budget
    validation: pd.DataFrame
    coverage: float
    quantity: str
    unit: str
    _histograms: Mapping[float, tuple[Floats, Floats]]
    _title: str = "Monte Carlo"

    def _describe(self) -> Description:
        speed = nearest_to_ten(self.table)
        row, where = self.table.T[speed], f"at {speed:g} m/s"
        interval = f"{row['low']:+.3f} to {row['high']:+.3f}"
        shortest = f"{row['shortest_low']:+.3f} to {row['shortest_high']:+.3f}"
        headlines = [
            Headline(f"Standard uncertainty {where}", row["standard_uncertainty"], self.unit),
            Headline("By the sum of squares", row["budget"], self.unit),
            *omitted_headlines(self.budget.omitted_terms),
            Headline("Bias", row["bias"], self.unit, row["bias_error"], 4),
            Headline(f"{100 * self.coverage:g} % of errors lie from", interval, self.unit),
            Headline("The shortest such interval", shortest, self.unit),
            Headline("The sum of squares' interval", str(self.validation["verdict"][speed])),
        ]
        brief = self.table[["bias", "standard_uncertainty", "budget", "low", "high", "trials"]]
        brief = brief.assign(numerical_error=self.table[ERRORS].max(axis=1)).round(4)
        unit, u = self.unit, row["standard_uncertainty"]
        verdicts = {
            "validated": "The trials bear out its interval",
            "not validated": "The trials do not bear out its interval",
            "undecided": "The trials are too few to judge its interval",
        }
        columns = {
            "bias": Term("Bias", None),
            "standard_uncertainty": spread("Standard uncertainty"),
            "budget": spread("By the sum of squares"),
            "low": Term("Interval from", None),
            "high": Term("Interval to", None),
            "shortest_low": spread("From"),
            "shortest_high": spread("To"),
            "numerical_error": spread("Numerical error"),
            "bias_error": spread("Of the bias"),
            "standard_uncertainty_error": spread("Of the standard uncertainty"),
            "low_error": spread("Of the lower end"),
            "high_error": spread("Of the upper end"),
            "low_difference": spread("Lower ends differ by"),
            "high_difference": spread("Upper ends differ by"),
            "tolerance": Term("Tolerance", None),
        }
        by_spread = dict.fromkeys(("bias", "low", "high"), "standard_uncertainty")
        drawn = {"class": "drawn evenly across the class", "reference": "held at the reference"}
        terms = self.budget.omitted_terms
        table = partial(Table, unit=unit, columns=columns, rounded=by_spread)
        return Description(
            self._title,
            all_told(headlines),
            tables=[
                table("Error of the ten-minute mean", brief),
                table("The sum of squares against Monte Carlo", self.validation.round(4)),
            ],
            details=[
                table("Numerical errors, from the finite number of trials", self.table[ERRORS]),
                by_component(self.budget),
                table("Shortest coverage interval", self.table.filter(like="shortest")),
            ],
            findings=[
                f"At {speed:g} m/s, {counted(row['trials'], 'simulated trial')} give a "
                "ten-minute mean of "
                f"the {SUBJECTS[self.quantity]} a standard uncertainty of {two_digits(u, unit)}.",
                f"The bias is {plus_minus(row['bias'], row['bias_error'], unit)}, and "
                f"{100 * self.coverage:g} % of the errors lie from {rounded_to(row['low'], u)} to "
                f"{with_unit(rounded_to(row['high'], u), unit)}.",
                f"The sum of squares gives {two_digits(row['budget'], unit)}. "
                f"{verdicts[str(self.validation['verdict'][speed])]}.",
            ],
            method=(
                "Each trial draws every source of uncertainty from its distribution, and simulates "
                "ten minutes of new turbulence. The errors of the means give the uncertainty and "
                "the interval."
            ),
            sources=[
                "JCGM 101:2008, Propagation of distributions using a Monte Carlo method",
                f"{E0166}, section 4.3",
            ],
            left_out=[omitted(terms)] if terms else [],
            settings={
                "conditions": Term("Turbulence, inclination and yaw", form=choices(drawn)),
                "tolerance": Term("Numerical tolerance", unit),
                "significant_digits": Term("Digits of the uncertainty that matter"),
            },
            origins={"": OWN},
            defaults=defaults_of(sw.uncertainty.monte_carlo) | {"case": defaults_of(Case)},
        )


def _inputs(case: Case, quantity: str) -> list[tuple[str, list[float], list[float]]]:
    """Each input's distribution, effect, and mixture of independent normal numbers."""
    sources = case.uncertainty
    values, vectors = np.linalg.eigh(sources._correlations())
    # The symmetric root is unique, and unlike Cholesky's it exists for full correlation.
    root = vectors * np.sqrt(np.where(values > 1e-9, values, 0.0)) @ vectors.T
    shapes = [sources._shape(name) for name in MEMBERS for _ in MEMBERS[name]]
    effects = sources._effects(quantity).to_numpy()
    return list(zip(shapes, effects.tolist(), root.tolist(), strict=True))


def _limits(simulator: Simulator, speed: float, conditions: str) -> pd.DataFrame:
    if conditions == "reference":
        return simulator.reference(np.array([speed, speed]))
    ranges = {name: simulator.case.campaign._limits(name, speed) for name in VARIED}
    return pd.DataFrame(ranges).assign(speed=speed)


def _estimates(errors: Floats, coverage: float) -> dict[str, float]:
    count, bias, deviation = errors.size, float(errors.mean()), float(errors.std(ddof=1))
    tail = (1 - coverage) / 2
    # The rank of a quantile is binomial: one deviation of the rank gives that of the quantile.
    step = math.sqrt(tail * (1 - tail) / count)
    levels = np.add.outer([tail, 1 - tail], [-step, 0, step]).clip(0, 1)
    low, high = np.quantile(errors, levels)
    variance_error = float(np.std((errors - bias) ** 2)) / math.sqrt(count)
    return {
        "bias": bias,
        "standard_uncertainty": deviation,
        "rms_error": math.hypot(bias, deviation),
        "low": low[1],
        "high": high[1],
        "bias_error": deviation / math.sqrt(count),
        "standard_uncertainty_error": variance_error / (2 * deviation) if deviation else 0.0,
        "low_error": (low[2] - low[0]) / 2,
        "high_error": (high[2] - high[0]) / 2,
        "trials": count,
    }


def _shortest_interval(errors: Floats, coverage: float) -> dict[str, float]:
    """JCGM 101, 7.7.2."""
    ordered = np.sort(errors)
    steps = min(math.floor(coverage * errors.size + 0.5), errors.size - 1)
    first = int((ordered[steps:] - ordered[:-steps]).argmin())
    return {"shortest_low": ordered[first], "shortest_high": ordered[first + steps]}


def _until(
    run: Callable[[int, int], Floats], trials: int, coverage: float, tolerance: float
) -> tuple[Floats, float]:
    """The errors, and twice their largest numerical error (JCGM 101, 7.9)."""
    errors = run(0, trials)
    while True:
        estimates = _estimates(errors, coverage)
        reached = 2 * max(estimates[name] for name in ERRORS)
        excess = reached / tolerance
        # Stop at once where even the most trials allowed would fall far short.
        hopeless = excess > 2 * math.sqrt(MOST_TRIALS / errors.size)
        if excess <= 1 or errors.size == MOST_TRIALS or hopeless:
            return errors, reached
        wanted = min(math.ceil(errors.size * min(1.1 * excess**2, 4)), MOST_TRIALS)
        errors = np.concatenate([errors, run(errors.size, wanted)])


def monte_carlo(
    case: Case,
    *,
    trials: int = 10_000,
    path: str = "calibrated",
    quantity: str = "speed",
    speeds: ArrayLike = CLASS_SPEEDS[::2],
    conditions: str = "class",
    coverage: float = 0.95,
    tolerance: float | None = None,
    significant_digits: int = 1,
    seed: int = SEED,
    progress: Progress = None,
) -> MonteCarlo:
    """Draw all inputs together, and simulate ten minutes of new turbulence for every draw.

    Parameters
    ----------
    case : Case
        The turbine, its instrument, its conditions and its uncertainties.
    trials : int, default 10000
        For each speed, from 100 to 10,000,000. With a `tolerance`, the number to start with. The
        default is this library's.
    path : {"calibrated", "default", "statistics"}
        How the means are made, as for `budget` and with its default.
    quantity : {"speed", "yaw_misalignment", "inclination"}, default "speed"
        What the errors are of, as for `budget` and with its default.
    speeds : array_like, optional
        Mean wind speeds in m/s. By default they are every other one of a class's: 4, 6, ... 16.
    conditions : {"class", "reference"}, default "class"
        Draw intensity, inclination and yaw evenly across the class, or hold the reference's. The
        default holds the operational term, as the budget does.
    coverage : float, default 0.95
        The probability of the coverage interval. The default is the usual one of JCGM 101.
    tolerance : float, optional
        In m/s or degrees. Go on until twice the numerical error of the bias, the standard
        uncertainty and both ends of the interval is below it. By default exactly `trials` are run.
    significant_digits : int, default 1
        Those of the budget's uncertainty that matter. Its interval is validated if both ends are
        within half a unit of the last of them from Monte Carlo's (JCGM 101, 7.9.2 and 8.2). The
        default is this library's.
    seed : int, default 1
        Sets the random numbers. The default is fixed, so that a call can be repeated.
    progress : callable, optional
        Called with the work done and its total, as two integers. By default nothing is reported.

    Returns
    -------
    MonteCarlo
        Its `table` has the `bias`, the `standard_uncertainty` and the interval from `low` to `high`
        by `speed`, in m/s or degrees.

    References
    ----------
    .. [1] JCGM 101:2008, Propagation of distributions using a Monte Carlo method, clauses 7 and 8.

    Examples
    --------
    The file is the worked example of E-0166, from the repository's ``tests/reference``. Coarse
    series make it quick.

    >>> case = sw.simulation.Case.load("norrekaer-enge.toml")
    >>> quick = case.replace(turbulence={"series": 2, "rate": 1})
    >>> found = sw.uncertainty.monte_carlo(quick, trials=500, speeds=[8])
    >>> found.table["standard_uncertainty"].round(1).tolist()
    [0.1]
    """
    simulator, at = Simulator(case, path, quantity, seed), sorted_speeds(speeds)
    trials = check_whole("trials", trials, 100, MOST_TRIALS)
    check_choice("conditions", conditions, ("class", "reference"))
    coverage = check_range("coverage", coverage, 0.5, 0.9999)
    digits = check_whole("significant_digits", significant_digits, 1, 4)
    wanted = math.inf if tolerance is None else check_range("tolerance", tolerance, 1e-9, 100)
    squares = budget(case, path=path, quantity=quantity, speeds=at, seed=seed)
    # The trials carry the bias that the budget warns of.
    carried = bias_warnings(squares.table, squares.unit)
    inputs, warnings = _inputs(case, quantity), [w for w in squares.warnings if w not in carried]
    sure_of_k1 = case.replace(uncertainty=case.uncertainty.replace(k1=0.0))
    without_k1 = _inputs(sure_of_k1, quantity)
    rows, further, histograms = [], [], {}
    for place, speed in enumerate(at.tolist()):
        limits = _limits(simulator, speed, conditions)

        def run(first: int, last: int, place: int = place, limits: pd.DataFrame = limits) -> Floats:
            def report(done: int, _: int) -> object:
                return progress and progress(place * last + first + done, at.size * last)

            return simulator.trials(inputs, limits, (first, last), report)

        errors, reached = _until(run, trials, coverage, wanted)
        if reached > wanted:
            warnings.append(
                Message(
                    "tolerance-not-reached",
                    f"at {speed:g} m/s the tolerance of {wanted:g} needs more than {MOST_TRIALS:,} "
                    f"trials; {errors.size:,} reached {reached:.2g}",
                    speed=speed,
                    trials=errors.size,
                )
            )
        rows.append(_estimates(errors, coverage))
        further.append(_shortest_interval(errors, coverage))
        if "without_k1" in squares.table:
            others = simulator.trials(without_k1, limits, (0, errors.size))
            further[-1]["without_k1"] = _estimates(others, coverage)["rms_error"]
        histograms[speed] = np.histogram(errors, min(errors.size // 20 + 5, 60), density=True)
    table = pd.DataFrame(rows, squares.table.index).assign(budget=squares.table["combined"])
    table = table.join(pd.DataFrame(further, table.index))
    if table["trials"].min() * (1 - coverage) < 20:
        warnings.append(
            Message(
                "few-trials", "fewer than 10 trials lie beyond each end of the coverage interval"
            )
        )
    sure = table["rms_error"] - 2 * np.hypot(
        table["bias_error"], table["standard_uncertainty_error"]
    )
    if (excess := sure / table["budget"]).max() > 1.1:
        row = table.iloc[int(excess.argmax())]
        warnings.append(
            Message(
                "budget-not-confirmed",
                f"at {row.name:g} m/s the root mean square error is {row['rms_error']:.3g}, with a "
                f"bias of {row['bias']:+.3g}; the sum of squares gives {row['budget']:.3g}, since "
                "it takes a one-sided error for a symmetric one, and keeps to the reference "
                "conditions"
                + (
                    ", and since a t distribution is wider than its scale"
                    if case.uncertainty.degrees_of_freedom
                    else ""
                ),
                speed=row.name,
                rms_error=row["rms_error"],
                budget=row["budget"],
            )
        )
    drawn = "drawn evenly across the class" if conditions == "class" else "as in the reference"
    settings = {
        "trials": trials,
        "conditions": conditions,
        "tolerance": tolerance,
        "significant_digits": digits,
    }
    return MonteCarlo(
        table=table,
        budget=squares,
        validation=validate_first_order(squares, table, coverage, digits),
        coverage=coverage,
        quantity=quantity,
        unit=UNITS[quantity],
        inputs=settings | simulator.inputs(),
        assumptions=(f"Intensity, inclination and yaw are {drawn}.", *simulator.assumptions()),
        warnings=tuple(warnings),
        _histograms=histograms,
        _title=simulator.title(f"Monte Carlo uncertainty of {SUBJECTS[quantity]}"),
    )
