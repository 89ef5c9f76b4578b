"""What is said when the simulated wind goes beyond a sensor's measured tables."""

from __future__ import annotations

from spinwind.errors import InputError

# Shares of one case's wind that may lie beyond a table: before a warning, and a refusal.
NOTABLE_SHARE, LARGEST_SHARE = 0.001, 0.25


def report_share(
    span: str,
    share: float,
    treatment: str,
    assumptions: list[str],
    warnings: list[str],
    *,
    refuse: bool = True,
) -> None:
    """Note, warn of or refuse the `share` of a case that lies beyond a table's `span`."""
    text = f"{span}, and up to {float(f'{100 * share:.2g}'):g} % of a case's wind lies beyond that"
    if refuse and share > LARGEST_SHARE:
        raise InputError(f"{text}; at most {100 * LARGEST_SHARE:g} % may, so measure further")
    if share > NOTABLE_SHARE:
        warnings.append(f"{text}; there {treatment}")
    elif share:
        assumptions.append(f"{text[0].upper()}{text[1:]}; there {treatment}.")
