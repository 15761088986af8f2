from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import signal as scipy_signal

from seizure_lightning import UserError
from seizure_lightning.features import Precomputed, Preprocess, Raw, Stft
from seizure_lightning.features.bipolar import neighbours
from seizure_lightning.features.cache import FrameCache
from seizure_lightning.features.cleaning import Cleaner
from seizure_lightning.sources import Folder
from seizure_lightning.timeline import Patient
from tests.support import noise, write_edf

FILTERS = {"highpass_hz": 1, "lowpass_hz": 100, "notch_hz": 50}
CONTACTS = ("LA1", "LA2", "LA3")


def cleaned(signal, **settings):
    return Cleaner(Preprocess(**settings), 256, len(signal))(signal, signal[:0])


@pytest.fixture
def cache_of(tmp_path):
    """From a signal of three contacts to its cache entry under some preprocessing."""

    def entry(signal, channels=None, features=None, **settings):
        write_edf(tmp_path / "p" / "a.edf", signal, CONTACTS)
        source, preprocess = Folder(root=str(tmp_path)), Preprocess(**settings)
        patient = preprocess.rereferenced(source.patient("p"))
        features = (features or Raw()).after(preprocess, patient.channels)
        cache = FrameCache(tmp_path / ".cache", source, features, channels or patient.channels)
        return cache.entry(*patient.recordings)

    return entry


def waveform(entry):
    return np.concatenate(entry.frames, axis=1)


def test_the_response_is_that_of_scipys_filters():
    impulse = scipy_signal.unit_impulse(256 * 40, 1)[None]
    gain = np.abs(np.fft.rfft(cleaned(impulse, **FILTERS)[0]))
    hz = np.fft.rfftfreq(256 * 40, 1 / 256)
    filters = [
        scipy_signal.butter(4, 1, "highpass", fs=256),
        scipy_signal.butter(4, 100, fs=256),
        *(scipy_signal.iirnotch(notch, notch / 2, 256) for notch in (50, 100)),
    ]
    expected = np.prod([np.abs(scipy_signal.freqz(*x, hz, fs=256)[1]) for x in filters], axis=0)
    np.testing.assert_allclose(gain, expected, atol=1e-5)
    assert gain[[40, 400, 2000, 4000]] == pytest.approx([0.707, 1, 0, 0], abs=2e-3)


def test_an_offset_does_not_ring_and_nan_does_not_spread():
    signal = np.full((2, 512), 2000.0)
    signal[0, :9] = signal[1, 100:200] = np.nan
    found = cleaned(signal, **FILTERS)
    np.testing.assert_allclose(found, signal * 0, atol=1e-6)


@pytest.mark.parametrize(
    "chosen", [{"highpass_hz": 0.5}, {"lowpass_hz": 127}, {"notch_hz": 60}, {"notch_hz": 127.5}]
)
def test_signal_is_forgotten_after_the_stated_memory_and_not_long_before(chosen):
    memory = round(256 * Stft().after(Preprocess(**chosen)).memory_s)
    ringing = np.abs(cleaned(scipy_signal.unit_impulse(2 * memory, 1)[None], **chosen)[0])
    assert ringing[memory:].max() < 1e-14 < ringing[memory // 2 :].max()


@settings(max_examples=20)
@given(st.lists(st.integers(0, 1536), max_size=8))
def test_the_size_of_the_pieces_changes_nothing(cuts):
    signal = noise(3, 6).astype(np.float32)
    signal[0, :40], signal[1, 500:600], signal[2, 1100] = np.nan, np.inf, 900
    preprocess = Preprocess(**FILTERS, reference="average", reject_uv=200)
    whole, framer = (Stft().after(preprocess, CONTACTS).framer(["LA3"]) for _ in range(2))
    pieces = [framer.push(signal[:, a:b]) for a, b in pairwise([0, *sorted(cuts), 1536])]
    expected = whole.push(signal)
    assert np.flatnonzero(expected.broken).tolist() == [0, 2, 3, 4, 7, 8]
    for columns, column in zip(zip(*filter(None, pieces), strict=True), expected, strict=True):
        np.testing.assert_array_equal(np.concatenate(columns), column)


def test_filters_keep_their_state_across_the_blocks_of_a_file(cache_of, monkeypatch):
    whole = cache_of(noise(3, 20), features=Stft(), **FILTERS)
    monkeypatch.setattr("seizure_lightning.features.extractor._READ_SAMPLES", 2000)
    blocks = cache_of(noise(3, 20), features=Stft(), **FILTERS)
    assert blocks.path != whole.path
    np.testing.assert_array_equal(blocks.frames, whole.frames)


def test_a_subset_keeps_the_average_of_all_channels_and_bipolar_subtracts(cache_of):
    signal = noise(3, 4)
    subset = cache_of(signal, ["LA2"], reference="average")
    np.testing.assert_allclose(waveform(subset), signal[[1]] - signal.mean(axis=0), atol=0.2)
    pairs = cache_of(signal, reference="bipolar")
    np.testing.assert_allclose(waveform(pairs), signal[:2] - signal[1:], atol=0.2)


def test_rejected_time_is_told_apart_from_a_dropout_that_the_filters_ring_into(cache_of):
    signal = noise(3, 10) + 1000
    signal[:, 512:1024], signal[1, 1900] = 1100, -500
    entry = cache_of(signal, highpass_hz=1, reject_uv=500)
    assert (entry.dropped_out, entry.broken, entry.rejected) == ([[2, 4]], [[7, 8]], [[7, 8]])
    assert [note.partition(". ")[0] for note in entry.notes] == [
        "a.edf is flat in all channels for 2 s, in 1 drop-out",
        "a.edf goes beyond preprocess.reject_uv for 1 s",
    ]


def test_only_what_is_set_enters_a_cache_key():
    released = {"rate_hz": 256, "frame_s": 1, "hop_s": 0.5, "mains_hz": 60}
    assert Stft().after(Preprocess(), CONTACTS).identity(["LA1"]) == released
    average = Preprocess(reference="average")
    keys = [Stft().after(average, among).identity(["LA1"]) for among in (CONTACTS, CONTACTS[:2])]
    assert released != keys[0] != keys[1]
    assert len({Stft(), Stft().after(Preprocess()), Stft().after(average)}) == 2


@pytest.mark.parametrize(
    ("channels", "pairs", "alone"),
    [
        ("B'2 B'1 B'3 B'5 B'6 H1", "B'1-B'2 B'2-B'3 B'5-B'6", "H1"),
        ("A10 A11 A9", "A9-A10 A10-A11", ""),
        ("ECOG_C001 ECOG_C002", "ECOG_C001-ECOG_C002", ""),
        ("F1 F2 F3 FP1 FP2 C3 C4 A1 A2", "F1-F2 F2-F3", "FP1 FP2 C3 C4 A1 A2"),
        ("T1 T2 T7 T8 T9 T10", "", "T1 T2 T7 T8 T9 T10"),
        ("L-AMY-1 L-AMY-2 R-AMY-3", "L-AMY-1-L-AMY-2", "R-AMY-3"),
        ("F1 F2 F3 FZ", "", "F1 F2 F3 FZ"),
        ("LA1-G2 LA2-G2 RA1-RA2", "LA1-LA2 RA1-RA2", ""),
    ],
)
def test_only_neighbours_on_a_shaft_are_paired(channels, pairs, alone):
    assert neighbours(channels.split()) == (tuple(pairs.split()), alone.split())


def test_contacts_without_a_neighbour_are_named():
    patient = Patient("p", (), (), (*CONTACTS, "RH4"))
    assert "RH4" in Preprocess(reference="bipolar").rereferenced(patient).notes[0]


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (lambda: Stft().after(Preprocess(lowpass_hz=128)), "lowpass_hz is 128 Hz.*Nyquist"),
        (lambda: Preprocess(highpass_hz=40, lowpass_hz=1), "Swap them"),
        (lambda: Preprocess(reject_uv=0), "reject_uv must be between"),
        (lambda: Preprocess(reference="mean"), '"average" or "bipolar"'),
        (lambda: Precomputed().after(Preprocess(notch_hz=50)), "Remove preprocess"),
        (
            lambda: Preprocess(reference="bipolar").rereferenced(
                Patient("p", (), (), ("C3", "C4"))
            ),
            "bipolar18",
        ),
        (
            lambda: Preprocess(reference="average").rereferenced(Patient("p", (), (), ("C3",))),
            "one channel",
        ),
    ],
)
def test_a_wrong_setting_is_refused(mistake, message):
    with pytest.raises(UserError, match=message):
        mistake()
