"""Seizure lists that hold more than one patient's seizures, and seizures beside the recordings."""

import pytest

from seizure_lightning import UserError
from seizure_lightning.sources import Features
from seizure_lightning.sources.seizure_list import read_seizures
from tests.sources.exports import edf, later, patient, write
from tests.sources.test_marks import in_bids, in_edf


def with_column(tmp_path, name, cells, own="p01", **settings):
    """Row n is a seizure at n hundred seconds. Returns the numbers of those that count."""
    edf(tmp_path / own / "a.edf")
    rows = (f'a.edf,{n}00,{n}50,"{cell}"\n' for n, cell in enumerate(cells.split("|"), 1))
    write(tmp_path / own / "seizures.csv", f"file,onset_s,offset_s,{name}\n{''.join(rows)}")
    found = patient(tmp_path / own, **settings)
    return [onset_s // 100 for onset_s, _ in found.seizures], " ".join(found.notes)


@pytest.mark.parametrize(
    ("name", "cells", "kept", "named"),
    [
        ("label", "bckg|seiz|bckg", [2], '"bckg" (line 2, 4)'),
        (
            "Event Type",
            "Seizure|False Alarm|eyes shut|Patient Event|not a seizure",
            [1],
            "eyes shut",
        ),
        ("annotation", "fnsz|PNES|postictal|seizure with no motor signs", [1, 4], "PNES"),
        ("class", "False Alarm|artifact", [], "artifact"),
        ("Befund", "Anfall|Artefakt|kein Anfall", [1], "kein Anfall"),
        ("state", "interictal|ictal|preictal", [2], "preictal"),
        ("is_seizure", "1|0|1", [1, 3], '"0"'),
        ("confirmed", "Yes|no", [1], '"no"'),
        ("label", "seizure||sz", [1, 2, 3], "no label"),
        ("label", "focal|FBTC|aura|false positive", [1, 2, 3], "false positive"),
        ("type", "focal|CP|subclinical|artefact", [1, 2, 3], "artefact"),
        ("Seizure type", "focal seizure|hemiclonic", [1, 2], "seizure_type is not used"),
        ("status", "confirmed|rejected", [1], "rejected"),
        ("comments", "seizure 1|eating|false alarm|artifact hides onset", [1, 2, 4], "false alarm"),
        ("video", "yes|no", [1, 2], "video is not used"),
        ("number", "1|2", [1, 2], "number is not used"),
        ("Seizure #", "1|2|3", [1, 2, 3], "seizure is not used"),
        ("event", "1|2|3", [1, 2, 3], "event is not used"),
        ("channel label", "P1|P3", [1, 2], "channel_label is not used"),
        ("False alarm", "TRUE|FALSE|", [2, 3], '"TRUE"'),
        ("patient", "p01|p02|P01", [1, 3], '"p02" (line 3)'),
        ("Subject ID", "sub-P1|sub-P10", [1], "sub-P10"),
        ("pat_no", "2|1.0|11", [2], '"11"'),
        ("who", "p02|p01", [2], "p02"),
        ("MRN", "4711|4711|", [1, 2, 3], "taken to be p01"),
    ],
)
def test_only_this_patients_seizures_count_and_the_rest_is_named(
    tmp_path, name, cells, kept, named
):
    found, notes = with_column(tmp_path, name, cells)
    assert found == kept
    assert named in notes


@pytest.mark.parametrize(
    ("name", "cells", "message"),
    [
        ("label", "seizure|possible seizure", r'"possible seizure" \(line 3\)'),
        ("type", "focal|focal?", "unclear"),
        ("confirmed", "yes|no|maybe", '"maybe"'),
        ("label", "A|B", "unclear.*onset_marks"),
        ("patient", "Ann|Bob", "Call this patient p01"),
        ("patient", "p01||p02", "line 3: patient is blank"),
    ],
)
def test_a_row_that_may_be_either_is_refused(tmp_path, name, cells, message):
    with pytest.raises(UserError, match=message):
        with_column(tmp_path, name, cells)


def test_a_list_of_seizures_alone_needs_no_note(tmp_path):
    assert with_column(tmp_path, "label", "Seizure|sz_foc") == ([1, 2], "")
    assert with_column(tmp_path, "patient", "p01|P01") == ([1, 2], "")


def test_a_sites_own_words_judge_the_labels_that_hold_them(tmp_path):
    assert with_column(tmp_path, "label", "発作|背景|sz?", onset_marks=["発作"])[0] == [1]
    assert with_column(tmp_path, "label", "seiz|bckg", onset_marks=["発作"])[0] == [1]


def test_the_other_patients_of_the_dataset_are_told_apart(tmp_path):
    for other in ("p02", "q01"):
        (tmp_path / other).mkdir()
    assert with_column(tmp_path, "patient", "p02|p02")[0] == []
    assert with_column(tmp_path, "patient", "q01|p01")[0] == [2]
    with pytest.raises(UserError, match="Call this patient p01"):
        with_column(tmp_path, "patient", "1|2")


def test_a_second_label_only_tells_the_type(tmp_path):
    assert with_column(tmp_path, "class,label", 'II","seiz|0","bckg')[0] == [1]


def test_rows_that_are_left_out_need_no_times_and_edges_pair_up(tmp_path):
    edf(tmp_path / "a.edf")
    rows = "a.edf,60,60,sz onset\nb.edf,?,,bckg\na.edf,90,90,sz offset\n"
    write(tmp_path / "seizures.csv", f"file,onset_s,offset_s,label\n{rows}")
    assert patient(tmp_path).seizures == ((60, 90),)


def test_lists_on_the_patients_clock_follow_the_same_rules(tmp_path, caplog):
    rows = "onset_s,offset_s,patient,label\n1,2,a,seiz\n3,4,a,bckg\n1,2,a,sz\n"
    assert read_seizures(write(tmp_path / "one.csv", rows)) == ((1, 2),)
    assert "bckg" in caplog.text
    assert "repeat an earlier seizure: line 4" in caplog.text
    both = write(tmp_path / "a" / "seizures.csv", f"{rows}5,6,b,seiz\n")
    write(tmp_path / "a" / "recordings.csv", "file,start_s,frame_s\n")
    assert Features(root=str(tmp_path)).describe("a").seizures == ((1, 2),)
    with pytest.raises(UserError, match="only one patient's rows"):
        read_seizures(both)


@pytest.mark.parametrize(
    ("hours", "counts", "note"),
    [
        (1.25, True, "15 min after the recordings. It counts"),
        (-3, True, "3 h before the recordings. It counts"),
        (24 * 31, False, "31 days after the recordings. It is left out"),
        (-24 * 5, False, "5 days before the recordings. It is left out"),
    ],
)
@pytest.mark.parametrize("by_file", [False, True])
def test_a_listed_seizure_beside_the_recordings(tmp_path, hours, counts, note, by_file):
    edf(tmp_path / "a.edf")
    at_s = round(3600 * hours)
    dated = f"onset,offset\n{later(hours=hours)},{later(hours=hours, minutes=1)}\n"
    timed = f"file,onset_s,offset_s\na.edf,{at_s},{at_s + 60}\n"
    write(tmp_path / "seizures.csv", timed if by_file else dated)
    if by_file and hours > 2:  # as when the seconds are really samples
        with pytest.raises(UserError, match=r"line 2.*outside a\.edf"):
            patient(tmp_path)
        return
    found = patient(tmp_path)
    assert found.seizures == ((at_s, at_s + 60),) * counts
    assert f"line 2: the seizure begins {note}" in found.notes[0]


@pytest.mark.parametrize("read", [in_edf, in_bids])
@pytest.mark.parametrize(
    ("at_s", "counts", "note"),
    [
        (-600, True, "10 min before"),
        (4000, True, "7 min after"),
        (-864000, False, "10 days before"),
    ],
)
def test_a_marked_seizure_beside_its_recording(tmp_path, read, at_s, counts, note):
    found = read(tmp_path, [(at_s, 60, "seizure")])
    assert found.seizures == ((at_s, at_s + 60),) * counts
    assert note in " ".join(found.notes)


def test_the_time_near_such_a_seizure_is_not_interictal(tmp_path, cli):
    edf(tmp_path / "p" / "a.edf")
    write(tmp_path / "p/seizures.csv", f"onset,offset\n{later(minutes=-9)},{later(minutes=-8)}\n")
    words = ["--source", "Folder", "--source.root", tmp_path, "--cache", tmp_path / ".cache"]
    words += ["--protocol.interictal_gap_min", 60]
    (plan,) = cli.json("plan", "--config", "b2vit_demo", *words)["patients"]
    assert plan["interictal_hours"] == pytest.approx(8 / 60)
