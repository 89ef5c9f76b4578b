"""A farm's run on ten-minute records: corrections, absent turbines and the page."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import spinwind as sw
from spinwind.demo._farm import Fault
from tests.farm import simulated
from tests.messages import codes
from tests.report.reading import Page

CORRECTED = pd.Timestamp("2024-03-06")
NAME = "<b>$x^$</b>"


def corrected_farm(seed):
    """One turbine loses its offset of 12° half way. Nothing is done to another that has a date."""
    before = simulated.simulated(seed, simulated.sound(4) | {"T02": Fault(yaw=12)})
    tables = simulated.simulated(seed, simulated.sound(4))
    for old, new in zip(before["T02"], tables["T02"], strict=True):
        new.loc[new.index < CORRECTED] = old[old.index < CORRECTED]
    return tables


@pytest.mark.slow
def test_a_correction_is_measured_and_names_stay_text(farm_of_records):
    tables = corrected_farm(5)
    keys = farm_of_records({NAME if name == "T04" else name: x for name, x in tables.items()})
    for turbine in keys["turbines"][1:3]:
        turbine["corrected"] = CORRECTED
    result = sw.Campaign(**keys, reports="summary").run()
    assert result.failed == []
    mended, untouched = (result.farm.corrections.loc[name] for name in ("T02", "T03"))
    assert (mended["yaw_verdict"], mended["aep_verdict"]) == ("significant",) * 2
    assert (untouched["yaw_verdict"], untouched["aep_verdict"]) == ("not significant",) * 2
    askew, aligned = (
        x["T02"][1]["power"][:CORRECTED].sum()
        for x in (tables, simulated.simulated(5, simulated.sound(4)))
    )
    gain, spread = mended[["aep_change_percent", "aep_change_percent_uncertainty"]]
    assert gain == pytest.approx(100 * (aligned / askew - 1), abs=2 * spread)
    assert mended["yaw_change"] == pytest.approx(-13, abs=1)
    assert set(result.farm.table["status"]) == {"nothing found"}
    assert result.farm.table.loc["T02", "hours"] == 120

    page = Page(Path(result.report).read_text("utf-8"))
    assert NAME not in page.html
    assert any(
        text.startswith("T02: with the correction of 2024-03-06, its") for text in page.texts
    )
    assert NAME in [row[0] for row in page.rows]
    assert page.programmers_words() == []


def test_a_turbine_that_fails_is_listed_as_not_judged(farm_of_records):
    keys = farm_of_records(simulated.simulated(6, simulated.sound(3), days=3))
    pd.read_parquet("scada-1.parquet").drop(columns="power").to_parquet("scada-1.parquet")
    result = sw.Campaign(**keys, reports="none").run()
    assert result.failed == ["T02: Production", "T02: Power curve and AEP"]
    table = result.farm.table.sort_index()
    assert table["status"].tolist() == ["nothing found", "not judged", "nothing found"]
    assert np.isnan(table.loc["T02", "energy_loss"])
    assert table["coverage_percent"].tolist() == [100, 0, 100]
    assert "turbine-unfinished" in codes(result.warnings)
