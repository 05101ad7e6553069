"""Compiling is chosen only where it repays itself."""

import jax
import numpy as np

from chargesheet._device.broadcasting import broadcasting


def test_a_large_job_is_compiled_only_once_its_shape_has_repaid_that():
    function, points = broadcasting(lambda x: 2 * x + 1), np.linspace(0, 1, 900_000)
    results = [function(x) for x in (points[:58_800], points, points, points, points[1:])]
    assert [isinstance(result, jax.Array) for result in results] == [False, False, False, True, False]
    np.testing.assert_allclose(results[3], results[1], rtol=1e-15)
