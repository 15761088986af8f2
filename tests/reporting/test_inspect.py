"""From an alarm to its file, its time of day and its EEG."""

import shutil
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from pathlib import Path
from zoneinfo import ZoneInfo

import edfio
import numpy as np
import pytest

import seizure_lightning as sl
from seizure_lightning.reporting.eeg_page import read_page, side_of
from seizure_lightning.reporting.inspection import Inspection
from seizure_lightning.runs.alarms import burden
from seizure_lightning.runs.recordings import DayClock, Recordings
from seizure_lightning.sources import Folder
from seizure_lightning.timeline import Patient, Recording, Span
from tests.support import ROOT, Lab, noise, write_edf

EVENING = datetime(2024, 3, 14, 21, 20)
LABELS = ["FP2-F8", "FP1-F7"]


@pytest.fixture(scope="module")
def ward(tmp_path_factory):
    """Noise from 21:20 in files of 20 min, under a rule that alarms whenever it may."""
    folder = tmp_path_factory.mktemp("ward")
    for index in range(6):
        signal = noise(2, 1200, 64, seed=index)
        signal[1, 64 * 600 : 64 * 604] = 7
        signal[0, 64 * 598] = -900
        start = EVENING + timedelta(seconds=1210 * index)
        write_edf(folder / "data" / "007" / f"h{index}.edf", signal, LABELS, start, 64)
    rows = "file,onset_s,offset_s\nh1.edf,1000,1020\nh3.edf,1000,1020\nh5.edf,1000,1020\n"
    (folder / "data" / "007" / "seizures.csv").write_text(rows)
    settings = {"source": "Folder", "source.root": str(folder / "data"), "alarm.threshold": 0}
    settings |= {"features.rate_hz": 64, "features.mains_hz": None, "model": "LogisticRegression"}
    settings |= {"division": "SeizureIndependent", "scoring": "continuous"}
    return Lab(folder, folder / "cache").fit(settings)


def test_each_alarm_is_placed_in_its_file_and_on_the_wall_clock(ward):
    alarms, pooled = ward.table("alarms"), ward.results["pooled"]
    assert alarms.is_false.sum() == pooled["false_alarms"] > 0
    assert alarms.alarm.tolist() == list(range(1, len(alarms) + 1))
    at_night = 0
    for row in alarms.itertuples():
        index = int(row.file[1])
        assert 0 < row.file_s <= 1200
        assert row.time_s == pytest.approx(1210 * index + row.file_s)
        when = EVENING + timedelta(seconds=row.time_s)
        assert row.time_of_day == f"{when:%H:%M:%S}"
        ahead = [x for k in (1, 3, 5) if 1 <= (x := (1210 * k + 1000 - row.time_s) / 60) <= 6]
        assert row.is_false == (not ahead)
        assert row.lead_time_min == pytest.approx(ahead[0] if ahead else np.nan, nan_ok=True)
        at_night += row.is_false and when.hour >= 22
    _, lived = burden(ward.results, ward.plan, ward.recordings())
    assert 0 < lived["night_false_alarms"] == at_night < pooled["false_alarms"]
    assert lived["false_alarms_per_day"] == 24 * pooled["fpr_per_hour"]
    stored = "".join(path.read_text() for path in ward.path.rglob("*.json"))
    assert not any(date in stored for date in ("2024-03", "03-14"))


def test_the_page_shows_the_files_own_samples_and_what_is_wrong_with_them(ward):
    where = Inspection(ward, "007")
    at_s = where.time_in("h2.edf", 600)
    page = where.page(Span(at_s - 5, at_s + 5), None, None, is_filtered=False)
    ((times_s, signal),) = page.pieces
    assert page.channels == ["FP1-F7", "FP2-F8"]
    assert list(map(side_of, [*page.channels, "FZ-CZ", "F3-F4"])) == ["left", "right", "", ""]
    assert times_s[signal[1].argmin()] == 2 * 1210 + 598
    file = edfio.read_edf(where.patient.recordings[2].path).signals[0].data
    assert np.ptp(signal[1] - file[64 * 595 : 64 * 605 + 1]) < 1e-3
    ((title, channels, span),) = page.faults
    assert (title, channels) == ("Flat channel", ("FP1-F7",))
    assert span == pytest.approx((at_s, at_s + 4), abs=0.1)


def test_a_page_across_a_gap_draws_both_files_and_keeps_a_slow_wave_in_place(tmp_path):
    wave = 100 * np.sin(2 * np.pi * 6 * np.arange(30 * 256) / 256)
    for index in range(2):
        start = EVENING + timedelta(seconds=34 * index)
        write_edf(tmp_path / "p" / f"{index}.edf", [wave + 500], ["C3-P3"], start)
    source = Folder(root=str(tmp_path))
    page = read_page(source, source.patient("p").recordings, ["C3-P3"], Span(20, 40), None, True)
    (times_s, (first,)), (later_s, _) = page.pieces
    assert (times_s[0], later_s[0]) == (20, 34)
    assert first[:1024] == pytest.approx(wave[20 * 256 :][:1024], abs=2)


def test_inspect_writes_a_picture_outside_the_run(ward, cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    before = set(ward.path.rglob("*"))
    false = next(x for x in cli.json("inspect", ward.path)["alarms"] if x["is_false"])
    found = cli.json("inspect", ward.path, "--alarm", false["alarm"])
    assert all(found[key] == false[key] for key in ("file", "file_s", "time_of_day"))
    assert Path(found["picture"]).read_bytes().startswith(b"\x89PNG")
    found = cli.json("inspect", ward.path, "--patient", "007", "--seizure", 2, "--out", "a.svg")
    assert (found["file"], found["file_s"]) == ("h3.edf", 1000)
    assert "FP1-F7" in Path("a.svg").read_text()
    assert set(ward.path.rglob("*")) == before
    for words, message in (
        (["--alarm", 0], "counted from 1"),
        (["--alarm", 1, "--seizure", 1], "only one"),
        (["--seizure", 4], "has 3 seizures"),
        (["--file", "h9.edf", "--time_s", 1], "h0.edf"),
        (["--file", "h1.edf", "--time_s", 1300], "holds 1200 s"),
        (["--time_s", 1e6], "time_s must be between"),
        (["--alarm", 1, "--root", "absent"], "--root"),
    ):
        assert message in cli.error("inspect", ward.path, *words)


def test_recordings_that_have_changed_are_refused(ward, tmp_path):
    root = shutil.copytree(ward.settings["source"]["init_args"]["root"], tmp_path / "moved")
    assert Inspection(ward, "007", str(root)).patient.recordings[0].path.is_relative_to(root)
    (root / "007" / "h0.edf").unlink()
    with pytest.raises(sl.UserError, match="no longer those"):
        _ = Inspection(ward, "007", str(root)).patient


def test_a_released_runs_alarms_have_no_file_and_say_why(caplog):
    run = sl.open_run(ROOT / "tests/stored/format-1/run")
    alarms = run.table("alarms")
    assert len(alarms) == len(run.results["patients"][0]["folds"][0]["alarms_s"]) > 0
    assert alarms.file.isna().all()
    assert "Run its command again" in caplog.text


@pytest.mark.parametrize(
    ("starts", "settings", "expected"),
    [
        (["2024-03-14T21:20", "2024-03-15T00:00"], {}, "21:20:00"),
        (["2024-03-14T21:20", "2024-03-15T00:00"], {"skip": ["0.edf"]}, "00:00:00"),
        (["2000-01-01T00:00", "2000-01-01T00:00:10"], {}, None),
        (["2024-03-14T00:00"], {}, None),
        (["2024-03-14T09:00", "2024-03-14T09:00"], {"assume_gap_min": 1}, None),
    ],
)
def test_the_time_of_day_is_given_only_where_it_is_known(tmp_path, starts, settings, expected):
    for index, start in enumerate(map(datetime.fromisoformat, starts)):
        write_edf(tmp_path / "p" / f"{index}.edf", noise(2, 10), LABELS, start)
    patient = Folder(root=str(tmp_path), **settings).patient("p")
    assert Recordings.of(patient).place(0)["time_of_day"] == expected


def test_the_time_of_day_follows_the_clocks_when_they_change():
    start = datetime(2024, 3, 29, 13, 30, tzinfo=ZoneInfo("Europe/Berlin"))
    year = Recording(Path("a.edf"), 0, 366 * 86400, 1, ())
    clock = DayClock.of(replace(Patient("p", (year,), ()), start=start))
    for time_s in [131399, 131400, *np.random.default_rng(0).integers(0, 3e7, 200).tolist()]:
        when = (start.astimezone(UTC) + timedelta(seconds=time_s)).astimezone(start.tzinfo)
        assert clock.text(time_s) == f"{when:%H:%M:%S}"
    assert [x.duration_s / 3600 for x in clock.spans(22, 6, 3 * 86400)] == [8, 7, 8]
