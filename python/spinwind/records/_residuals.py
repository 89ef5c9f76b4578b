"""The residuals of a fit: those that lie far off, and those that persist for hours or days.

A record's error is taken as an independent part plus a slow one, whose correlation falls
exponentially with time. Neither the slow part's size nor its time is known well from one campaign,
so the variance is averaged over both, weighted by their likelihood.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from spinwind._base.arrays import Floats
from spinwind._base.messages import Message


def outlier_warning(residual: Floats, what: str) -> list[Message]:
    """Report records far from the rest, which are kept but usually mean ice or a fault."""
    away = np.abs(residual - np.median(residual))
    limit = max(5 * 1.4826 * float(np.median(away)), 0.3)  # 5 robust standard deviations
    if not (count := int((away > limit).sum())):
        return []
    return [
        Message(
            "outlying-records",
            f"{count} of {residual.size} records {what} differ from the rest by over {limit:.2f} "
            f"m/s (up to {away.max():.2f}) and were kept",
            "look for ice, a wake or a fault",
            count=count,
            largest=away.max(),
        )
    ]


_MOST_BLOCKS, _FEWEST_BLOCKS, _RECORDS_IN_A_BLOCK = 96, 8, 4
_TIMES, _SIZES = 12, 40
_LONGEST = 0.5  # of the campaign; a slower error cannot be told from a constant one
# The gain in log-likelihood that independent errors reach in about one campaign of 100.
_CLEAR_GAIN = 3.5


@dataclass(frozen=True)
class Persistence:
    """`slow` is the covariance of the slow error between blocks of time; None if none is seen."""

    blocks: NDArray[np.intp]
    squares: Floats
    slow: Floats | None = None

    def variance(self, weights: Floats) -> float:
        """Of the sum of each record's error times its weight."""
        own = float(weights**2 @ self.squares)
        if self.slow is None:
            return own
        sums = np.bincount(self.blocks, weights, len(self.slow))
        return own + float(sums @ self.slow @ sums)

    def at_least(self, uncertainty: float, weights: Floats) -> float:
        """A standard error that was found otherwise, raised if errors are seen to persist."""
        return uncertainty if self.slow is None else max(uncertainty, self.variance(weights) ** 0.5)

    def of_means(self, groups: NDArray[np.intp]) -> tuple[Floats, Floats]:
        """Each group's mean's standard error, or 0 if none persists, and its effective count."""
        counts = np.bincount(groups).astype(float)
        if self.slow is None:
            return np.zeros(counts.size), counts
        size = len(self.slow)
        sums = np.bincount(groups * size + self.blocks, minlength=counts.size * size).reshape(
            -1, size
        )
        own = np.bincount(groups, self.squares)
        variance = own + ((sums @ self.slow) * sums).sum(axis=1)
        alone = own + sums @ np.diag(self.slow)
        return np.sqrt(variance) / counts, np.maximum(counts * alone / variance, 1.0)

    def effective_count(self, weights: Floats) -> float:
        """The number of independent records that would say as much as those with a weight."""
        count, variance = float(np.count_nonzero(weights)), self.variance(weights)
        if self.slow is None or not variance:
            return count
        alone = weights**2 @ (self.squares + np.diag(self.slow)[self.blocks])
        return max(count * float(alone) / variance, 1.0)


def _slow_covariance(means: Floats, noise: Floats, times: Floats) -> Floats | None:
    """From the blocks' mean errors, the variances that chance gives those, and their times."""
    scale, apart = 1 / np.sqrt(noise), np.abs(times[:, None] - times)
    sizes = np.append(0, np.geomspace(0.02 * np.median(noise), 30 * means.var(), _SIZES))
    lasting = np.geomspace(0.3, apart.max() * _LONGEST, _TIMES)
    correlations = np.exp(-apart / lasting[:, None, None])
    values, vectors = np.linalg.eigh(correlations * scale[:, None] * scale)
    data, ones = ((x * scale) @ vectors for x in (means, 1.0))
    # Axes: time, size, block. The likelihood is that of the errors less their unknown mean.
    variances = 1 + sizes[:, None] * values.clip(0)[:, None]
    both, level = ((x[:, None] / variances).sum(axis=2) for x in (data * ones, ones**2))
    misfit = (data[:, None] ** 2 / variances).sum(axis=2) - both**2 / level
    likelihood = -(np.log(variances).sum(axis=2) + np.log(level) + misfit) / 2
    if likelihood.max() < likelihood[0, 0] + _CLEAR_GAIN:
        return None
    # Beforehand, each doubling of the time is taken to be half as likely.
    weights = np.exp(likelihood - likelihood.max())[:, 1:] / lasting[:, None]
    return np.asarray(np.tensordot(weights @ sizes[1:] / weights.sum(), correlations, 1))


def persistence_of(errors: Floats, index: pd.Index[Any]) -> Persistence:
    """`errors` are the records' residuals. Records with no stamps are taken to be in order."""
    time = np.arange(errors.size, dtype=float)
    if isinstance(index, pd.DatetimeIndex) and not index.hasnans:
        time = np.asarray((index - index.min()).total_seconds())
    independent = Persistence(np.zeros(errors.size, np.intp), errors**2)
    wanted = min(_MOST_BLOCKS, errors.size // _RECORDS_IN_A_BLOCK)
    if wanted < _FEWEST_BLOCKS or not np.ptp(time) or errors.std() < 1e-12:
        return independent
    time *= wanted / np.ptp(time) * (1 - 1e-9)
    blocks = np.unique(time.astype(int), return_inverse=True)[1]
    counts = np.bincount(blocks)
    means = np.bincount(blocks, errors) / counts
    within = np.bincount(blocks, (errors - means[blocks]) ** 2)
    if counts.size < _FEWEST_BLOCKS or not within.sum():
        return independent
    # Scatter grows with the wind, so each block has its own, steadied by that of all.
    pooled = within.sum() / (errors.size - counts.size)
    scatter = (within + 20 * pooled) / (counts - 1 + 20)
    slow = _slow_covariance(means, scatter / counts, np.bincount(blocks, time) / counts)
    return independent if slow is None else Persistence(blocks, scatter[blocks], slow)
