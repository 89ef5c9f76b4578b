import numpy as np
import pandas as pd
import pytest
from hypothesis import given, strategies as st

from spinwind import InputError
from spinwind.selection import in_sector, join, select, shear_exponent
from tests.messages import refused


def records(start="2024-01-01", step="10min", zone=None, **columns):
    count = len(next(iter(columns.values())))
    return pd.DataFrame(columns, index=pd.date_range(start, periods=count, freq=step, tz=zone))


def test_a_sector_crosses_north():
    inside = in_sector([350, 5, 0, 360, 345, 15, 16, 180, np.nan, -10], 345, 15)
    assert inside.tolist() == [True] * 6 + [False] * 3 + [True]
    assert in_sector([0, 0.17, 180, 360], 0, 360).all()


@given(st.integers(0, 359), st.integers(1, 359), st.integers(0, 359))
def test_a_sector_holds_what_a_clockwise_walk_meets(start, width, direction):
    walk = {(start + step) % 360 for step in range(width + 1)}
    assert in_sector(direction, start, (start + width) % 360) == (direction in walk)


def test_each_filter_is_counted_in_order():
    table = records(
        speed=[5, np.nan, 6, 7, 30, 8, 9, 10],
        direction=[350, 0, 180, 5, 10, 0, 0, np.nan],
        status=["Run", "run", "run", "stop", "run", "run ", "run", "run"],
        temperature=[280, 280, 280, 280, 280, 270, 270, 280],
        humidity=[0.9, 0.9, 0.9, 0.9, 0.9, 0.95, 0.5, 0.9],
    )
    chosen = select(table).complete("speed").sector(345, 15).status("run")
    chosen = chosen.between("speed", 0, 25).ice_free()
    assert chosen["speed"].tolist() == [5, 9]
    assert chosen.table["removed"].tolist() == [0, 1, 2, 1, 1, 1]
    assert chosen.table["remaining"].tolist() == [8, 7, 5, 4, 3, 2]
    assert "2 of 8" in repr(chosen)


def test_limits_are_strict_only_where_they_say_so():
    chosen = select(records(power=[0.0, 1.0, 2.0, np.nan], status=[1.0, 2.0, np.nan, 1.0]))
    assert chosen.between("power", 0, 2)["power"].tolist() == [0, 1, 2]
    assert chosen.above("power", 0).below("power", 2)["power"].tolist() == [1]
    assert len(chosen.status("1")) == 2
    assert len(chosen.sector(0.5, 1.5, column="power", keep=False)) == 2
    assert len(chosen.above("power", 0).where(chosen["power"] < 2, "mine")) == 1


@pytest.mark.wording
def test_the_filter_that_empties_a_selection_is_named():
    chosen = select(records(speed=[1.0, 5.0], direction=[10.0, 20.0])).above("speed", 2)
    with pytest.raises(InputError, match=r"'sector 90° to 180°' removed the last 1.*'speed above"):
        chosen.sector(90, 180)


def test_a_span_takes_every_period_that_it_touches():
    chosen = select(records(n=range(8)))
    spans = [("2024-01-01 00:15", "2024-01-01 00:30"), ("2024-01-01 01:00", None)]
    assert chosen.exclude(spans)["n"].tolist() == [0, 3, 4, 5]
    assert chosen.during("2024-01-01 00:10", "2024-01-01 00:30")["n"].tolist() == [1, 2]
    shuffled = select(records(n=range(8)).iloc[::-1])
    assert shuffled.exclude(spans)["n"].tolist() == [5, 4, 3, 0]


@pytest.mark.wording
@pytest.mark.parametrize(
    ("step", "message"),
    [
        (lambda s: s.exclude([("2024-01-02", "2024-01-01")]), "span 1 must end after"),
        (lambda s: s.during("01/02/2024"), "not a time"),
        (lambda s: s.during("2024-01-01T00:00Z"), "has a zone but the records have none"),
        (lambda s: s.ice_free(humidity=None), "kelvin"),
        (lambda s: s.sector(10, 10), "two different limits"),
        (lambda s: s.sector(0, 90), "missing marker"),
        (lambda s: s.between("temperature", 5, 1), "must rise"),
        (lambda s: s.above("temprature", 1), "did you mean 'temperature'"),
        (lambda s: s.where([1, 0], "mine"), "true or false"),
    ],
)
def test_bad_filters_are_refused(step, message):
    with pytest.raises(InputError, match=message):
        step(select(records(temperature=[15.0, 3.0], direction=[5.0, -999.0])))


def test_join_puts_zones_offsets_and_end_stamps_on_one_clock():
    spinner = records("2024-07-01 10:00", zone="UTC", speed=range(6))
    mast = records("2024-07-01 12:13", speed=range(1, 7), direction=range(6))
    joined = join(
        {"spinner": spinner, "mast": mast},
        zone={"mast": "Europe/Copenhagen"},
        clock_offset={"mast": 420},
        stamp={"mast": "end"},
    )
    assert joined["spinner:speed"].tolist() == joined["mast:speed"].tolist() == [1, 2, 3, 4, 5]
    assert joined["Direction"].tolist() == [0, 1, 2, 3, 4]
    assert joined.table["removed"].tolist() == [0, 1]


def test_join_follows_a_clock_change():
    true = records("2024-10-26 23:30", zone="UTC", n=range(24))
    local = true.tz_convert("Europe/Copenhagen").tz_localize(None)
    joined = join({"a": true, "b": local}, zone={"b": "Europe/Copenhagen"})
    assert joined["a:n"].tolist() == joined["b:n"].tolist() == list(range(24))


def test_a_name_that_two_sources_have_needs_its_source():
    joined = join({"a": records(speed=[1, 2]), "b": records(speed=[3, 4])})
    with refused("ambiguous-column"):
        joined["speed"]


@pytest.mark.wording
@pytest.mark.parametrize(
    ("other", "message"),
    [
        (records(zone="UTC", n=range(9)), "state their zone, as in .* for `a`"),
        (records("2025-01-01", n=range(9)), "do not overlap"),
        (records("2024-01-01 00:07", n=range(9)), "share no stamp"),
        (records(step="7min", n=range(90)), "every 420 s and a every 600 s"),
        (records(n=range(9)).iloc[[0, 0, 1]], "more than once"),
        (pd.DataFrame({"n": [1]}), "needs a time stamp"),
    ],
)
def test_sources_that_cannot_be_joined_say_why(other, message):
    with pytest.raises(InputError, match=message):
        join({"a": records(n=range(9)), "b": other})


def test_shear_exponent_of_a_power_law():
    speeds = {height: np.array([8.0, 0.0]) * (height / 80) ** 0.2 for height in (40, 60, 80)}
    np.testing.assert_allclose(shear_exponent(speeds), [0.2, np.nan])


@pytest.mark.wording
def test_stamps_that_just_miss_each_other_are_warned_of():
    time = pd.date_range("2024-05-01", periods=200, freq="10min")
    mast = pd.DataFrame({"speed": 8.0}, index=time)
    late = time + pd.to_timedelta((np.arange(200) % 5 == 3) * 50, "s")
    (warning,) = join({"mast": mast, "scada": mast.set_axis(late)}).warnings
    assert warning.startswith("40 of 200 records, first at 2024-05-01 00:30:00, are left out")
    assert join({"mast": mast, "scada": mast[np.arange(200) % 5 != 3]}).warnings == ()
