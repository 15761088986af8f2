from datetime import datetime

import pytest

from seizure_lightning import UserError
from seizure_lightning.sources import Bids, Folder
from seizure_lightning.sources.montage import Montage
from tests.sources import exports
from tests.sources.exports import MORNING, brainvision, edf, later, patient, write

BERLIN = {"timezone": "Europe/Berlin"}
MARKS = [(10, 0, "sz onset"), (20, 0, "sz end"), (50, 0, "sz onset"), (60, 0, "sz end")]
PAUSED = [(0, MORNING), (40, later(hours=5))]
CUT = [*MARKS, (40, 17960, "boundary")]


def first_sample(recording):
    file = Folder().open(recording.path)
    return round(float(Montage(file, recording, ["CZ"], exports.RATE_HZ).read(0, 1)[0, 0]))


@pytest.mark.parametrize(
    "make",
    [
        lambda folder: brainvision(folder / "a.vhdr", PAUSED, MARKS),
        lambda folder: exports.persyst(
            folder / "a.lay", [*PAUSED, (70, later(seconds=18030))], MARKS
        ),
        lambda folder: exports.nihon(folder / "a.EEG", PAUSED, MARKS),
        lambda folder: exports.eeglab(folder / "a.set", CUT),
    ],
)
def test_a_pause_is_a_gap_and_later_marks_move_with_it(tmp_path, capsys, make):
    name = make(tmp_path).name
    found = patient(tmp_path)
    assert found.recorded == ((0, 40), (18000, 18060))
    assert found.seizures == ((10, 20), (18010, 18020))
    assert [first_sample(each) for each in found.recordings] == [0, 400]
    assert all(item.used for item in found.account if item.kind == "files")
    write(tmp_path / "seizures.csv", f"file,onset_s,offset_s\n{name},30,40\n{name},40,45\n")
    assert patient(tmp_path).seizures == ((30, 40), (18000, 18005))
    assert not capsys.readouterr().out


def test_skipped_acquisition_is_a_gap_whose_samples_are_passed_over(tmp_path):
    exports.fif(tmp_path / "a_raw.fif", [(30, 15, "BAD_ACQ_SKIP"), (50, 5, "seizure")])
    found = patient(tmp_path)
    assert (found.recorded, found.seizures) == (((0, 30), (45, 100)), ((50, 55),))
    assert first_sample(found.recordings[1]) == 450


@pytest.mark.parametrize(
    "make",
    [
        lambda folder: brainvision(folder / "a.vhdr", [(0, MORNING), (40, None)]),
        lambda folder: brainvision(folder / "a.vhdr", [(0, MORNING), (40, MORNING)]),
        lambda folder: exports.eeglab(folder / "a.set", [(39.95, 0, "boundary")]),
        lambda folder: exports.fif(folder / "a_raw.fif", [(40, 0, "BAD boundary")]),
    ],
)
def test_a_pause_of_unknown_length_breaks_the_recording_and_is_named(tmp_path, make):
    name = make(tmp_path).name
    found = patient(tmp_path)
    assert [each.span for each in found.recordings] == [(0, 40), (40, 100)]
    assert f"{name} has a pause of unknown length after 40 s" in " ".join(found.notes)


def test_persyst_times_that_begin_again_at_midnight(tmp_path):
    exports.persyst(tmp_path / "a.lay", [(0, MORNING), (40, later(hours=20))], wraps=True)
    assert patient(tmp_path).recorded == ((0, 40), (72000, 72060))


def test_gaps_in_an_edf_that_calls_itself_continuous(tmp_path):
    path = edf(tmp_path / "a.edf", marks=[(30, 0, "Recording resumed")], minutes=3)
    path.write_bytes(path.read_bytes().replace(b"+120\x14", b"+900\x14"))
    found = patient(tmp_path)
    assert found.recorded == ((0, 120), (900, 960))
    assert 'unknown length at "Recording resumed" in a.edf' in " ".join(found.notes)


@pytest.mark.parametrize(
    ("first", "second", "blanked"),
    [
        (datetime(1985, 1, 1, 9), datetime(1985, 1, 1, 20), False),
        (datetime(2016, 1, 1, 20), datetime(2016, 1, 1, 9), False),
        (datetime(2000, 1, 1), MORNING, False),
        (MORNING, later(hours=5), True),
    ],
)
def test_placeholder_dates_need_real_ones_or_an_assumed_gap(tmp_path, first, second, blanked):
    edf(tmp_path / "day2.edf", first, blanked=blanked)
    edf(tmp_path / "day10.edf", second, blanked=blanked)
    with pytest.raises(UserError, match=r"day2\.edf.*placeholder.*recordings\.csv"):
        patient(tmp_path)
    found = patient(tmp_path, assume_gap_min=10)
    assert [(x.path.stem, x.start_s) for x in found.recordings] == [("day2", 0), ("day10", 4200)]
    write(tmp_path / "recordings.csv", "file;start\nDAY2;13.05.2022 8:00\nday10;14.05.2022 8:00\n")
    write(tmp_path / "seizures.csv", "onset,offset\n2022-05-14 08:10,2022-05-14 08:11\n")
    found = patient(tmp_path)
    assert (found.recorded[1][0], found.seizures, found.notes) == (86400, ((87000, 87060),), ())
    assert Folder().unlabelled([tmp_path])[0].recorded == found.recorded
    assert Folder().unlabelled([tmp_path / "day10.edf"])[1] == datetime(2022, 5, 14, 8)


def test_new_year_is_doubted_only_where_every_file_is_dated_so(tmp_path):
    edf(tmp_path / "b.edf", datetime(2016, 1, 1, 9))
    edf(tmp_path / "c.edf", datetime(2016, 1, 1, 20))
    assert "placeholder" in patient(tmp_path).notes[0]
    edf(tmp_path / "a.edf", datetime(2015, 12, 31, 20))
    assert "placeholder" not in " ".join(patient(tmp_path).notes)


def test_the_table_of_recordings_may_give_seconds_and_must_name_real_files(tmp_path):
    edf(tmp_path / "a.edf")
    edf(tmp_path / "b.edf")
    write(tmp_path / "recordings.csv", "file,start_s\na.edf,9000\nb.edf,100\n")
    assert patient(tmp_path).recorded == ((0, 3600), (8900, 12500))
    for rows, message in (
        ("a,0", r"not for b\.edf"),
        ("a,0\nc,9", "line 3"),
        ("a,0\na,9", "twice"),
    ):
        write(tmp_path / "recordings.csv", f"file,start_s\n{rows}\n")
        with pytest.raises(UserError, match=message):
            patient(tmp_path)


def test_the_clocks_go_forward(tmp_path):
    for hour in (1, 3):
        edf(tmp_path / f"{hour}.edf", datetime(2024, 3, 31, hour))
    assert "source.timezone" in patient(tmp_path).notes[0]
    rows = "2024-03-31 01:59:30,2024-03-31 03:00:30\n2024-03-31T01:30Z,2024-03-31T03:31+02:00\n"
    write(tmp_path / "seizures.csv", f"onset,offset\n{rows}")
    found = patient(tmp_path, **BERLIN)
    assert (found.recorded, found.seizures) == (((0, 7200),), ((3570, 3630), (5400, 5460)))


def test_the_clocks_go_back(tmp_path):
    for name, hour in zip("abcd", (1, 2, 2, 3), strict=True):
        edf(tmp_path / f"{name}.edf", datetime(2024, 10, 27, hour))
    with pytest.raises(UserError, match=r"overlap by 3600 s.*source\.timezone"):
        patient(tmp_path)
    assert [x.start_s / 3600 for x in patient(tmp_path, **BERLIN).recordings] == [0, 1, 2, 3]
    write(tmp_path / "seizures.csv", "onset,offset\n2024-10-27 02:10,2024-10-27 02:11\n")
    with pytest.raises(UserError, match=r"line 2.*comes twice"):
        patient(tmp_path, **BERLIN)
    write(tmp_path / "seizures.csv", "onset,offset\n2024-10-27 02:59:30,2024-10-27 02:00:30\n")
    assert patient(tmp_path, **BERLIN).seizures == ((7170, 7230),)


def test_the_zone_reaches_pauses_and_scans(tmp_path):
    night = [(0, datetime(2024, 3, 31, 1)), (40, datetime(2024, 3, 31, 3))]
    brainvision(tmp_path / "sub-p/eeg/sub-p_run-1_eeg.vhdr", night)
    brainvision(tmp_path / "sub-p/eeg/sub-p_run-2_eeg.vhdr", [(0, None)])
    rows = "eeg/sub-p_run-1_eeg.vmrk\t2024-03-31T01:00\neeg/sub-p_run-2_eeg.eeg\t2024-03-31T04:00\n"
    write(tmp_path / "sub-p/sub-p_scans.tsv", f"filename\tacq_time\n{rows}")
    found = Bids(root=str(tmp_path), **BERLIN).patient("p")
    assert [each.start_s for each in found.recordings] == [0, 3600, 7200]
    assert Folder(**BERLIN).unlabelled([tmp_path / "sub-p/eeg"])[0].recorded == found.recorded


def test_an_unknown_zone_is_refused():
    with pytest.raises(UserError, match="Did you mean Europe/Berlin"):
        Folder(timezone="Europe/Berln")
