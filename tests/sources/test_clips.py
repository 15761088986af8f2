"""A seizure's clip beside the long recording that it was cut from."""

import pytest
from scipy.signal import resample_poly

from seizure_lightning import UserError
from seizure_lightning.sources import Folder
from tests.sources.exports import MORNING, later, patient, write
from tests.support import noise, write_edf

LABELS = ["Fp1", "F7", "Cz"]
RATE_HZ = 64
SIGNAL = resample_poly(noise(3, 200, RATE_HZ // 8), 8, 1, axis=1)


def cut(path, first_s, last_s, dated_s=None, labels=LABELS, marks=(), signal=SIGNAL):
    samples = signal[:, round(first_s * RATE_HZ) : round(last_s * RATE_HZ)]
    start = later(seconds=first_s if dated_s is None else dated_s)
    write_edf(path, samples, labels, start, rate_hz=RATE_HZ, annotations=marks)


@pytest.mark.parametrize(
    "clip",
    [
        lambda path: cut(path, 30, 60),
        lambda path: cut(path, 0, 20),
        lambda path: cut(path, 80, 120),
        lambda path: cut(path, 30.75, 60.75, dated_s=30),
        lambda path: cut(path, 30, 60, labels=["F7-Fp1"], signal=SIGNAL[1:2] - SIGNAL[:1]),
        lambda path: write_edf(path, SIGNAL[:, : 30 * RATE_HZ : 2], LABELS, MORNING, rate_hz=32),
    ],
    ids=["inside", "first", "across", "rounded", "bipolar", "slower"],
)
def test_a_clip_is_left_out_with_a_note(tmp_path, clip):
    cut(tmp_path / "a.edf", 0, 100)
    cut(tmp_path / "b.edf", 100, 200)
    clip(tmp_path / "clip.edf")
    found = patient(tmp_path)
    assert [each.path.name for each in found.recordings] == ["a.edf", "b.edf"]
    assert "clip.edf is left out, as it repeats" in found.notes[0]
    assert [x.name for x in found.account if x.kind == "files" and not x.used] == ["clip.edf"]
    assert Folder().unlabelled([tmp_path])[0].recorded == ((0, 200),)


def test_its_seizures_count_once_whoever_marks_or_lists_them(tmp_path):
    cut(tmp_path / "long.edf", 0, 200, marks=[(40, 5, "seizure")])
    cut(tmp_path / "clip.edf", 30, 90, marks=[(10, 5, "seizure"), (50, 5, "seizure")])
    assert patient(tmp_path).seizures == ((40, 45), (80, 85))
    write(tmp_path / "seizures.csv", "file,onset_s,offset_s\nclip.edf,10,15\nlong.edf,40,45\n")
    write(tmp_path / "recordings.csv", "file,start_s\nclip.edf,30\nlong.edf,0\n")
    found = patient(tmp_path)
    assert (found.seizures, found.recorded) == (((40, 45),), ((0, 200),))


@pytest.mark.parametrize(
    ("first_s", "dated_s", "overlap_s"), [(120, 30, 30), (33, 30, 30), (90, 90, 10)]
)
def test_other_samples_or_more_time_are_refused_with_the_true_overlap(
    tmp_path, first_s, dated_s, overlap_s
):
    cut(tmp_path / "a.edf", 0, 100)
    cut(tmp_path / "b.edf", first_s, first_s + 30, dated_s)
    with pytest.raises(UserError, match=f"overlap by {overlap_s} s"):
        patient(tmp_path)
