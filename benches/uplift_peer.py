"""RES's wind-up on La Haute Borne, with the same planted gains as `benches.monitor` has.

    python benches/uplift_peer.py FARMS TURBINE DATE GAIN

FARMS is the folder with that farm's records, layout and reanalysis. It needs `res-wind-up`, whose
pandas is older than ours, so it runs in an environment of its own and imports no spinwind.
"""

import logging
import sys
import tempfile
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from wind_up import main_analysis
from wind_up.combine_results import combine_results
from wind_up.interface import AssessmentInputs
from wind_up.main_analysis import run_wind_up_analysis
from wind_up.models import PlotConfig, WindUpConfig
from wind_up.reanalysis_data import ReanalysisDataset

STEP = pd.Timedelta(minutes=10)
# The monitor's corrections, since wind-up's own search for them takes many minutes a run.
NORTH = [
    *((name, "2014-12-31", 0) for name in ("R80711", "R80721", "R80736")),
    ("R80711", "2015-11-27 17:50", 167),
    ("R80711", "2015-12-09 11:00", -10),
    ("R80790", "2014-12-31", 11),
    ("R80790", "2015-06-09 07:10", -116),
    ("R80790", "2015-06-15 12:10", -11),
]
TYPE = {
    "turbine_type": "MM82",
    "rotor_diameter_m": 82,
    "rated_power_kw": 2050,
    "normal_operation_pitch_range": (-10, 35),
    "normal_operation_genrpm_range": (0, 2000),
}


def scada(folder, turbine, date, gain):
    """The export has no rotor speed and no deviations, so harmless ones stand in."""
    given = pd.read_csv(folder / "haute-borne-2015.csv.gz")
    given["time"] = pd.to_datetime(given["Date_time"], utc=True)
    given = given.drop_duplicates(["Wind_turbine_name", "time"])
    is_gained = (given["Wind_turbine_name"] == turbine) & (given["time"] >= date)
    power = given["P_avg"] * (1 + gain / 100 * is_gained)
    columns = {
        "TurbineName": given["Wind_turbine_name"],
        "ActivePowerMean": power,
        "ActivePowerSD": 0.1 * power.abs(),
        "WindSpeedMean": given["Ws_avg"],
        "WindSpeedSD": 0.1 * given["Ws_avg"],
        "PitchAngleMean": given["Ba_avg"],
        "GenRpmMean": 1000 + 0.35 * power,
        "AmbientTemp": given["Ot_avg"],
        "ShutdownDuration": 0.0,
        **dict.fromkeys(["YawAngleMean", "YawAngleMin", "YawAngleMax"], given["Ya_avg"]),
    }
    return (
        pd.DataFrame(columns).set_index(given["time"].rename("TimeStamp_StartFormat")).sort_index()
    )


def reanalysis(folder):
    era = pd.read_csv(
        folder / "haute-borne-era5-2015.csv.gz", index_col="datetime", parse_dates=True
    )
    direction = np.degrees(np.arctan2(-era["u_100"], -era["v_100"])) % 360
    table = pd.DataFrame({"wind_speed_100m": era["ws_100m"], "wind_direction_100m": direction})
    return ReanalysisDataset("ERA5", table.tz_localize("UTC"))


def uplift(folder, turbine, date, gain, output):
    records, layout = (
        scada(folder, turbine, date, gain),
        pd.read_csv(folder / "haute-borne-turbines.csv"),
    )
    layout = layout.rename(columns={"Wind_turbine_name": "Name"})
    turbines = {name: {"name": name, "turbine_type": TYPE} for name in layout["Name"]}
    first, last = pd.Timestamp("2015-01-01", tz="UTC"), records.index.max()
    times = {"analysis": (first, last), "lt": (first, last), "detrend": (first, date - STEP)}
    config = WindUpConfig(
        assessment_name="planted",
        out_dir=output,
        test_wtgs=[turbines[turbine]],
        ref_wtgs=[one for name, one in turbines.items() if name != turbine],
        asset={"name": "La Haute Borne", "wtgs": list(turbines.values())},
        upgrade_first_dt_utc_start=date,
        years_offset_for_pre_period=1,
        years_for_lt_distribution=1,
        years_for_detrend=1,
        ws_bin_width=1.0,
        bootstrap_runs_override=50,  # its own 400 take over 20 minutes a run
        optimize_northing_corrections=False,
        northing_corrections_utc=[
            (x, pd.Timestamp(time, tz="UTC"), 16 + y) for x, time, y in NORTH
        ],
        prepost={
            "pre_first_dt_utc_start": first,
            "pre_last_dt_utc_start": date - STEP,
            "post_first_dt_utc_start": date,
            "post_last_dt_utc_start": last,
        },
        **{
            f"{name}_{end}_dt_utc_start": time
            for name, ends in times.items()
            for end, time in zip(("first", "last"), ends, strict=True)
        },
    )
    inputs = AssessmentInputs.from_cfg(
        config,
        PlotConfig(show_plots=False, save_plots=False, plots_dir=output),
        scada_df=records,
        metadata_df=layout.assign(TimeZone="UTC", TimeSpanMinutes=10, TimeFormat="Start"),
        reanalysis_datasets=[reanalysis(folder)],
    )
    results = combine_results(run_wind_up_analysis(inputs), auto_choose_refs=False)
    return 100 * results.set_index("test_wtg").loc[turbine, ["p50_uplift", "sigma"]]


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    logging.disable(logging.WARNING)
    # This plot is drawn though none is asked for, and fails on these records.
    main_analysis.plot_yaw_direction_pre_post = lambda *_, **__: None
    folder, turbine, date, gain = sys.argv[1:]
    with tempfile.TemporaryDirectory() as output:
        found = uplift(
            Path(folder), turbine, pd.Timestamp(date, tz="UTC"), float(gain), Path(output)
        )
    print(f"{turbine} {date} {gain}: {found.iloc[0]:.1f} ± {found.iloc[1]:.1f} %")
