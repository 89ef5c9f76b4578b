"""A farm that is one export, with no mast."""

from pathlib import Path

import pandas as pd
import pytest

import spinwind as sw
from spinwind.campaign import _pages
from tests.farm.planted import planted, simulated
from tests.messages import codes, refused
from tests.test_docs import ROOT


@pytest.fixture(scope="module")
def export():
    rows = pd.read_csv(ROOT / "examples" / "simulated-export.csv.gz", parse_dates=["time"])
    return rows[(rows["time"] >= "2024-04-10") & (rows["turbine"] != "T04")]


@pytest.mark.slow
def test_a_dataframe_gives_curves_orders_and_a_ranking(export):
    keys = {"reports": "none", "turbines": [{"name": "T02", "corrected": "2024-04-25"}]}
    zoned = export.assign(time=export["time"].dt.tz_localize("UTC"))
    run = sw.Campaign(records=zoned, **keys).run()
    assert set(run.table["status"]) == {"done"}
    assert run.farm.table["aep"].notna().all()
    assert set(run.farm.table["transfer_function"]) == {"none applied"}
    assert run.farm.by_direction["turbulence_intensity"].between(0.1, 0.13).all()
    assert "no-transfer-function" in codes(run.result("power_curve", "T01").doubts)
    assert run.result("vane", "T02").offset == pytest.approx(7, abs=0.3)
    with refused("no-result"):
        run.result("budget")
    changed = zoned.assign(power=zoned["power"] + (zoned["turbine"] == "T03"))
    again = sw.Campaign(records=changed, **keys).run().table
    assert set(again["turbine"][again["status"] == "done"]) == {"T03", ""}


@pytest.mark.slow
def test_a_large_farms_page_has_the_timelines_that_show_a_change(monkeypatch):
    monkeypatch.setattr(_pages, "_MOST_TIMELINES", 2)
    records = planted(simulated(3, 90), "T02", "yaw", 6, "2024-02-15")
    page = Path(sw.Campaign(records=records, reports="summary").run().report).read_text("utf-8")
    assert [f"The timeline of T0{n}" in page for n in (1, 2, 3)] == [False, True, False]
    assert "Only the turbines with a change have a timeline" in page


@pytest.mark.parametrize(
    ("keys", "place"),
    [
        ('records = "export.csv"\nfilters.status = 1', "status"),
        ('records = "export.csv"\nfilters.start = 2024-04-12T10:00:00Z', "filters.start"),
        ('records = "scada.csv"', "speed_mean"),
        ('[[turbines]]\nname = "A"\nstatistics = "export.csv"\nscada = "scada.csv"', "zone"),
    ],
)
def test_the_check_looks_at_the_heads(export, cli, keys, place):
    export[:50].to_csv("export.csv", index=False)
    Path("scada.csv").write_text("time,power\n2024-04-10T00:00Z,1\n2024-04-10T00:10Z,2\n")
    Path("campaign.toml").write_text(keys)
    answer = cli("run", "--check")
    assert (answer.status, place in answer.err) == (1, True)
