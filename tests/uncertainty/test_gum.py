import numpy as np
import pytest

import spinwind as sw
from spinwind.simulation import Deviations, raw_samples
from spinwind.uncertainty import gum

POINT = {"yaw_misalignment": 12, "inclination": -4, "azimuth": 50}


def converted(v1, v2, v3, k1, k_alpha, tilt, *accelerations):
    constants = sw.Constants(k1, k_alpha=k_alpha, tilt=tilt)
    return np.array(sw.convert(v1, v2, v3, constants, accelerations=accelerations))


def test_sensitivities_are_the_conversions_derivatives(case):
    table = gum(case, 8, **POINT).table
    values = table["value"].to_numpy()
    np.testing.assert_allclose(converted(*values), [8, 12, -4])
    steps = [converted(*values + step) - converted(*values - step) for step in 1e-6 * np.eye(9)]
    np.testing.assert_allclose(table.filter(like="sensitivity"), np.divide(steps, 2e-6), atol=1e-6)


def test_correlated_path_speeds_add_linearly():
    constants, sizes = sw.Constants(0.5, k_alpha=1), {"v": 0.03}
    apart = gum(constants, 8, uncertainties=sizes)
    together = gum(constants, 8, uncertainties=sizes, correlations=[("v", "v", 1)])
    assert apart.speed_uncertainty == pytest.approx(0.06 / 3**0.5)
    assert together.speed_uncertainty == pytest.approx(0.06)
    assert together.yaw_misalignment_uncertainty == pytest.approx(0, abs=1e-7)


def test_ten_percent_on_k_alpha_is_one_degree_at_ten():
    constants = sw.Constants(0.6, k_alpha=1.5)
    result = gum(constants, 8, yaw_misalignment=10, uncertainties={"k_alpha": 0.15})
    assert result.yaw_misalignment_uncertainty == pytest.approx(0.98, abs=0.005)


def test_a_cases_terms_agree_with_drawn_instruments(case):
    sizes = {"k1": 0.01, "tilt": 0.3, "direction": 1, "lateral_position": 0.01}
    stated = sizes | {"tunnel": {"gain": 0.01}, "correlations": [("k1", "tunnel", -0.6)]}
    rotor = case.rotor.replace(lateral_response=None, tilt_increase=0)
    case, random = case.replace(uncertainty=stated, rotor=rotor), np.random.default_rng(1)
    outputs = []
    for k1, tunnel, tilt, *mounting in random.standard_normal((600, 9)):
        deviations = Deviations(
            k1=0.01 * k1,
            gain=0.01 * (0.8 * tunnel - 0.6 * k1),
            tilt=0.3 * tilt,
            direction=mounting[:3],
            lateral_position=[0.01 * x for x in mounting[3:]],
        )
        raw = raw_samples((8, 12, -4), case, azimuth=50, deviations=deviations).to_numpy()[0]
        outputs.append(converted(*raw[:3], 0.61, 1.44, 6.0, *raw[3:]))
    result = gum(case, 8, **POINT)
    found = [getattr(result, f"{name}_uncertainty") for name in sw.Wind._fields]
    np.testing.assert_allclose(found, np.std(outputs, axis=0), rtol=0.09)
    np.testing.assert_allclose(
        result.output_correlations, np.corrcoef(outputs, rowvar=False), atol=0.12
    )


@pytest.mark.wording
@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"uncertainties": None}, "give uncertainties"),
        ({"uncertainties": {"v1": -1}}, "uncertainty of v1"),
        ({"uncertainties": {"kalpha": 1}}, "did you mean 'k_alpha'"),
        ({"correlations": [("p", "p", -0.8)]}, "p1, p2, p3 are impossible"),
        ({"speed": 0}, "speed"),
    ],
)
def test_bad_arguments_are_refused(case, options, message):
    with pytest.raises(sw.InputError, match=message):
        gum(case.constants, **{"speed": 8, "uncertainties": {"v": 0.1}} | options)
