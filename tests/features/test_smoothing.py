from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from seizure_lightning.features import BandPower, Stft, Window
from seizure_lightning.features.cache import FrameCache
from seizure_lightning.features.frames import Frames
from seizure_lightning.features.smoothing import Smoother
from seizure_lightning.features.window import Grid
from seizure_lightning.sources import Folder
from tests.support import noise, write_edf


@given(st.integers(1, 60), st.lists(st.integers(0, 40), max_size=6), st.integers(0, 9))
def test_a_frame_becomes_the_mean_of_the_latest_sound_frames_in_any_pieces(length, cuts, seed):
    rng = np.random.default_rng(seed)
    values = rng.normal(size=(40, 2, 3)).astype(np.float32)
    values[3, 0, 0] = 1e30
    frames = Frames(values, rng.random(40) < 0.1, rng.random((40, 2)) < 0.4)
    sound = ~frames.broken & ~frames.flat.all(axis=1)
    expected = values.copy()
    for last in np.flatnonzero(sound):
        latest = slice(max(last + 1 - length, 0), last + 1)
        expected[last] = values[latest][sound[latest]].mean(axis=0, dtype=float)
    whole, smooth = (Smoother(30 * length, Grid(30, 30)) for _ in range(2))
    pieces = [
        smooth(Frames(*(column[first:stop] for column in frames))).values
        for first, stop in pairwise([0, *sorted(cuts), 40])
    ]
    np.testing.assert_array_equal(np.concatenate(pieces), whole(frames).values)
    np.testing.assert_allclose(np.concatenate(pieces), expected, rtol=1e-6)


def test_the_cache_smooths_over_the_frames_that_lie_within_the_time(tmp_path):
    write_edf(tmp_path / "p" / "a.edf", noise(2, 20), ["C3", "C4"])
    source = Folder(root=str(tmp_path))
    patient = source.patient("p")
    plain, smooth = (
        FrameCache(tmp_path / ".c", source, each, patient.channels)
        .entry(*patient.recordings)
        .frames
        for each in (Stft(), Stft(smooth_s=3))
    )
    np.testing.assert_array_equal(smooth[0], plain[0])
    np.testing.assert_allclose(smooth[20], plain[16:21].mean(axis=0, dtype=float), atol=2e-3)


@pytest.mark.parametrize(
    ("grid", "length_s", "n_frames"),
    [
        (Grid(30, 30), 30, 1),
        (Grid(600, 600), 600, 1),
        (Grid(4, 4), 32, 8),
        (Grid(0.1, 0.1), 30, 300),
        (Stft().grid(), 30, 59),
        (BandPower(frame_s=4).grid(), 32, 8),
    ],
)
def test_a_window_without_a_length_takes_the_fewest_frames_that_last_30_s(grid, length_s, n_frames):
    layout = Window(length_s=None).on(grid)
    assert (layout.length_s, layout.n_frames) == (length_s, n_frames)
