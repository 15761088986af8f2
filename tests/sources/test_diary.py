import pytest

from seizure_lightning import UserError
from seizure_lightning.sources import Diary

HOUR, DAY = 3600, 86400
SEIZURES = "onset\n2024-03-02 10:30\n2024-03-20 23:00\n"


@pytest.fixture
def read(tmp_path):
    def read(timezone=None, **tables):
        (tmp_path / "p").mkdir(exist_ok=True)
        for stem, text in ({"seizures": SEIZURES} | tables).items():
            (tmp_path / "p" / f"{stem}.csv").write_text(text)
        source = Diary(root=str(tmp_path), timezone=timezone)
        return source.patient("p"), source.entries(tmp_path / "p")

    return read


def hours(times_s):
    return [time_s / HOUR for time_s in times_s]


def test_without_observed_time_whole_days_are_assumed_and_that_is_said(read):
    patient, _ = read()
    assert patient.seizures[0] == (10.5 * HOUR, 10.5 * HOUR)
    assert patient.recorded == ((0, 19 * DAY),)
    assert "all 19 days" in patient.notes[0]


def test_whatever_is_left_out_is_named(read):
    patient, _ = read(
        seizures="Onset;End;mood\n13.03.2024 10:00;13.03.2024 10:02;ok\n15.03.2024 09:00;;ok\n"
        "15.03.2024 09:00;;ok\n",
        observed="start,end\n2024-03-13 06:00,2024-03-14\n2024-03-16,2024-03-20\n",
        signals="time,count,device\n2024-03-19,1,a\n2024-03-20,2,a\n",
    )
    assert patient.seizures == ((10 * HOUR, 10 * HOUR + 120), (57 * HOUR, 57 * HOUR))
    assert patient.recorded == ((6 * HOUR, DAY), (3 * DAY, 7 * DAY))
    assert patient.channels == ("seizures", "count")
    said = " ".join(patient.notes)
    for words in (
        "mood",
        "once: line 4",
        "not scored: line 3",
        "not read: device",
        "1 of 2 values",
    ):
        assert words in said


def test_an_apps_export_of_several_people_is_read(read):
    patient, entries = read(
        seizures="Patient,Date,Time,Event\np,2024-03-02,10:00,sz onset\np,2024-03-02,10:02,sz end\n"
        "q,2024-03-03,11:00,sz onset\n",
        observed="patient,start,end\np,2024-03-02,2024-03-09\nq,2024-01-01,2024-09-01\n",
        signals="patient,date,time,rate\np,2024-03-02,0:00,1\nq,2024-03-02,0:00,7\n"
        "p,2024-03-02,1:00,2\n",
    )
    assert patient.seizures == ((10 * HOUR, 10 * HOUR + 120),)
    assert patient.recorded == ((0, 7 * DAY),)
    assert {name: x.values.tolist() for name, x in entries.signals.items()} == {"rate": [1, 2]}


def test_a_mistyped_year_is_pointed_out(read):
    patient, _ = read(seizures=f"{SEIZURES}2042-03-25 08:00\n")
    assert "Check the dates on lines 3, 4" in patient.notes[-1]


def test_a_row_is_known_once_its_own_columns_interval_has_ended(read):
    times = [f"2024-03-0{2 + k // 24} {k % 24:02}:00" for k in range(49)]
    rows = [f"{at},{'NA' if 8 < k < 20 else k},{'' if k % 24 else 5}" for k, at in enumerate(times)]
    _, entries = read(signals="\n".join(["time,hourly,daily", *reversed(rows)]))
    hourly, daily = entries.signals.values()
    assert hours(hourly.known_s) == [k + 1 for k in hourly.values]
    assert hours(daily.known_s) == [24, 48, 72]


def test_daylight_saving_moves_no_entry(read):
    rows = "".join(f"2024-10-27 0{hour}:00,{k}\n" for k, hour in enumerate("012234"))
    seizures = "onset\n2024-10-27 02:30+02:00\n2024-10-27 01:30Z\n2024-10-27 12:00\n"
    patient, entries = read("Europe/Berlin", seizures=seizures, signals=f"time,count\n{rows}")
    assert hours(x.onset_s for x in patient.seizures) == [2.5, 3.5, 13]
    assert hours(entries.signals["count"].known_s) == [1, 2, 3, 4, 5, 6]
    assert entries.signals["count"].values.tolist() == list(range(6))
    assert patient.recorded == ((0, 25 * HOUR),)


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"seizures": "onset\n2024-03-02\n"}, "line 2: onset .* not a date with a time"),
        ({"seizures": "onset\n01/02/2024 10:00\n"}, "ambiguous day and month"),
        ({"seizures": "onset\n2024-03-02 10:00+01:00\n"}, "Set source.timezone"),
        ({"seizures": "onset\n2024-10-27 02:30\n", "timezone": "Europe/Berlin"}, "comes twice"),
        ({"seizures": "onset,offset\n2024-03-02 10:00,2024-03-03 10:01\n"}, "max_seizure_min"),
        ({"seizures": "onset\n"}, "no seizure and no observed.csv"),
        ({"observed": "start,end\n2024-03-20,2024-03-01\n"}, "line 2: the end is not after"),
        ({"signals": "time,a\n2024-03-02 10:00,1\n2024-03-02 10:00,2\n"}, "line 3 has the time"),
        ({"signals": "time,a\n2024-03-02 10:00,1\n2024-03-02 11:00,off\n"}, 'line 3: a "off"'),
        ({"signals": "time,a,A\n2024-03-02 10:00,1,2\n"}, "column a twice"),
    ],
)
def test_a_doubtful_table_is_refused(read, tables, message):
    with pytest.raises(UserError, match=message):
        read(**tables)
