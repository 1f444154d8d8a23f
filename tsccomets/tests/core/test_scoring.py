import numpy as np
import pytest

from tsccomets._core import bundle
from tsccomets._core.circular import circular_model
from tsccomets._core.scoring import Target, score
from tsccomets._core.segments import segments
from tsccomets.integrate import solve

MU, SPACING = 0.001, 1 / 16


def circling(count, seed):
    noise = 0.02 * np.random.default_rng(seed).standard_normal((count, 6))
    return np.array([0.6, 0, 0, 0, 0.7, 0]) + noise


@pytest.mark.parametrize("instructions", bundle.available_instructions())
def test_scores_agree_with_numpy(instructions, monkeypatch):
    monkeypatch.setenv("TSCCOMETS_SIMD", instructions)
    seeds, places, weights = circling(21, 1), np.array([0, 2, 3, 7, 12]), np.arange(1.0, 6)
    tracks = bundle.sample(MU, seeds, SPACING * np.arange(81))[0][..., :3] - [1 - MU, 0, 0]
    target = Target(places, tracks[4, 30 + places], weights, 5.0)
    windows = tracks[:, np.arange(69)[:, None] + places]
    every = ((windows - target.positions) ** 2).sum(axis=-1) @ weights

    sums, shifts, _ = score(
        MU, seeds, 5.0, SPACING, [target, target._replace(bound=1e-3)], tol=1e-11
    )
    np.testing.assert_allclose(shifts[:, 0] / SPACING, every.argmin(axis=1), atol=0.5)
    assert (sums[:, 0] <= every.min(axis=1) + 1e-5).all()  # the shift is refined between places
    assert (sums[:, 0] >= every.min(axis=1) - 0.01).all()
    np.testing.assert_array_equal(np.isfinite(sums[:, 1]), every.min(axis=1) < 1e-3)


def test_segments_are_separate_runs():
    model, states, options = (
        circular_model(MU, (0.1, 0)),
        circling(3, 2),
        {"tol": 1e-12, "stm": True},
    )
    stops, times, firsts = [1.0, -1.0, 0.0], [0.2, 0.7, -0.5], np.array([0, 2, 3, 3])
    found = segments(model, states, 0, stops, atol=1e-12, times=times, firsts=firsts, **options)
    for i, stop in enumerate(stops):
        rows = slice(*firsts[i : i + 2])
        alone = solve(model, states[i], 0, stop, t_eval=times[rows], **options)
        np.testing.assert_array_equal(found.ends[i], np.append(alone.y, alone.stm))
        np.testing.assert_array_equal(found.samples[rows, :6], alone.y_eval)
    assert segments(model, [[0.2, 0, 0, 0, 0, 0]], 0, 1, atol=1e-12, **options) is None
