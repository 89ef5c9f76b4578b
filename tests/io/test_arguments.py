"""Arrays are paired by position, so whatever says otherwise is refused or warned of."""

import numpy as np
import pandas as pd
import pytest
from numpy.lib.stride_tricks import as_strided

import spinwind as sw
from tests.archive.records import BOX

SPEEDS = np.array([[8.0, 9.0], [7.0, 6.0]])


def convert(v1, v2, **options):
    return sw.convert(v1, v2, 7.0, BOX, azimuth=0.0, **options)


@pytest.mark.wording
def test_frames_with_other_labels_are_refused():
    frame = pd.DataFrame(SPEEDS, columns=["T1", "T2"])
    for other in (frame[::-1], frame[["T2", "T1"]]):
        with pytest.raises(sw.InputError, match="v1 and v2 have different indexes"):
            convert(frame, other)
    np.testing.assert_array_equal(convert(frame, frame), convert(SPEEDS, SPEEDS))
    assert convert(frame[["T1"]], frame[["T2"]]).speed.shape == (2, 1)


@pytest.mark.wording
def test_xarray_with_other_coordinates_is_refused():
    xarray = pytest.importorskip("xarray")
    array = xarray.DataArray(SPEEDS, {"time": [0, 1], "turbine": ["A", "B"]})
    with pytest.raises(sw.InputError, match="different indexes"):
        convert(array, array.assign_coords(time=[1, 2]))
    with pytest.raises(sw.InputError, match="turbine would be paired with time"):
        convert(array, array.T)
    np.testing.assert_array_equal(convert(array, array), convert(SPEEDS, SPEEDS))


def test_masks_in_a_list_are_kept():
    rows = [np.ma.array([8, 9], mask=[False, True]), np.ma.array([7, 6])]
    assert np.isnan(convert(rows, SPEEDS).speed).tolist() == [[False, True], [False, False]]


@pytest.mark.wording
def test_a_column_beside_a_vector_is_warned_of():
    with pytest.warns(sw.SpinwindWarning, match=r"v1 has shape \(2, 1\) and v2 \(2,\)") as caught:
        convert(SPEEDS[:, :1], SPEEDS[0])
    assert caught[0].filename == __file__


@pytest.mark.wording
@pytest.mark.parametrize(
    ("first", "message"),
    [(as_strided(np.zeros(1), (2, 2), (0, 0)), "stride of 0"), (np.ma.zeros((2, 2)), "a mask")],
)
def test_an_out_that_cannot_hold_the_result(first, message):
    with pytest.raises(sw.InputError, match=message):
        convert(SPEEDS, SPEEDS, out=(first, np.empty((2, 2)), np.empty((2, 2))))
