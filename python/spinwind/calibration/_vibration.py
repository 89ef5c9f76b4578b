"""The size of the nacelle's sideways vibration, from the accelerometers (E-0166, 3.3.6)."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

import spinwind as sw
from spinwind._base.arrays import Floats, as_floats
from spinwind._base.checks import check_range
from spinwind._base.description import Description, Headline, defaults_of
from spinwind._base.glossary import E0166, OWN, Term
from spinwind._base.messages import Message
from spinwind._base.options import setting
from spinwind._base.prose import two_digits
from spinwind._base.result import Result
from spinwind.errors import InputError
from spinwind.records import WholeInput, hand_on, names_its_files, one_table

_ACCELERATIONS = ("p1", "p2", "p3")
_GRAVITY = 9.81
_SETTLING = 4  # periods of the lowest frequency, which the filter spoils at each end of a stretch
_SEGMENT = 16  # such periods in one segment of the spectrum
_HELD = 0.2  # the share of repeated rows from which the logger is taken to outrun the instrument


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Vibration(Result):
    """The sideways acceleration that disturbs the rotor's azimuth.

    Attributes
    ----------
    amplitude : float
        Of the sine that has the same variance, in m/s².
    frequency : float
        Of the spectrum's peak, in Hz. One above half the `rate` appears folded below it.
    noise : float
        The standard deviation that is alike in all directions, in m/s². It is not in `amplitude`.
    azimuth_deviation : float
        The standard deviation that both give the azimuth, in degrees.
    rate : float
        New readings a second.
    table : DataFrame
        Indexed by `frequency`: the spectra `sideways` and `vertical`, in (m/s²)²/Hz.
    """

    amplitude: float
    frequency: float
    noise: float
    azimuth_deviation: float
    rate: float
    _excerpt: pd.DataFrame

    def _describe(self) -> Description:
        line = (
            f"vibration = {{ amplitude = {self.amplitude:.2f}, frequency = {self.frequency:.2f} }}"
        )
        headlines = [
            Headline("Amplitude", self.amplitude, "m/s²", told=True),
            Headline(
                f"Frequency, as seen at {self.rate:.3g} Hz",
                self.frequency,
                "Hz",
                digits=2,
                told=True,
            ),
            Headline("Noise", self.noise, "m/s²"),
            Headline("Deviation of the azimuth", self.azimuth_deviation, "°", digits=2, told=True),
            Headline("For the case's [rotor]", line, told=True),
        ]
        return Description(
            "Sideways vibration",
            headlines,
            findings=[
                f"The nacelle vibrates sideways with an amplitude of {self.amplitude:.2f} m/s², at "
                f"{self.frequency:.2f} Hz as seen at {self.rate:.3g} readings a second.",
                "With the accelerometers' noise, that disturbs the rotor's azimuth by "
                f"{two_digits(self.azimuth_deviation, '°')} (one standard deviation).",
            ],
            method=(
                "A sideways acceleration turns what the accelerometers take for gravity, and shows "
                "as a quick wobble of the azimuth. Noise also changes gravity's length, and is "
                "told apart so."
            ),
            sources=[f"{E0166}, section 3.3.6, eq. 35 to 37"],
            settings={"lowest_frequency": Term("Lowest frequency of a vibration", "Hz")},
            origins={"": OWN},
            defaults=defaults_of(sw.calibration.vibration),
        )


def _seconds(records: pd.DataFrame) -> Floats:
    if isinstance(records.index, pd.DatetimeIndex):
        return np.asarray((records.index - records.index.min()).total_seconds())
    if "time" not in records:
        raise InputError(
            "the samples need time stamps, or a column time in seconds; or give "
            f"{setting('start')} and {setting('rate')}",
            code="unclear-time",
        )
    return as_floats("time", records["time"])


def _gravity(accelerations: Floats) -> tuple[Floats, Floats]:
    """The length of what the accelerometers take for gravity, and its azimuth in radians."""
    p1, p2, p3 = accelerations.T
    sine, cosine = (p2 + p3 - 2 * p1) / 3, (p3 - p2) / math.sqrt(3)
    return np.hypot(sine, cosine), np.arctan2(sine, cosine)


def _stretches(seconds: Floats, accelerations: Floats) -> tuple[list[Floats], float, bool]:
    """Unbroken runs of new readings, their rate, and whether readings were held."""
    steps = np.diff(seconds)
    if not (usual := np.median(steps)) > 0:
        raise InputError(
            "most rows share their time stamp with the one before", code="unclear-time"
        )
    unbroken = (steps > 0) & (steps < 1.5 * usual)
    new = np.asarray(np.diff(accelerations, axis=0).any(axis=1))
    if not (held := bool((~new).mean() > _HELD)):
        new[:] = True
    if not (new & unbroken).any():
        raise InputError("the accelerometers never change", code="does-not-fit")
    kept = np.append(True, new)
    starts = np.cumsum(kept)[np.flatnonzero(~unbroken)]
    rate = float((new & unbroken).sum() / steps[unbroken].sum())
    return np.split(accelerations[kept], starts), rate, held


def _disturbances(stretch: Floats, rate: float, lowest: float) -> Floats:
    """The sideways and the vertical acceleration: one turns gravity, the other stretches it."""
    from scipy import signal  # slow to import

    length, azimuth = _gravity(stretch)
    high_pass = signal.butter(4, lowest, "highpass", fs=rate, output="sos")
    turned = signal.sosfiltfilt(high_pass, signal.detrend(np.unwrap(azimuth)))
    parts = [length * np.sin(turned), signal.sosfiltfilt(high_pass, length * np.cos(turned))]
    spoilt = math.ceil(_SETTLING * rate / lowest)
    return np.array(parts)[:, spoilt:-spoilt]


@names_its_files
def vibration(samples: WholeInput, *, lowest_frequency: float = 0.5) -> Vibration:
    """Estimate the sideways vibration that a case file's simulation takes.

    A sideways acceleration turns what the accelerometers take for gravity, so it shows as a quick
    wobble of the azimuth about the rotor's smooth turning. Noise also changes gravity's length, and
    is told apart by that.

    Parameters
    ----------
    samples : DataFrame, path or Sources
        With time stamps or `time` in seconds, and `p1`, `p2` and `p3` in m/s². Rows with a missing
        value are gaps. Readings that a faster logger held for several rows count once.
    lowest_frequency : float, default 0.5
        In Hz. Slower changes count as the rotor's own. The default is this library's choice.

    Returns
    -------
    Vibration
        The amplitude in m/s² and the frequency in Hz, with the spectra.

    References
    ----------
    .. [1] Pedersen and Gómez Arranz, DTU Wind Energy E-0166 (2018), eq. 35 to 37, and Figures 28
       and 29.

    Examples
    --------
    >>> time = np.arange(3000) / 10
    >>> turn, sway = 1.5 * time[:, None] + np.radians([0, 120, 240]), np.sin(6 * np.pi * time)
    >>> read = -9.81 * np.sin(turn) + 0.4 * np.cos(turn) * sway[:, None]
    >>> samples = pd.DataFrame(read, columns=["p1", "p2", "p3"]).assign(time=time)
    >>> found = sw.calibration.vibration(samples)
    >>> round(found.amplitude, 2), round(found.frequency, 1)
    (0.4, 3.0)
    """
    from scipy import signal

    lowest = check_range("lowest_frequency", lowest_frequency, 0.05, 100)
    chosen = one_table(samples, _ACCELERATIONS, ["time"]).complete(*_ACCELERATIONS)
    seconds = _seconds(chosen.records)
    if seconds.size < 100:
        raise InputError(
            f"too few samples: {seconds.size}, where at least 100 are needed",
            code="too-few-records",
        )
    read = np.column_stack([as_floats(name, chosen.records[name]) for name in _ACCELERATIONS])
    length = _gravity(read)[0]
    sound = np.abs(length / _GRAVITY - 1) < 0.3
    if sound.mean() < 0.9:
        raise InputError(
            f"p1, p2 and p3 must be in m/s², but the gravity in them is over 30 % from {_GRAVITY} "
            f"in {(~sound).sum()} of {sound.size} rows, with a median of {np.median(length):.3g}",
            code="wrong-unit",
            remedy="check their unit, and that no accelerometer is dead",
        )
    stretches, rate, held = _stretches(seconds[sound], read[sound])
    if rate < 4 * lowest:
        raise InputError(
            f"{rate:.3g} readings a second cannot show a vibration from {lowest:g} Hz up",
            code="does-not-fit",
        )
    segment = round(_SEGMENT * rate / lowest)
    shortest = segment + 2 * math.ceil(_SETTLING * rate / lowest)
    if not (long := [one for one in stretches if len(one) >= shortest]):
        raise InputError(
            f"the samples have no unbroken stretch of {shortest / rate:.0f} s",
            code="too-few-records",
        )

    parts = np.hstack([_disturbances(one, rate, lowest) for one in long])
    sideways, vertical = parts.var(axis=1)
    frequencies, spectra = signal.welch(parts, rate, nperseg=segment)
    table = pd.DataFrame(
        spectra.T, pd.Index(frequencies, name="frequency"), ["sideways", "vertical"]
    )

    warnings = []
    if vertical > 2 * sideways and vertical > 0.01:
        warnings.append(
            Message(
                "vertical-vibration",
                "the vertical acceleration exceeds the sideways one, which the model lacks",
            )
        )
    if not sound.all():
        warnings.append(
            Message(
                "gravity-off",
                f"{(~sound).sum()} rows whose gravity is over 30 % off were left out",
                count=(~sound).sum(),
            )
        )
    assumptions = [
        f"Changes slower than {lowest:g} Hz count as the rotor's own, and so does a vibration that "
        "the sampling folds below that.",
        "The vibration is sideways; what is vertical counts as noise.",
    ]
    if held:
        assumptions.append("The logger held each reading for several rows, which count once.")
    excerpt = long[0][: round(10 * rate)]
    result = Vibration(
        table=table,
        amplitude=math.sqrt(2 * max(sideways - vertical, 0)),
        frequency=float(frequencies[(spectra[0] - spectra[1]).argmax()]),
        noise=math.sqrt(vertical),
        azimuth_deviation=math.degrees(math.sqrt(sideways) / _GRAVITY),
        rate=rate,
        inputs={"lowest_frequency": lowest},
        assumptions=tuple(assumptions),
        warnings=tuple(warnings),
        _excerpt=pd.DataFrame(excerpt, np.arange(len(excerpt)) / rate, list(_ACCELERATIONS)),
    )
    return hand_on(chosen, result)
