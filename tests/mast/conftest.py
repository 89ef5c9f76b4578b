import numpy as np
import pandas as pd
import pytest

import spinwind as sw


@pytest.fixture(scope="session")
def examples(reference):
    return reference.parents[1] / "examples"


@pytest.fixture
def pair():
    """Twenty weeks of two simulated cups, with primary = 1.01 control + 0.05 m/s."""
    random = np.random.default_rng(1)
    time = pd.date_range("2024-01-01", periods=20 * 7 * 144, freq="10min", name="time")
    control = random.uniform(2, 18, time.size)
    primary = 1.01 * control + 0.05 + random.normal(0, 0.03, time.size)
    direction = random.uniform(0, 360, time.size)
    return pd.DataFrame({"primary": primary, "control": control, "direction": direction}, time)


@pytest.fixture(scope="session")
def measured(data):
    """The public mast record without the spans of its icing log."""
    table = sw.read_table(data / "loggers" / "toa5-mast-10min.csv")
    log = pd.read_csv(data / "loggers" / "mast-exclusions.csv")
    spans = zip(log["Start"], log["Stop"], strict=True)
    return sw.selection.select(table).exclude(spans).records
