import pytest

import spinwind as sw
from spinwind.classification import class_number, operational_uncertainty, spinner
from spinwind.classification._classes import round_up


@pytest.mark.parametrize(
    ("path", "label"), [("calibrated", "0.2A"), ("default", "3.2A"), ("statistics", "0.3A")]
)
def test_the_classes_of_e_0166(case, path, label):
    result = spinner(case, path=path)
    assert result.label == label
    assert len(result.deviations) == 13 * 27
    assert (result.table[["lowest", "highest"]].abs().max(axis=1) <= result.table["envelope"]).all()
    worst = result.worst
    assert class_number(worst["speed"], worst["deviation"]) == result.class_number


def test_an_ideal_spinner_has_class_zero(quick_case):
    rotor = quick_case.rotor.replace(lateral_response=None, vibration=None, tilt_increase=0)
    assert spinner(quick_case.replace(rotor=rotor), "B").label == "0.0B"


def test_temperature_does_not_matter_to_a_spinner(quick_case):
    a, b, c, d = (spinner(quick_case, letter).class_number for letter in "ABCD")
    assert a == c < b == d


def test_the_standards_uncertainties_at_10_m_s():
    found = [round(float(operational_uncertainty(k, 10)), 2) for k in (1.8, 2.0, 2.3, 2.7)]
    assert found == [0.10, 0.12, 0.13, 0.16]


def test_a_class_is_rounded_up_but_not_by_rounding_error():
    assert [round_up(k, 1) for k in (0.1 + 0.2, 0.301, 1e-14)] == [0.3, 0.4, 0]


@pytest.mark.wording
def test_a_missing_deviation_is_refused():
    with pytest.raises(sw.InputError, match="finite"):
        class_number([4, 5], [0.1, float("nan")])
