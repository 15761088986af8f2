import edfio
import mne
import numpy as np
import pytest
from scipy.signal import resample_poly

from seizure_lightning import UserError
from seizure_lightning.sources.formats.edf import EdfFile
from seizure_lightning.sources.montage import Montage
from tests.support import NOON, noise, write_edf


def patched(path, at, content):
    data = bytearray(path.read_bytes())
    data[at : at + len(content)] = content
    path.write_bytes(data)
    return path


def with_a_gap(path, signal, labels):
    """EDF+D: the records from the sixth on are 90 s late."""
    data = write_edf(path, signal, labels, annotations=[(0, 0, "a long enough text")]).read_bytes()
    for second in range(5, 10):
        data = data.replace(b"+%d\x14\x14\0\0" % second, b"+9%d\x14\x14\0" % second)
    path.write_bytes(data.replace(b"EDF+C", b"EDF+D"))
    return path


@pytest.mark.parametrize(("unit", "scale"), [("uV", 1), ("mV", 1e-3)])
def test_microvolts_agree_with_mne(tmp_path, unit, scale):
    path = write_edf(tmp_path / "a.edf", noise(2, 5) * scale, ["C3", "C4"], unit=unit)
    expected = mne.io.read_raw_edf(path, verbose="error").get_data() * 1e6
    np.testing.assert_allclose(
        EdfFile(path).read([1, 0], 100, 900), expected[::-1, 100:900], atol=1e-3
    )


def test_bdf_has_24_bits(tmp_path):
    signal = noise(1, 2)[0]
    edfio.Bdf([edfio.BdfSignal(signal, 256, label="C3", physical_dimension="uV")]).write(
        tmp_path / "a.bdf"
    )
    np.testing.assert_allclose(EdfFile(tmp_path / "a.bdf").read([0], 0, 512)[0], signal, atol=1e-3)


def test_edf_d_keeps_its_gap(tmp_path):
    signal = noise(1, 10)
    file = EdfFile(with_a_gap(tmp_path / "a.edf", signal, ["C3"]))
    first, second = file.recordings(1000.0)
    assert (first.span, second.span) == ((1000, 1005), (1095, 1100))
    np.testing.assert_allclose(
        Montage(file, second, ["C3"], 256).read(0, 9), signal[:, 1280:1289], atol=0.1
    )


def test_the_start_keeps_its_fraction_of_a_second(tmp_path):
    start = NOON.replace(microsecond=250_000)
    path = write_edf(tmp_path / "a.edf", noise(1, 2), ["C3"], start, annotations=[(1, 0, "é")])
    assert EdfFile(path).start == start
    assert EdfFile(path).annotations() == [(1, 0, "é")]


def test_annotations_are_found_among_long_records(tmp_path):
    signal, marks = noise(1, 2, 40_000), [(1, 0, "x")]
    path = write_edf(tmp_path / "a.edf", signal, ["C3"], rate_hz=40_000, annotations=marks)
    assert EdfFile(path).annotations() == marks


def test_records_beyond_the_headers_count_are_named(tmp_path):
    path = patched(write_edf(tmp_path / "a.edf", noise(1, 10), ["C3"]), 236, b"7       ")
    assert "a.edf holds 3 s more than its header says" in EdfFile(path).notes[0]


def test_a_truncated_file_keeps_its_whole_records_and_says_so(tmp_path):
    path = write_edf(tmp_path / "a.edf", noise(2, 10), ["C3", "C4"])
    path.write_bytes(path.read_bytes()[:-1500])
    assert EdfFile(path).duration_s == 8
    assert "a.edf is truncated" in EdfFile(path).notes[0]


def test_spare_bytes_and_an_unknown_record_count_change_nothing(tmp_path):
    path = write_edf(tmp_path / "a.edf", noise(2, 10), ["C3", "C4"])
    path.write_bytes(path.read_bytes() + bytes(256))
    assert (EdfFile(path).duration_s, EdfFile(path).notes) == (10, ())
    assert EdfFile(patched(path, 236, b"-1      ")).duration_s == 10


@pytest.mark.parametrize(
    ("at", "content", "message"),
    [
        (0, b"<html>", "does not begin"),
        (252, b"9999", "limit is 2048"),
        (244, b"abc", "record duration"),
        (244, b"99999999", "The limits are"),
    ],
)
def test_a_broken_header_is_refused_by_name(tmp_path, at, content, message):
    path = patched(write_edf(tmp_path / "a.edf", noise(1, 2), ["C3"]), at, content)
    with pytest.raises(UserError, match=rf"a\.edf.*{message}"):
        EdfFile(path).recordings(0.0)


@pytest.mark.parametrize(("rate_hz", "up", "down"), [(500, 64, 125), (200, 32, 25), (512, 1, 2)])
def test_resampled_pieces_equal_the_whole_and_agree_with_scipy(tmp_path, rate_hz, up, down):
    signal = noise(2, 20, rate_hz)
    file = EdfFile(write_edf(tmp_path / "a.edf", signal, ["C3", "C4"], rate_hz=rate_hz))
    montage = Montage(file, file.recordings(0.0)[0], ["C3-C4"], 256)
    whole = montage.read(0, 5120)
    pieces = [montage.read(start, stop) for start, stop in ((0, 777), (777, 4000), (4000, 5120))]
    np.testing.assert_allclose(np.concatenate(pieces, axis=1), whole, atol=1e-4)
    expected = resample_poly(signal[0] - signal[1], up, down)
    np.testing.assert_allclose(whole[0, 50:-50], expected[50:-50], atol=0.5)


def test_channels_of_mixed_rates_meet_at_one_rate(tmp_path):
    def wave(rate_hz):
        return 100 * np.sin(2 * np.pi * 7 * np.arange(4 * rate_hz) / rate_hz)

    signals = [
        edfio.EdfSignal(wave(rate), rate, label=label, physical_dimension="uV")
        for label, rate in (("C3", 128), ("C4", 512))
    ]
    edfio.Edf(signals).write(tmp_path / "a.edf")
    file = EdfFile(tmp_path / "a.edf")
    read = Montage(file, file.recordings(0.0)[0], ["C4", "C3"], 256).read(100, 900)
    np.testing.assert_allclose(read, [wave(256)[100:900]] * 2, atol=0.5)
