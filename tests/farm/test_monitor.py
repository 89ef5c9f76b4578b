"""A farm over time: changes, months, what is new, and the corrections of north."""

import json

import numpy as np
import pandas as pd
import pytest

import spinwind as sw
from spinwind.selection import Filters, Sources, select
from tests.farm.planted import RATED, haute_borne, planted, simulated
from tests.messages import codes, refused, warned

DAY = pd.Timedelta(days=1)


@pytest.fixture(scope="module")
def sound():
    return simulated(days=200, seed=11)


def monitored(records, **options):
    return sw.farm.monitor(records, rated_power=RATED, **options)


def kinds(watch):
    return list(zip(watch.changes["turbine"], watch.changes["kind"], strict=True))


def test_a_sound_farm_has_its_months_and_nothing_else(sound):
    watch = monitored(sound)
    assert (kinds(watch), len(watch.findings), watch.warnings) == ([], 0, ())
    energy = sound.groupby(["turbine", sound["time"].dt.month], observed=True)["power"].sum() / 6000
    np.testing.assert_allclose(watch.table["energy"], energy, rtol=1e-5)
    assert watch.table["against_neighbours_percent"].abs().max() < 3
    assert watch.table["coverage_percent"].min() > 99


@pytest.mark.parametrize(
    ("kind", "size", "days", "within"),
    [("yaw", -4, 3, 0.7), ("north", 170, 0.1, 2), ("power", -5, 14, 1), ("anemometer", 4, 14, 0.5)],
)
def test_a_step_is_dated_sized_and_named(sound, kind, size, days, within):
    watch = monitored(planted(sound, "T03", kind, size, "2024-04-10 12:00"))
    assert kinds(watch) == [("T03", kind)]
    (change,) = watch.changes.itertuples()
    assert abs(change.time - pd.Timestamp("2024-04-10 12:00")) <= days * DAY
    assert change.size == pytest.approx(size, abs=within)
    assert watch.findings["kind"].tolist() == [kind]


def test_a_loss_that_was_mended_is_counted_and_needs_nothing(sound):
    faulty = planted(sound, "T01", "power", -7, "2024-03-01")
    faulty = planted(faulty, "T01", "power", 100 / 0.93 - 100, "2024-05-01")
    watch = monitored(planted(faulty, "T02", "yaw", 8, "2024-06-01"))
    assert kinds(watch) == [("T01", "power")] * 2 + [("T02", "yaw")]
    assert watch.findings["turbine"].tolist() == ["T02"]
    lost = (sound["power"] - faulty["power"]).sum() / 6000
    # At rated power so deep a loss looks like a limit, and counts as one.
    counted = watch.table[["power_loss", "curtailment_loss"]].sum().sum()
    assert counted == pytest.approx(lost, rel=0.2)


def test_a_drift_is_no_row_of_steps():
    records = planted(simulated(3, 500, 12), "T02", "yaw", 9, "2024-04-01", "2025-02-01")
    (change,) = monitored(records).changes.itertuples()
    assert change.end - change.time > 200 * DAY
    assert change.size == pytest.approx(9, abs=1.5)
    own = records[records["turbine"] == "T02"].set_index("time")
    assert sw.performance.yaw_misalignment(own).mean == pytest.approx(9, abs=1)


def test_one_turbine_and_two_say_what_they_cannot_tell(sound):
    records = planted(sound, "T01", "anemometer", 6, "2024-04-01")
    records = planted(
        planted(records, "T01", "yaw", 5, "2024-03-01"), "T01", "north", 50, "2024-05-01"
    )
    alone = monitored(records[records["turbine"] == "T01"])
    assert kinds(alone) == [("T01", "yaw"), ("T01", "undecided")]
    assert codes(alone.warnings) == ["few-turbines"]
    pair = kinds(monitored(records[records["turbine"].isin(["T01", "T02"])]))
    assert pair == [
        ("T01", "yaw"),
        ("T01", "anemometer"),
        ("T01", "undecided"),
        ("T02", "undecided"),
    ]


def test_turbines_that_cannot_be_judged_leave_the_others_their_results(sound):
    records = planted(sound, "T02", "yaw", 5, "2024-03-01").astype({"turbine": str})
    one = records[records["turbine"] == "T01"]
    odd = {
        "later": one.assign(time=one["time"] + 400 * DAY),
        "short": one[:500],
        "broken": one.assign(power=np.nan),
    }
    watch = monitored(pd.concat([records, *(x.assign(turbine=name) for name, x in odd.items())]))
    assert kinds(watch) == [("T02", "yaw")]
    assert warned(watch, "turbine-not-compared", turbine="later")
    assert warned(watch, "too-short-to-watch", turbine="short")
    assert warned(watch, "turbine-left-out", turbine="broken")


def test_every_form_of_input_gives_the_same(sound, tmp_path):
    records = planted(sound[sound["time"] < "2024-03-01"], "T02", "yaw", 6, "2024-02-01")
    each = {
        name: x.drop(columns="turbine") for name, x in records.groupby("turbine", observed=True)
    }
    for name, rows in each.items():
        rows.to_csv(tmp_path / f"{name}.csv.gz", index=False)
    portal = {"turbine": "WTG", "power": "ActivePowerMean", "yaw_position": "Nacelle position"}
    records.rename(columns=portal).sample(frac=1, random_state=1).to_parquet(
        tmp_path / "all.parquet"
    )
    expected = monitored(records)
    for given in (each, sorted(tmp_path.glob("*.gz")), tmp_path / "*.gz", tmp_path / "all.parquet"):
        pd.testing.assert_frame_equal(monitored(given).table, expected.table)
    numbered = records.assign(turbine=records["turbine"].str[1:])
    numbered.to_csv(tmp_path / "numbered.csv", index=False)
    assert monitored(tmp_path / "numbered.csv").turbines == ("01", "02", "03", "04")


def test_shorter_records_and_filters_are_taken(sound):
    records = planted(simulated(3, 40, 13, "2min"), "T02", "yaw", 6, "2024-01-20")
    assert kinds(monitored(records)) == [("T02", "yaw")]
    assert kinds(monitored(Sources(records, filters=Filters(end="2024-01-20")))) == []


def test_a_rerun_says_what_is_new(sound, tmp_path, cli):
    records = planted(
        planted(sound, "T01", "yaw", 6, "2024-03-01"), "T04", "north", 40, "2024-06-10"
    )
    export, months = tmp_path / "export.parquet", tmp_path / "months.csv"
    news = []
    for end in ("2024-05-01", "2024-06-01", "2024-07-01"):
        records[records["time"] < end].to_parquet(export)
        answer = cli("monitor", export, "-o", months, "--json", "--fail-on-new")
        found = json.loads(answer.out)
        news.append((answer.status, [x["turbine"] for x in found["changes"] if x["is_new"]]))
    assert news == [(3, ["T01"]), (0, []), (3, ["T04"])]
    with refused("unknown-format"):
        monitored(records, previous=export)


def test_the_stored_months_of_version_1_are_read(stored):
    watch = sw.farm.monitor(
        stored.parents[1] / "examples" / "simulated-export.csv.gz", previous=stored / "months-1.csv"
    )
    assert (len(watch.changes), watch.has_news) == (2, False)


def test_the_sectors_filter_undoes_the_leaps_of_north(sound, tmp_path):
    leaping = planted(sound, "T01", "north", 120, "2024-03-01 06:00")
    sw.write_table(monitored(leaping).north, table := tmp_path / "north.csv")
    layout = pd.DataFrame({"name": ["T01", "T02"], "x": [0, 300], "y": 0, "rotor_diameter": 82})

    def kept(records, **north):
        own = records[records["turbine"] == "T01"].set_index("time")
        own = own[["yaw_position"]].rename(columns={"yaw_position": "direction"})
        return set(
            sw.site.disturbed_sectors(layout, "T01", **north).keep_free(select(own)).records.index
        )

    true = kept(sound, north_offset=4.5)  # the middle one of the four norths
    assert len(true ^ kept(leaping, north_table=table)) < 2 * 2 / 360 * len(
        true
    )  # each edge within 2°
    assert len(true ^ kept(leaping)) > 0.1 * len(true)


def test_the_filter_applies_the_north_that_the_wakes_give():
    layout = pd.DataFrame({"name": ["A", "B"], "x": [0, 400], "y": 0, "rotor_diameter": 100})
    direction = np.arange(3600) / 10
    deviation = 0.8 + 0.8 * np.exp(-(((direction - 50) / 15) ** 2))
    records = select(pd.DataFrame({"direction": direction, "speed": 8.0, "speed_std": deviation}))
    kept = sw.site.disturbed_sectors(layout, "A", find_north=True).keep_free(records)
    assert kept.warnings == ()
    assert kept["speed_std"].max() < 0.83


@pytest.mark.slow
def test_la_haute_borne_as_it_is_has_four_leaps_of_north_and_nothing_else(data):
    watch = sw.farm.monitor(data / "farms" / "haute-borne-2015.csv.gz", rated_power=RATED)
    assert kinds(watch) == [("R80711", "north")] * 2 + [("R80790", "north")] * 2
    assert watch.changes["time"].dt.strftime("%m-%d").tolist() == [
        "11-27",
        "12-09",
        "06-09",
        "06-15",
    ]
    assert watch.changes["size"].tolist() == pytest.approx([-165, 177, 135, -111], abs=8)
    assert len(watch.table) == 4 * 12


@pytest.mark.slow
def test_changes_planted_on_la_haute_borne(data):
    records = haute_borne(data / "farms" / "haute-borne-2015.csv.gz")
    plan = [
        ("R80711", "yaw", 3, "2015-05-01", 3),
        ("R80721", "power", -5, "2015-04-01", 14),
        ("R80790", "anemometer", 4, "2015-09-01", 14),
    ]
    for *change, _ in plan:
        records = planted(records, *change)
    found = monitored(records).changes.query("kind != 'north'")
    assert found[["turbine", "kind"]].to_numpy().tolist() == [list(x[:2]) for x in plan]
    for time, (*_, date, days) in zip(found["time"], plan, strict=True):
        assert abs(time - pd.Timestamp(date, tz="UTC")) <= days * DAY


@pytest.mark.slow
def test_a_campaign_ranks_by_the_level_that_holds_now(sound, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    records = planted(
        planted(sound, "T02", "yaw", 6, "2024-05-20"), "T03", "aerodynamic", -7, "2024-04-01"
    )
    records = planted(
        planted(records, "T04", "yaw", 9, "2024-01-01"), "T04", "yaw", -9, "2024-04-01"
    )
    records = planted(records, "T01", "north", 90, "2024-03-01").rename(
        columns={"yaw_position": "direction"}
    )
    turbines = []
    for name, rows in records.groupby("turbine", observed=True):
        rows.to_parquet(f"{name}.parquet")
        turbines.append({"name": name, "statistics": f"{name}.parquet"})
    layout = {
        "name": ["T01", "T02", "T03", "T04"],
        "x": [0, 900, 1800, 2700],
        "y": 0,
        "rotor_diameter": 82,
    }
    pd.DataFrame(layout).to_csv("layout.csv", index=False)
    campaign = sw.Campaign(
        turbines=turbines, site={"layout": "layout.csv", "find_north": True}, reports="none"
    )
    run = campaign.run()
    table = run.farm.table.sort_index()
    assert table["found"].tolist() == ["", "yaw", "power", ""]
    assert table["yaw_misalignment"].tolist() == pytest.approx([0, 6, 0, 0], abs=0.6)
    assert table.loc["T04", "yaw_loss"] > table.loc["T02", "yaw_loss"] > 3
    assert len(run.result("sectors", "T01")._north) == 2
    assert (run.has_news, campaign.run().has_news) == (True, False)
