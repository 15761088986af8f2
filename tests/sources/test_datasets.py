from datetime import timedelta

import numpy as np
import pytest
from scipy.io import savemat
from scipy.signal import welch

from seizure_lightning import Protocol, UserError
from seizure_lightning.sources import Bids, ChbMit, Features, Kaggle, Simulated
from seizure_lightning.timeline import hours
from tests.support import COHORT, NOON, noise, write_edf

SUMMARY = """File Name: chb21_02+.edf
File Start Time: 25:00:00
Number of Seizures in File: 2
Seizure 1 Start Time:  3 seconds
Seizure 1 End Time: 5 seconds
Seizure 2 Start Time: 7 seconds
Seizure 1 End Time: 9 seconds
"""


def test_chbmit_places_files_by_header_pairs_times_by_order_and_derives_pairs(tmp_path):
    case = tmp_path / "chb21"
    write_edf(case / "chb21_03.edf", noise(4, 10), ["P7-O1", "-", "P7-O1", "ECG"])
    write_edf(case / "chb21_02+.edf", noise(2, 10), ["P7", "01"], NOON + timedelta(days=4))
    (case / "chb21-summary.txt").write_text(SUMMARY)
    patient = ChbMit(root=str(tmp_path)).patient("chb21")
    assert patient.seizures == ((345603, 345605), (345607, 345609))
    assert (patient.channels, patient.person) == (("P7-O1",), "chb01")
    (case / "chb21_02+.edf").unlink()
    with pytest.raises(UserError, match=r"(?s)lacks chb21_02\+\.edf.*download"):
        ChbMit(root=str(tmp_path)).patient("chb21")


def test_missing_chbmit_names_the_command_and_the_size(tmp_path):
    with pytest.raises(UserError, match=r"(?s)1\.7 GB.*download --root .* --patients '\[chb01\]'"):
        ChbMit(root=str(tmp_path / "none"), patients=["chb01"]).patient_ids()


def write_clip(folder, kind, segment, sequence, channels=2, rate_hz=0.05):
    struct = {
        "data": np.ones((channels, round(600 * rate_hz)), np.int16),
        "data_length_sec": 600,
        "sampling_frequency": rate_hz,
        "channels": np.array([f"c{row}" for row in range(channels)], object),
        "sequence": sequence,
    }
    folder.mkdir(exist_ok=True)
    name = f"{folder.name}_{kind}_segment_{segment:04}.mat"
    savemat(folder / name, {f"{kind}_segment_{segment}": struct})


def test_kaggle_blocks_follow_the_sequence_and_preictal_is_clips_four_to_six(tmp_path):
    for segment, sequence in enumerate([1, 2, 3, 4, 5, 6, 4, 5, 6], start=1):
        write_clip(tmp_path / "Dog_1", "preictal", segment, sequence)
    for segment, sequence in enumerate([1, 2, 1], start=1):
        write_clip(tmp_path / "Dog_1", "interictal", segment, sequence)
    (tmp_path / "Dog_1" / "Dog_1_test_segment_0001.mat").write_bytes(b"ignored")
    patient = Kaggle(root=str(tmp_path)).with_cache(tmp_path / ".cache").patient("Dog_1")
    labels = Protocol().label(patient.seizures, (each.span for each in patient.recordings))
    assert [span.duration_s for span in patient.recorded] == [1200, 600, 3600, 1800]
    assert (hours(labels.preictal), hours(labels.interictal), patient.ordered) == (1, 0.5, False)
    assert labels.preictal[0].start_s - patient.recorded[2].start_s == 1800


def test_a_kaggle_clip_at_the_dogs_rate_gives_ten_minutes_of_frames(tmp_path):
    from seizure_lightning.features import Stft

    write_clip(tmp_path / "Dog_5", "interictal", 1, 1, channels=15, rate_hz=399.6097561)
    source = Kaggle(root=str(tmp_path))
    patient = source.patient("Dog_5")
    blocks = Stft().blocks(source, patient.recordings[0], patient.channels)
    assert np.concatenate([block.values for block in blocks]).shape == (1199, 15, 114)


@pytest.fixture
def bids(tmp_path):
    eeg = tmp_path / "sub-01" / "eeg"
    for run in (2, 10):
        write_edf(eeg / f"sub-01_run-{run}_eeg.edf", noise(2, 60), ["C3", "X1"])
    (eeg / "sub-01_run-2_channels.tsv").write_text("name\ttype\nC3\tEEG\nX1\tECG\n")
    (eeg / "sub-01_run-10_events.tsv").write_text(
        "onset\tduration\teventType\n1\t2\timpd\n5.5\t10\tsz_foc_a\n30\tn/a\tbckg\n"
    )
    return tmp_path


def test_bids_follows_scans_and_counts_only_seizure_events(bids):
    (bids / "sub-01" / "sub-01_scans.tsv").write_text(
        "filename\tacq_time\neeg/sub-01_run-10_eeg.edf\t2020-01-01T01:00:00Z\n"
        "eeg/sub-01_run-2_eeg.edf\t2020-01-01T00:00:00Z\n",
        encoding="utf-8-sig",
    )
    patient = Bids(root=str(bids)).patient("01")
    assert (patient.seizures, patient.channels) == (((3605.5, 3615.5),), ("C3",))


def test_szcore_dates_in_the_events_place_a_run(bids):
    (bids / "sub-01" / "eeg" / "sub-01_run-10_events.tsv").write_text(
        "ONSET\tDURATION\tEVENTTYPE\tDATETIME\n5\tn/a\tsz\t2024-03-14 13:00:00\n"
    )
    assert Bids(root=str(bids)).patient("01").seizures == ((3605, 3605),)


def test_bids_runs_with_one_date_need_an_assumed_gap_and_say_so(bids):
    with pytest.raises(UserError, match=r"spacing of the runs is unknown.*assume_gap_min"):
        Bids(root=str(bids)).patient("01")
    patient = Bids(root=str(bids), assume_gap_min=1).patient("01")
    assert patient.seizures == ((125.5, 135.5),)
    assert "taken as 1 min" in patient.notes[0]


def test_features_are_never_unpickled(tmp_path):
    (tmp_path / "p").mkdir()
    np.save(tmp_path / "p" / "a.npy", np.full((2, 2, 2), None), allow_pickle=True)
    (tmp_path / "p" / "recordings.csv").write_text("file,start_s,frame_s\na.npy,0,75\n")
    with pytest.raises(UserError, match=r"a\.npy is not a readable"):
        Features(root=str(tmp_path)).patient("p")


def test_the_simulated_change_sits_in_the_chosen_channels_before_seizures_only(tmp_path):
    def before_and_long_before(strength, folder):
        settings = COHORT | {"strength": strength, "preictal_channels": ["FP1-F7"], "file_min": 60}
        source = Simulated(root=str(tmp_path / folder), **settings | {"n_seizures": 1})
        patient = source.patient("sim01")
        file, onset = source.open(patient.recordings[0].path), int(256 * patient.seizures[0][0])
        return file.read([0, 1], onset - 256 * 300, onset), file.read([0, 1], 0, 256 * 300)

    changed, early = before_and_long_before(3, "a")
    unchanged, same_early = before_and_long_before(0, "b")
    assert np.array_equal(early, same_early)
    assert np.array_equal(changed[1], unchanged[1])
    hz, power = welch(np.stack([changed[0], unchanged[0]]), 256, nperseg=256, average="median")
    assert power[0, hz == 20] > 2 * power[1, hz == 20]
    background = dict(zip(hz, power[1], strict=True))
    assert background[10] > background[7] > background[40] > background[100]
    assert background[60] > 5 * background[55]
