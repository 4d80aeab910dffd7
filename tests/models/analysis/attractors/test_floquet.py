"""Floquet multipliers of products whose eigenvalues are known."""

import numpy as np
import pytest

from models.analysis.attractors.variational.floquet import log_multipliers
from tests.support import assert_close


def disguised(steps, seed):
    """Each of the triangular `steps` between two frames of a closed chain, and the frames."""
    frames = np.linalg.qr(np.random.default_rng(seed).normal(size=steps.shape))[0]
    return frames @ steps @ np.roll(frames, 1, axis=0).swapaxes(1, 2), frames


def triangles(logs, seed, pieces=40):
    above = np.triu(np.random.default_rng(seed).normal(size=(pieces, len(logs), len(logs))), 1)
    return 0.1 * above + np.diag(np.exp(np.divide(logs, pieces)))


@pytest.mark.parametrize("seed", range(5))
def test_multipliers_keep_their_digits_over_any_range(seed):
    logs = [60, 0.1, -0.2, -90]
    assert_close(log_multipliers(disguised(triangles(logs, seed), seed)[0]).real, logs, 1e-8)


def test_the_shift_is_left_out_and_the_volume_gives_the_last():
    transfers, frames = disguised(triangles([0, -1, -5000], 0), 0)
    assert_close(log_multipliers(transfers, frames[:, :, 0], -5001.0).real, [-1, -5000], 1e-8)


def test_a_direction_that_does_not_come_through_gives_no_multipliers():
    transfers, frames = disguised(triangles([0, -9, 30], 0), 0)
    assert np.isnan(log_multipliers(transfers, frames[:, :, 1] + frames[:, :, 2])).all()
