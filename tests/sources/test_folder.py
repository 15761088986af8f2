from datetime import UTC, timedelta

import mne
import pytest

from seizure_lightning import UserError
from seizure_lightning.sources import Folder
from tests.support import NOON, noise, write_edf

LABELS = ["EEG Fp1-REF", "EEG F7-REF", "EEG T3-REF"]
LATER = NOON + timedelta(seconds=1000)


@pytest.fixture
def folder(tmp_path):
    write_edf(tmp_path / "p" / "Nacht ü.EDF", noise(3, 60), LABELS, LATER)
    write_edf(tmp_path / "p" / "z.edf", noise(3, 60), LABELS, annotations=[(5, 7, "Seizure")])
    (tmp_path / "p" / "._z.edf").write_bytes(b"a resource fork")
    return tmp_path / "p"


def patient(folder, seizures=None, **settings):
    if seizures:
        (folder / "Seizures.CSV").write_text(seizures, encoding="cp1252")
    return Folder(root=str(folder.parent), **settings).patient("p")


def test_files_are_placed_by_their_dates_and_annotations_serve_without_a_list(folder):
    found = patient(folder)
    assert found.recorded == ((0, 60), (1000, 1060))
    assert found.channels == ("FP1", "F7", "T7")
    assert found.seizures == ((5, 12),)


@pytest.mark.parametrize(
    "seizures",
    [
        "file,onset_s,offset_s\nnacht ü.edf,10,20\n",
        "file,onset_s,offset_s\nC:\\export\\Nacht ü.EDF,00:00:10,00:00:20\n",
        "onset;offset\n14.03.2024 12:16:50;14.03.2024 12:17:00\n",
    ],
)
def test_a_list_by_file_or_by_date(folder, seizures):
    assert patient(folder, seizures).seizures == ((1010, 1020),)


@pytest.mark.parametrize(
    ("seizures", "message"),
    [
        ("file,onset_s,offset_s\nz.edf,1010,1020\n", r"line 2.*outside z\.edf"),
        ("file,onset_s,offset_s\nz.edf,30,20\n", "line 2.*before it starts"),
        ("file,onset_s,offset_s\nzz.edf,1,2\n", r"Did you mean z\.edf"),
        ("onset,offset\n2024-03-14 12:00+01:00,2024-03-14 12:01+01:00\n", "has a zone"),
    ],
)
def test_a_seizure_that_does_not_fit_is_refused(folder, seizures, message):
    with pytest.raises(UserError, match=message):
        patient(folder, seizures)


def test_start_and_end_annotations_pair_up_and_denials_are_no_seizures(folder):
    marks = [
        (1, 0, "no seizure"),
        (10, 0, "Sz onset"),
        (25, 0, "seizure end"),
        (40, 0, "postictal"),
    ]
    write_edf(folder / "z.edf", noise(3, 60), LABELS, annotations=marks)
    assert patient(folder).seizures == ((10, 25),)


def test_overlapping_and_undated_recordings_are_refused_until_skipped(folder):
    path = write_edf(folder / "copy.edf", noise(3, 60), LABELS, NOON + timedelta(seconds=30))
    with pytest.raises(UserError, match=r"z\.edf and copy\.edf overlap by 30 s"):
        patient(folder)
    path.write_bytes(path.read_bytes().replace(b"14.03.24", b"99.99.99"))
    with pytest.raises(UserError, match=r"copy\.edf has no valid start date"):
        patient(folder)
    assert len(patient(folder, skip=["copy*"]).recordings) == 2


def test_a_skipped_file_keeps_its_seizures(folder):
    found = patient(folder, "file,onset_s,offset_s\nNacht ü.EDF,10,20\n", skip=["Nacht*"])
    assert (found.recorded, found.seizures) == (((0, 60),), ((1010, 1020),))


def test_a_missing_channel_is_named_with_its_file(folder):
    assert patient(folder, channels=["fp1-f7", "F7-T3"]).channels == ("FP1-F7", "F7-T7")
    with pytest.raises(UserError, match=r"z\.edf has no channel T7-P7.*source\.skip"):
        patient(folder, channels="bipolar18")


def test_other_formats_come_through_mne(folder):
    signal = noise(4, 30, 500)
    info = mne.create_info(["Fp1", "F7", "T3", "Heart"], 500, ["eeg"] * 3 + ["ecg"])
    raw = mne.io.RawArray(signal * 1e-6, info, verbose="error")
    raw.set_meas_date((NOON + timedelta(seconds=2000)).replace(tzinfo=UTC))
    raw.save(folder / "day_raw.fif", verbose="error")
    source = Folder(root=str(folder.parent))
    last = source.patient("p").recordings[-1]
    assert (last.span, last.channels) == ((2000, 2030), ("FP1", "F7", "T7", ""))
    assert source.open(last.path).read([1], 0, 5)[0] == pytest.approx(signal[1, :5], abs=1e-3)
