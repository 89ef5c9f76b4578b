from pathlib import Path

import pandas as pd
import pytest

import spinwind as sw
from tests.performance.campaign import campaign

SPINNER_LINE = (0.0139, 0.0057)  # E-0166, eq. 60
MAST_LINE = (0.0203, 0.02)  # what Table 15 implies
BOX = sw.Constants(k1=0.61, k_alpha=1.44, tilt=6.0)
EXAMPLES = Path(__file__).parents[2] / "examples"
INSTRUMENTS = EXAMPLES / "instruments.toml"


@pytest.fixture(scope="session")
def records():
    return campaign()


@pytest.fixture(scope="session")
def function(records):
    return sw.performance.transfer_function(
        records["spinner"],
        records["mast"],
        constants=BOX,
        spinner_uncertainty=SPINNER_LINE,
        mast_uncertainty=MAST_LINE,
        power=records["power"],
        name="T4",
    )


@pytest.fixture
def table_14(reference):
    return pd.read_csv(reference / "power-curve-spinner.csv")


@pytest.fixture
def table_15(reference):
    return pd.read_csv(reference / "power-curve-mast.csv")
