"""Each remedy is followed, and its message must go.

A trial is a call that draws the message, and the changes that its remedy asks for. Where these are
`AS_SAID`, they are the very settings that the message names.
"""

import ast
import functools
import io
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import spinwind as sw
from spinwind.selection import Filters, Sources
from tests.archive.records import BOX, raw
from tests.records import faults
from tests.records.faults import FAULTS, part

AS_SAID = None
SOUND = faults.scattered()
RECORDS = SOUND[["mast", "power", "density", "direction"]].rename(columns={"mast": "speed"})
SAMPLES = raw(3000)
SPEEDS = np.arange(3, 25.1, 0.5)
CURVE = pd.DataFrame({"speed": SPEEDS, "power": np.minimum(1.5 * (SPEEDS**3 - 27), 2000)})
LAYOUT = pd.DataFrame(
    {"name": list("ABC"), "x": [0, 400, -150], "y": [0, 120, 420], "rotor_diameter": 90}
)
DAY = pd.Timedelta(days=1)
perform, site = sw.performance, sw.site


def saved(table, name="table.csv"):
    if isinstance(table, str):
        Path(name).write_text(table, "utf-8")
    else:
        table.to_csv(name, index=isinstance(table.index, pd.DatetimeIndex), index_label="time")
    return name


def read(text, **options):
    return sw.read_table(io.StringIO(text), **options)


def rows(values, step="10min", name="speed", form="%Y-%m-%d %H:%M:%S"):
    time = pd.date_range("2024-03-01", periods=len(values), freq=step).strftime(form)
    return f"time;{name}\n" + "".join(f"{a};{b}\n" for a, b in zip(time, values, strict=True))


def curve(records=RECORDS, filters=None, **options):
    return perform.power_curve(Sources(saved(records), filters=Filters(**filters or {}), **options))


def planted(fault):
    return FAULTS[fault][0](SOUND)


def curve_with(fault, **more):
    return functools.partial(
        curve, planted(fault).assign(speed=lambda x: x["mast"])[list(RECORDS)], **more
    )


def pair(records, mast=None, **filters):
    tables = {"spinner": records[["spinner"]], "mast": records[["mast"]]}
    files = {k: saved(x.set_axis(["speed"], axis=1), f"{k}.csv") for k, x in tables.items()}
    sources = Sources(files, filters=Filters(**filters), reading={"mast": mast or {}})
    return perform.transfer_function(sources)


def pair_with(fault):
    return functools.partial(pair, planted(fault))


def span(first, last):
    stamps = SOUND.index[part(SOUND, first, last)]
    return [(stamps[0], stamps[-1] + pd.Timedelta(minutes=10))]


def excluding(log, **reading):
    filters = Filters(exclude=saved(log, "log.csv"))
    return perform.power_curve(Sources(RECORDS, filters=filters, reading={"exclude": reading}))


def process(samples=SAMPLES, turbine=BOX, **options):
    return sw.process(saved(samples), turbine, **options)


def stream(lateness=0):
    running = sw.Stream(BOX, period=60, lateness=lateness)
    for chunk in (SAMPLES[:100], SAMPLES[200:1000], SAMPLES[100:200]):
        running.push(chunk)


def set_back(seconds=0.0):
    later = SAMPLES[1500:].assign(time=lambda x: x["time"] - pd.Timedelta(seconds=20.05 - seconds))
    return pd.concat([SAMPLES[:1500], later])


def on_change():
    speed = 8 + np.cumsum(np.random.default_rng(0).normal(0, 0.05, 20_000))
    kept = [0]
    for row in range(len(speed)):
        kept += [row] if abs(speed[row] - speed[kept[-1]]) >= 0.2 else []
    time = pd.date_range("2024-03-01", periods=len(speed), freq="100ms")
    return pd.DataFrame({"speed": speed}, time).iloc[kept]


@functools.cache
def function():
    return perform.transfer_function(SOUND["spinner"], SOUND["mast"], constants=BOX)


def free_wind(speed=SOUND["spinner"], **options):
    return function().apply(speed, **options)


def wakes(layout=LAYOUT, turn=0, true=LAYOUT, **options):
    direction = np.arange(3600) / 10
    bearings = np.degrees(np.arctan2(true["x"][1:], true["y"][1:]))
    away = (direction[:, None] + turn - bearings.to_numpy() + 180) % 360 - 180
    deviation = 0.8 + 0.5 * np.exp(-((away / 16) ** 2)).sum(axis=1)
    records = pd.DataFrame({"direction": direction, "speed": 8.0, "speed_std": deviation})
    return site.check_wakes(records, site.disturbed_sectors(layout, "A", **options))


def sectors(layout, **options):
    return site.disturbed_sectors(Sources(saved(layout), **options), "A")


def vane(sign=1, **reading):
    angle = 2 + 6 * faults.errors(np.random.default_rng(1), len(SOUND), 0)
    spinner = pd.DataFrame({"speed_mean": SOUND["spinner"], "yaw_misalignment_mean": sign * angle})
    scada = pd.DataFrame({"power": SOUND["power"], "vane_angle": angle + np.sin(7 * angle)})
    files = {"spinner": saved(spinner, "a.csv"), "scada": saved(scada.shift(freq="1h"), "b.csv")}
    return sw.calibration.nacelle_vane(Sources(files, reading={"scada": reading}))


def shear(hub=SOUND["free"]):
    profile = pd.DataFrame({f"u{z}": SOUND["free"] * (z / 80) ** 0.1 for z in (40, 80, 120)})
    heights = {name: int(name[1:]) for name in profile}
    rotor = {"hub_height": 80, "rotor_diameter": 90, "hub_speed": "cup"}
    return perform.wind_shear(profile.assign(cup=hub), heights, **rotor)


def with_status(fault, sound_status=1):
    records = planted(fault).assign(speed=lambda x: x["mast"])[list(RECORDS)]
    return functools.partial(
        curve, records.assign(status=(records["power"] == SOUND["power"]) * sound_status)
    )


P = functools.partial
SPARSE_STATUS = rows([1, *[""] * 9] * 5, name="status")
LOG = "start,end,{}\n2024-01-02 10:00,{},{}\n2024-01-05 10:00,2024-01-05 12:00,{}\n"
END = "2024-01-02 12:00"
WANDERING = RECORDS[["power"]].set_axis(
    RECORDS.index + pd.to_timedelta(np.arange(len(RECORDS)) % 7 * 15, "s")
)
MEASURED = CURVE.assign(category_a=0.0, category_b=10.0)
WARRANTY = P(perform.warranty, warranted=CURVE, guarantee=0.97)
RUNNING = SOUND["free"] > np.percentile(SOUND["free"], 15)
WILD_YAW = SOUND["yaw"].where(
    RUNNING & ~part(SOUND, 0, 0.05), np.random.default_rng(0).uniform(20, 170, len(SOUND))
)
TRIALS = {
    # Reading
    "absent-column": (
        P(read, rows([1], name="ws"), require=["speed"]),
        {"columns": {"speed": "ws"}},
    ),
    "ambiguous-column": (
        P(excluding, "start,begin time,stop,end time\n" + ",".join([END] * 4)),
        {"columns": {"end": "stop"}},
    ),
    "bad-setting": (P(read, rows([1]), zone="Paris"), {"zone": "Europe/Copenhagen"}),
    "unreadable-value": (P(read, rows([1, "err", 2]), require=["speed"]), {"missing": ["err"]}),
    "unclear-layout": (P(read, 'a,b\n"1,234",2\n'), {"thousands": ","}),
    "unclear-time": (P(read, rows([1, 2], form="%d/%m/%Y %H:%M")), AS_SAID),
    "mixed-intervals": (
        P(read, rows([1] * 90) + rows([1] * 90, "1min").replace("03-01", "03-02")[11:]),
        AS_SAID,
    ),
    "several-turbines": (P(read, "time,turbine,power\n2024-01-01,A,1\n2024-01-01,B,2\n"), AS_SAID),
    "wrong-unit": (
        P(read, rows([1], name="power [m/s]"), require=["power"]),
        {"units": {"power": "kW"}},
    ),
    "option-needed": (P(read, rows([1]), stamp="end"), {"interval": 600}),
    "options-conflict": (
        P(
            lambda path: sw.read_table(path(), start="2024-01-01", rate=1),
            path=lambda: [saved("a\n1\n", x) for x in ("1.csv", "2.csv")] and ".",
        ),
        {"path": lambda: "1.csv"},
    ),
    "mixed-inputs": (
        P(
            lambda text: read(text),
            text=rows([1, 2], name="a;b").replace("\n", ";1\n").replace("b;1", "b") + "time;b;a\n",
        ),
        {"text": rows([1, 2])},
    ),
    "past-limit": (
        P(lambda **x: read(rows(range(3000), "9min"), hold=["speed"], **x), interval=0.001),
        {"interval": 1},
    ),
    "zone-mismatch": (
        P(
            lambda **zone: sw.selection.join(
                {"a": RECORDS, "b": RECORDS.tz_localize("UTC")}, **zone
            )
        ),
        {"zone": {"a": "UTC"}},
    ),
    "cannot-join": (
        P(pair_with("a step of 2.5 % between two speeds"), mast={"clock_offset": 180}),
        {"mast": {}},
    ),
    "input-protected": (
        P(lambda path: sw.write_table(CURVE, path, files=[saved(CURVE)]), path="table.csv"),
        {"path": "other.csv"},
    ),
    "conflicting-rows": (
        P(
            read,
            rows([1, 2], name="power").replace(";", ";x;").replace("time;x", "time;unit")
            + "2024-03-01 00:00:00;y;3\n",
        ),
        {"where": {"unit": "x"}},
    ),
    "cut-last-row": (
        P(lambda end: read(rows([1.25, 2.25, 3, 4.5])[:-1] + end), end=""),
        {"end": "\n"},
    ),
    "empty-rows": (
        P(lambda gap: read(f"a,b\n1,2\n{gap}\n3,4\n", start="2024-01-01", rate=1), gap=","),
        {"gap": "NaN,NaN"},
    ),
    "interval-changes": (
        P(read, rows([1] * 900) + rows([1] * 30, "20min").replace("03-01", "03-09")[11:]),
        AS_SAID,
    ),
    "likely-marker": (P(read, rows([1, -999.9, 2, -999.9])), AS_SAID),
    "read-as-text": (P(read, rows([*range(50), "err"], name="other")), {"missing": ["err"]}),
    "thousands-or-decimals": (
        P(read, rows([100, 500, 900, "1.250"], name="power")),
        {"thousands": "."},
    ),
    "unknown-unit": (
        P(read, rows([1], name="speed [Bft]"), require=["speed"]),
        {"units": {"speed": "m/s"}},
    ),
    "written-on-change": (P(read, SPARSE_STATUS, require=["status"]), AS_SAID),
    "unlikely-dates": (
        P(read, "time,speed\n775180800,1\n775181400,2\n"),
        {"clock_offset": 946_684_800},
    ),
    "stored-on-change": (P(lambda **x: sw.read_table(saved(on_change()), **x)), AS_SAID),
    "garbled-text": (
        P(
            lambda code: (
                Path("t.toml").write_bytes(
                    'name = "风机一号"\n[constants]\nk1 = 1\nk2 = 1\ntilt = 0\n'.encode(code)
                )
                and sw.Turbine.load("t.toml")
            ),
            code="gbk",
        ),
        {"code": "utf-8"},
    ),
    "outer-product": (
        P(lambda v1: sw.convert(v1, np.ones(3), np.ones(3), BOX, azimuth=0), v1=np.ones((3, 1))),
        {"v1": np.ones(3)},
    ),
    # Samples
    "clock-steps-back": (
        P(lambda seconds: process(set_back(seconds)), seconds=0),
        {"seconds": 20.05},
    ),
    "rate-unknown": (P(process, SAMPLES[:1]), {"rate": 10}),
    "rate-varies": (
        P(process, pd.concat([raw(6000, step="1s"), raw(3000, start="2024-04-13 18:00")])),
        {"rate": 1},
    ),
    "sparse-rows": (P(process, raw(3, step="30min")), {"interval": 1800}),
    "late-rows": (stream, {"lateness": 120}),
    "mostly-rejected": (
        P(process, SAMPLES.assign(**{p: SAMPLES[p] / 9.80665 for p in ("p1", "p2", "p3")})),
        AS_SAID,
    ),
    "file-left-out": (
        P(
            lambda **x: sw.process(
                [
                    saved(SAMPLES, "a.csv"),
                    saved(
                        raw(600, start="2024-04-01").assign(
                            time=lambda t: t["time"].dt.strftime("%d/%m/%Y %H:%M:%S.%f")
                        ),
                        "b.csv",
                    ),
                ],
                BOX,
                **x,
            )
        ),
        AS_SAID,
    ),
    "interleaved-files": (
        P(
            lambda **x: sw.process(
                [saved(SAMPLES[::2], "a.csv"), saved(SAMPLES[1::2], "b.csv")], BOX, **x
            )
        ),
        {"rate": 10},
    ),
    # Records and screens
    "clock-shift": (
        pair_with("a clock ten minutes early throughout"),
        {"mast": {"clock_offset": 600}},
    ),
    "copied-values": (pair_with("one speed copied into the other"), {"exclude": span(0.1, 0.12)}),
    "step-change": (
        pair_with("a step of 2.5 % between two speeds"),
        {"end": SOUND.index[len(SOUND) // 2]},
    ),
    "drift": (
        pair_with("a cup that slows by 8 % over the campaign"),
        {"end": SOUND.index[0] + 5 * DAY},
    ),
    "outlying-speeds": (
        pair_with("a cup slowed by ice for a day, against a spinner"),
        {"exclude": span(0.5, 0.55)},
    ),
    "unrelated-speeds": (
        P(
            pair,
            SOUND.assign(
                mast=SOUND["mast"].mask(part(SOUND, 0, 0.3), SOUND["mast"].to_numpy()[::-1])
            ),
        ),
        {"start": SOUND.index[0] + 7 * DAY},
    ),
    "surplus-power": (
        curve_with("a cup slowed by ice for a day, against power"),
        {"filters": {"exclude": span(0.5, 0.55)}},
    ),
    "stops": (with_status("stopped for half a day"), {"filters": {"status": [1]}}),
    "curtailment": (curve_with("curtailed to 60 % for two days"), {"filters": {"operating": True}}),
    "suspect-unit": (curve_with("power in MW"), AS_SAID),
    "mostly-faulty": (
        P(lambda scale: pair(SOUND.assign(mast=SOUND["mast"] / scale)), scale=20),
        {"scale": 1},
    ),
    "reversed-power": (
        P(lambda sign: curve(RECORDS.assign(power=sign * RECORDS["power"])), sign=-1),
        {"sign": 1},
    ),
    "no-positive-power": (
        P(
            lambda sign: perform.power_curve(
                CURVE["speed"].repeat(3).to_numpy(), sign * CURVE["power"].repeat(3).to_numpy()
            ),
            sign=-1,
        ),
        {"sign": 1},
    ),
    "suspect-directions": (
        P(
            lambda records: faults.by_sector(records),
            records=planted("directions averaged across north"),
        ),
        {"records": SOUND},
    ),
    "mixed-turbines": (
        P(lambda count: perform.power_curve(pd.concat([RECORDS] * count)), count=2),
        {"count": 1},
    ),
    "idle-filter": (
        P(curve, filters={"below": {"power": 2e4}}),
        {"filters": {"below": {"power": 2e3}}},
    ),
    "near-stamps": (
        P(
            lambda **x: perform.power_curve(
                Sources(
                    {"wind": RECORDS[["speed"]], "scada": saved(WANDERING)}, reading={"scada": x}
                )
            )
        ),
        AS_SAID,
    ),
    "mixed-log": (P(excluding, LOG.format("turbine", END, 1, 2)), AS_SAID),
    "open-span": (P(lambda end: excluding(LOG.format("code", end, 1, 2)), end=""), {"end": END}),
    "unknown-sensor-in-log": (
        P(lambda name: excluding(LOG.format("sensor", END, name, name)), name="Lidar"),
        {"name": "All"},
    ),
    "lost-sensor": (
        P(
            lambda skipped: sw.calibration.speed(
                Sources(
                    SOUND.assign(
                        speed_mean=0.61 * SOUND["spinner"],
                        mast_speed=SOUND["mast"],
                        sensors_used=3 - part(SOUND, 0, 0.1),
                    ),
                    filters=Filters(skip_screens=skipped),
                ),
                default=faults.BOX,
            ),
            skipped=(),
        ),
        {"skipped": ["lost-sensor"]},
    ),
    "yaw-at-standstill": (
        P(perform.yaw_misalignment, SOUND["mast"], WILD_YAW),
        {"power": SOUND["power"].where(SOUND["yaw"] == WILD_YAW, -5.0)},
    ),
    "still-rotor": (
        P(
            lambda rpm: perform.yaw_misalignment(
                SOUND.assign(
                    speed_mean=SOUND["spinner"],
                    yaw_misalignment_mean=SOUND["yaw"],
                    rotor_speed_mean=rpm,
                )
            ),
            rpm=1.3,
        ),
        {"rpm": 12.4},
    ),
    "too-few-records": (
        P(
            lambda days: sw.calibration.nacelle_vane(
                SOUND.assign(
                    speed_mean=SOUND["spinner"],
                    yaw_misalignment_mean=SOUND["yaw"],
                    vane_angle=SOUND["yaw"] + np.sin(SOUND["power"]),
                )[: int(144 * days)]
            ),
            days=0.2,
        ),
        {"days": 21},
    ),
    # Sites
    "bad-site-layout": (
        P(sectors, LAYOUT.assign(x=LAYOUT["x"] / 1000 + 500, y=LAYOUT["y"] / 1000)),
        AS_SAID,
    ),
    "suspect-layout": (
        P(sectors, LAYOUT.assign(x=LAYOUT["x"] / 0.3048, y=LAYOUT["y"] / 0.3048)),
        AS_SAID,
    ),
    "taken-for-a-mast": (
        P(
            lambda kind: sectors(LAYOUT.assign(rotor_diameter=[90, 90, None], kind=["", "", kind])),
            kind="",
        ),
        {"kind": "mast"},
    ),
    "wakes-elsewhere": (P(wakes, turn=25), AS_SAID),
    "layout-mirrored": (
        P(wakes, layout=LAYOUT.assign(x=LAYOUT["y"], y=LAYOUT["x"])),
        {"layout": LAYOUT},
    ),
    # Performance
    "constants-unstated": (free_wind, {"constants": BOX}),
    "constants-differ": (
        P(free_wind, constants=sw.Constants(0.7, k_alpha=1.44, tilt=6)),
        {"constants": BOX},
    ),
    "other-season": (
        P(free_wind, SOUND["spinner"].shift(freq="180D")),
        {"seasonal_uncertainty": 0.01},
    ),
    "no-transfer-function": (
        P(lambda **x: perform.power_curve(RECORDS.rename(columns={"speed": "speed_mean"}), **x)),
        {"transfer_function": function()},
    ),
    "odd-induction": (
        P(lambda k1: perform.transfer_function(SOUND["spinner"] / k1, SOUND["mast"]), k1=1.5),
        {"k1": 1},
    ),
    "odd-bins": (
        P(
            lambda slip: perform.aep(CURVE.assign(power=CURVE["power"].mask(SPEEDS == 14, slip))),
            slip=200,
        ),
        {"slip": 2000},
    ),
    "one-curve-normalised": (
        P(
            lambda **x: perform.compare(
                perform.power_curve(SOUND["mast"], SOUND["power"], **x), CURVE
            )
        ),
        {"density": SOUND["density"]},
    ),
    "turbulence-differs": (
        P(
            perform.compare,
            CURVE.assign(turbulence_intensity=0.15),
            CURVE.assign(turbulence_intensity=0.08),
        ),
        {"rotor_diameter": 90},
    ),
    "hub-speed-differs": (P(shear, hub=3.6 * SOUND["free"] / 2.5), {"hub": SOUND["free"]}),
    "wind-assumed": (P(WARRANTY, MEASURED), {"mean_speed": 7}),
    "no-uncertainty": (P(WARRANTY, CURVE), {"aep_uncertainty": 0.04}),
    "short-comparison": (P(lambda top: WARRANTY(MEASURED[top > SPEEDS]), top=11), {"top": 25}),
    "unrelated-angles": (vane, {"clock_offset": -3600}),
    "opposite-signs": (P(vane, sign=-1, clock_offset=-3600), {"sign": 1}),
    "bad-curve": (P(lambda count: perform.aep(pd.concat([CURVE] * count)), count=2), {"count": 1}),
    "season-unknown": (
        P(
            lambda **x: perform.transfer_function(
                SOUND["spinner"].to_numpy(), SOUND["mast"].to_numpy()
            ).apply([8.0], **x)
        ),
        {"seasonal_uncertainty": 0.02},
    ),
    "spinner-term-missing": (
        P(
            lambda **x: (
                sw.write_table(
                    perform.power_curve(
                        SOUND["spinner"], SOUND["power"], transfer_function=function()
                    ),
                    "c.csv",
                )
                or perform.aep("c.csv", mast_uncertainty=(0.01, 0.02), **x)
            )
        ),
        {"spinner_uncertainty": (0.01, 0.02)},
    ),
    "sensor-lost": (
        P(
            lambda **x: sw.mast.in_situ(
                Sources(
                    SOUND[["direction"]].assign(
                        primary=SOUND["mast"], control=SOUND["free"].mask(part(SOUND, 0.75, 1))
                    ),
                    filters=Filters(**x),
                ),
                sector=(0, 360),
            )
        ),
        {"end": SOUND.index[0] + 15 * DAY},
    ),
    "k-alpha-uncalibrated": (
        P(sw.calibration.speed, 0.7 * SOUND["free"], SOUND["mast"], default=sw.Constants(1, k2=1)),
        {"default": faults.BOX},
    ),
}
# These ask for what no call can do: a look, a repair, another measurement, disk or release.
ADVICE = """bias-exceeds-uncertainty cannot-write check-failed cluster-failed does-not-fit
instrument-fault newer-format no-result no-turbulence outlying-records output-busy output-shrank
sine-explains-little transfer-function-in-doubt unknown-format unreadable-file wake-not-in-layout"""
# These could have a trial, and have none yet.
UNTRIED = """constants-assumed constants-unclear coverage-factor-assumed k1-counted-twice
means-alone other-path repeated-points unlike-a-cup weak-method"""


def said_by(call, **changes):
    with warnings.catch_warnings(record=True) as raised:
        warnings.simplefilter("always")
        try:
            kept = getattr(call(**changes), "warnings", ())
        except sw.SpinwindError as error:
            kept = [error.message]
    return [*kept, *(x.message.message for x in raised if hasattr(x.message, "code"))]


@pytest.mark.parametrize("code", TRIALS)
def test_a_remedy_that_is_followed_ends_its_message(code, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    call, changes = TRIALS[code]
    found = [x for x in said_by(call) if x.code == code]
    assert found, said_by(call)
    stated = {key: x for key, x in found[0].settings.items() if x is not None and x is not True}
    after = said_by(call, **stated if changes is AS_SAID else changes)
    assert not [x for x in after if x.code == code or x.level == "error"]


def test_no_remedy_is_forgotten():
    codes = set()
    for path in Path(sw.__file__).parent.rglob("*.py"):
        for call in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(call, ast.Call):
                named = {x.arg: x.value for x in call.keywords}
                if getattr(call.func, "id", "") == "Message":
                    named |= dict(zip(("code", "finding", "remedy"), call.args, strict=False))
                if "remedy" in named and isinstance(named.get("code"), ast.Constant):
                    codes.add(named["code"].value)
    assert sorted(codes - set(TRIALS)) == sorted(f"{ADVICE} {UNTRIED}".split())
