"""`points` and `table`. The paper's two are in analysis/test_theory.py."""

import numpy as np
import pytest

from dithercodec import ConfigError, Pipeline, optimize, theory
from samples import picture, round_trip


@pytest.mark.parametrize("count", [1, 2, 3, 16])
@pytest.mark.parametrize("alpha", [0.2, 1])
def test_points_has_its_closed_forms(count, alpha):
    found = theory({"name": "points", "count": count, "alpha": alpha})
    assert found["mse"] == pytest.approx((1 + alpha**2 * (1 - count**-2)) / 12, abs=1e-5)
    assert found["msce"] == pytest.approx(((1 - alpha) ** 2 + alpha * (2 - alpha) / count**2) / 12, abs=1e-5)


@pytest.mark.slow
def test_the_best_alpha_of_points_is_lambda():
    assert optimize("points", "alpha", lambda_=0.3, norm=2) == pytest.approx(0.3, abs=1e-3)
    assert theory({"name": "points", "lambda": 0.3})["alpha"] == 0.3


def test_a_table_takes_any_order_and_any_scale_of_weights():
    table = Pipeline(dither={"name": "table", "offsets": [np.float32(0.5), 9, -0.25], "weights": [6, 0, 2]}).dither
    assert table.quantile(np.array([0.01, 0.24, 0.26, 0.99])).tolist() == [-0.25, -0.25, 0.5, 0.5]
    two = {"name": "table", "offsets": [0.125, -0.125]}, {"name": "points", "alpha": 0.5}
    np.testing.assert_array_equal(*(round_trip(picture(), dither=each).samples for each in two))


@pytest.mark.parametrize(
    ("values", "cause"),
    [
        ({"offsets": [0, 1, 2], "weights": [1, 1]}, "3 offsets, but 2 weights"),
        ({"weights": [0, 0]}, "all 0"),
        ({"weights": [2, -1]}, "weights must be"),
        ({"offsets": []}, "offsets must be"),
    ],
)
def test_a_bad_table_is_refused(values, cause):
    with pytest.raises(ConfigError, match=cause):
        Pipeline(dither={"name": "table", **values})
