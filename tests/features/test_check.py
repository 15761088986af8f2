"""The check of one recording: holds of every spelling, and frames that keep their values."""

import json
import re
from dataclasses import dataclass
from itertools import pairwise

import edfio
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from seizure_lightning import UserError
from seizure_lightning.features import (
    BandPower,
    Connectivity,
    Extractor,
    Precomputed,
    Preprocess,
    Raw,
    SignalExtractor,
    Stft,
)
from seizure_lightning.features.cache import FrameCache
from seizure_lightning.features.check import SignalCheck, check_stretch
from seizure_lightning.features.frames import Frames
from seizure_lightning.features.survey import survey
from seizure_lightning.features.window import Grid
from seizure_lightning.sources import Features, Folder
from seizure_lightning.sources.datasets.features import features_recording
from seizure_lightning.sources.formats.opening import open_file
from tests.support import SHARED, needs_shared, noise, write_edf

CONTACTS = ["LA1", "LA2", "LA3", "LA4"]


@dataclass(frozen=True, kw_only=True)
class Blind(Extractor):
    """It reads no sample at all."""

    def grid(self, recording):
        return Grid(1, 1)

    def n_features(self, recording):
        return 1

    def blocks(self, source, recording, channels):
        for _ in range(round(recording.duration_s)):
            flat = np.zeros((1, len(channels)), bool)
            yield Frames(np.ones((1, len(channels), 1), np.float32), np.zeros(1, bool), flat)


@pytest.fixture
def cached(tmp_path):
    def make(signal, extractor, rate_hz=256, channels=CONTACTS):
        if signal is not None:
            write_edf(tmp_path / "p" / "a.edf", signal, CONTACTS, rate_hz=rate_hz)
        source = Folder(root=str(tmp_path))
        (recording,) = source.patient("p").recordings
        cache = FrameCache(tmp_path / ".cache", source, extractor, channels)
        return cache.entry(recording), cache.checked(recording)

    return make


def summary(checked):
    return {(x.kind, *x.channels): np.round(x.spans, 2).tolist() for x in checked.findings}


@pytest.mark.parametrize(("rate_hz", "value"), [(256, 0), (250, 33.7), (512, -3000)])
@pytest.mark.parametrize(
    "extractor",
    [
        Stft().after(Preprocess(highpass_hz=1, reference="average"), CONTACTS),
        BandPower(),
        Connectivity(),
        Blind(),
    ],
    ids=lambda each: type(each).__name__,
)
def test_a_brief_dropout_spoils_just_the_frames_that_it_touches(cached, extractor, rate_hz, value):
    signal = noise(4, 30, rate_hz)
    signal[:, round(12.2 * rate_hz) : round(12.26 * rate_hz)] = value
    signal[1, 20 * rate_hz : round(20.5 * rate_hz)] = value
    entry, checked = cached(signal, extractor, rate_hz)
    assert summary(checked) == {("dropout",): [[12.2, 12.26]], ("flat", "LA2"): [[20, 20.5]]}
    frame_s, hop_s, _ = extractor.grid(None)
    starts_s = np.arange(entry.shape[0]) * hop_s
    touched = np.flatnonzero((starts_s < 12.26) & (starts_s + frame_s > 12.2))
    assert entry.dropped_out == [[touched[0], touched[-1] + 1]]
    assert entry.revised
    assert "a.edf is flat" in entry.notes[1]
    assert "in LA2 for 0.5 s" in entry.notes[1]


def test_five_samples_are_a_dropout_in_fine_signal_and_nothing_in_coarse(cached):
    signal = noise(4, 600)
    signal[:, 1024:1029] = 900
    assert summary(cached(signal, Raw())[1]) == {("dropout",): [[4, 4.02]]}
    assert summary(cached(30 * (noise(4, 600) / 30).round(), Raw())[1]) == {}


def test_a_derived_montage_hides_neither_a_dead_electrode_nor_a_bridge(cached):
    signal = noise(4, 10)
    signal[0, 256:512], signal[3, 1024:1280] = 5, signal[2, 1024:1280]
    entry, checked = cached(signal, Stft(), channels=["LA1-LA2", "LA3-LA4"])
    assert summary(checked) == {("flat", "LA1"): [[1, 2]], ("flat", "LA3-LA4"): [[4, 5]]}
    assert (entry.dropped_out, entry.revised) == ([], False)


def test_a_dropout_is_found_in_channels_of_two_rates(cached, tmp_path):
    signals = []
    for label, rate_hz in zip(CONTACTS, (256, 512, 256, 512), strict=True):
        row = noise(1, 20, rate_hz, seed=len(signals))[0]
        row[round(3.25 * rate_hz) : round(3.5 * rate_hz)] = 9
        signals.append(edfio.EdfSignal(row, rate_hz, label=label, physical_dimension="uV"))
    (tmp_path / "p").mkdir()
    edfio.Edf(signals).write(tmp_path / "p" / "a.edf")
    entry, checked = cached(None, Raw(), channels=[*CONTACTS, "LA1-LA2"])
    assert (summary(checked), entry.dropped_out) == ({("dropout",): [[3.25, 3.5]]}, [[3, 4]])
    assert checked.rates_hz == (256, 512, 256, 512, 256)


def test_a_rail_is_found_although_no_sample_rests_on_it_for_long(cached):
    signal = noise(4, 70)
    signal[2] = signal[2].clip(-30, 30)
    _, checked = cached(signal, Stft())
    assert summary(checked)["rail", "LA3"] == [[7, 70]]
    assert {channel for _, channel in summary(checked)} == {"LA3"}


def test_whole_flat_frames_and_sound_signal_leave_a_stored_result_standing(cached):
    signal = noise(4, 10)
    signal[:, 512:1024] = 0
    entry, _ = cached(signal, Raw())
    assert (entry.dropped_out, entry.revised) == ([[2, 4]], False)


@given(st.lists(st.integers(1, 3999), max_size=12), st.integers(0, 99))
def test_the_size_of_the_pieces_changes_nothing(cuts, seed):
    rng, signal = np.random.default_rng(seed), noise(3, 40, 100, seed).round().astype(np.float32)
    for first in rng.integers(3900, size=8):
        signal[rng.integers(2) :, first : first + rng.integers(5, 60)] = rng.choice([7, np.nan])

    def checked(edges):
        names = ("A", "B", "C")
        check = SignalCheck("x", names, [100] * 3, names, names, Grid(1, 1))
        for first, stop in pairwise(edges):
            check.add(100, first, signal[:, first:stop])
        return check.finish()

    whole, pieces = checked([0, 4000]), checked([0, *sorted(cuts), 4000])
    assert summary(whole) == summary(pieces)
    np.testing.assert_allclose(whole.levels, pieces.levels, rtol=1e-3)


def test_flat_rows_of_precomputed_features_are_named_and_counts_are_not(tmp_path):
    def findings(array):
        np.save(tmp_path / "a.npy", array)
        recording = features_recording(tmp_path / "a.npy", 0, 30)
        cache = FrameCache(tmp_path, Features(), Precomputed(), recording.channels)
        assert cache.entry(recording).dropped_out == []
        return summary(cache.checked(recording))

    array = np.random.default_rng(0).normal(size=(20, 2, 4))
    assert findings(array) == findings((array > 1).astype(np.int8)) == {}
    array[3, 0], array[10:13, 1], array[15, 1, 2] = -6, array[10, 1], np.nan
    assert findings(array) == {
        ("missing",): [[450, 480]],
        ("flat", "CH1"): [[90, 120]],
        ("flat", "CH2"): [[300, 390]],
    }


@pytest.mark.parametrize("gain", [1e3, 1e-14])
@pytest.mark.parametrize("base", [SignalExtractor, Stft])
def test_a_users_features_keep_their_values_and_undo_a_stored_result(cached, base, gain):
    class Energy(base):
        def transform(self, segments):
            return gain * segments.square().sum(-1, keepdim=True)

    signal = noise(4, 10)
    entry, _ = cached(signal, Energy(hop_s=1))
    expected = gain * np.square(signal).reshape(4, 10, -1).sum(-1)
    np.testing.assert_allclose(entry.frames[..., 0].T, expected, rtol=1e-3)
    assert entry.revised


def test_a_waveform_keeps_its_detail_beside_an_offset_and_a_narrow_dtype_is_refused():
    class Narrow(Raw):
        dtype = "float16"

    signal = (noise(1, 2) + 1e5).astype(np.float32)
    np.testing.assert_array_equal(Raw().frames(signal).values.ravel(), signal[0])
    assert Raw().in_float16().frames(signal).values.max() == 65504
    with pytest.raises(UserError, match=r"Narrow gives features beyond 6\.55e\+04"):
        Narrow().frames(signal)


def test_a_users_extractor_is_known_by_all_that_it_holds():
    class Weighted(Raw):
        def __init__(self, weights):
            object.__setattr__(self, "weights", weights)

    first, same, other = (Weighted(np.arange(3) * x).identity(["C3"]) for x in (1, 1, 2))
    assert json.dumps(first) == json.dumps(same) != json.dumps(other)


@needs_shared
def test_real_files_have_no_fault_but_the_constants_that_they_hold(tmp_path):
    paths = [*(SHARED / "data" / "edf").glob("*/*"), *(SHARED / "data" / "chbmit").rglob("*.edf")]
    found = {}
    is_no_eeg = re.compile("Hypnogram|generator|uneven").search  # square waves and the like
    for path in (each for each in paths if not is_no_eeg(each.name)):
        recording = open_file(path).recordings(0)[0]
        channels = list(filter(None, recording.channels))
        cache = FrameCache(tmp_path, Folder(), Stft(), channels)
        if findings := survey([recording], cache.checked):
            found[path.name] = [(x.kind, round(x.spans[0].duration_s, 1)) for x in findings]
            assert check_stretch(Folder(), recording, channels, 0, np.inf) == findings
    assert len(paths) > 80
    assert found == {
        "MB0400FU.EDF": [("dropout", 1.1)],
        "test_edf_stim_channel.edf": [("dropout", 4.0)],
        "test_subsecond.edf": [("dropout", 0.7)],
        "test_utf8.edf": [("dropout", 0.7)],
    }
