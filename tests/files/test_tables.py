import csv
from datetime import datetime

import pytest

from seizure_lightning import UserError
from seizure_lightning.files.documents import read_yaml
from seizure_lightning.files.identity import file_name
from seizure_lightning.files.tables import read_numbers, read_table, write_csv

COLUMNS = ["onset_s", "offset_s"]
CLEAN = "onset_s,offset_s,note\n3725.5,3790,café\n12000,12061.25,x\n"


@pytest.fixture
def saved(tmp_path):
    def save(text, encoding="utf-8"):
        path = tmp_path / "table.csv"
        path.write_bytes(text.encode(encoding))
        return path

    return save


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        *((CLEAN, name) for name in ("utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252")),
        (CLEAN.replace("\n", "\r\n"), "utf-8"),
        (CLEAN.replace("\n", "\r"), "utf-8"),
        (CLEAN.replace(",", "\t"), "utf-16"),
        (CLEAN.replace(",", ";").replace(".", ","), "cp1252"),
        ("Ward 4, export\n\n" + CLEAN.replace("\n", "\n,,\n\n"), "utf-8"),
        ("sep=;\nOnset (s) ; OFFSET_S\n3.725,5;3.790\n12.000;12.061,25", "utf-8"),
        ('offset_s,onset_s\n"3,790","3,725.5"\n"12,061.25","12,000"', "utf-8"),
        ("onset_s,offset_s\n01:02:05.5,1:03:10\n03:20:00,03:21:01.25\n", "utf-8"),
    ],
)
def test_a_table_reads_the_same_however_it_was_saved(saved, text, encoding):
    onsets, offsets = read_numbers(saved(text, encoding), COLUMNS)
    assert onsets.tolist() == [3725.5, 12000]
    assert offsets.tolist() == [3790, 12061.25]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "it is empty"),
        ("1,2\n3,4\n", "no header with the columns onset_s,offset_s"),
        ("onset_s,offset_s\n1,2\nsoon,4\n", 'line 3: onset_s "soon" is not a number'),
        ("onset_s,offset_s\n1,nan\n", "line 2"),
        ("onset_s,offset_s\n1,5,2,5\n", "4 cells under 2 columns"),
        ("onset_s;offset_s\n1.234;2.345\n", "could be 1234 or 1.234"),
        ("onset_s,offset_s,onset_s\n1,2,3\n", "twice"),
        ('onset_s,offset_s,note\n1,2,"open\n3,4,x\n', "never closed"),
    ],
)
def test_an_unclear_table_is_refused_by_file_and_cause(saved, text, message):
    with pytest.raises(UserError, match=message) as raised:
        read_numbers(saved(text), COLUMNS)
    assert "table.csv" in str(raised.value)


@pytest.mark.parametrize(
    "cell",
    [
        "2024-03-14 13:05:09",
        "2024-03-14T13:05:09",
        "2024/03/14 13:05:09",
        "14.03.2024 13:05:09",
        "3/14/2024 1:05:09 PM",
        "14-Mar-2024 13:05:09",
        '"March 14, 2024 13:05:09"',
    ],
)
def test_usual_date_spellings(saved, cell):
    table = read_table(saved(f"onset\n{cell}\n"), ["onset"])
    assert table.dates("onset") == [[datetime(2024, 3, 14, 13, 5, 9)]]


def test_an_ambiguous_day_and_month_is_refused_unless_another_row_settles_it(saved):
    with pytest.raises(UserError, match=r'"03/04/2024 10:00" has an ambiguous day and month'):
        read_table(saved("onset\n03/04/2024 10:00\n"), ["onset"]).dates("onset")
    table = read_table(saved("onset\n03/04/2024 10:00\n13/04/2024 10:00\n"), ["onset"])
    assert table.dates("onset")[0][0] == datetime(2024, 4, 3, 10)


@pytest.mark.parametrize("cell", ["2024-03-14", "13:05:09", "45365.5"])
def test_half_a_date_is_refused(saved, cell):
    with pytest.raises(UserError, match="not a date with a time of day"):
        read_table(saved(f"onset\n{cell}\n"), ["onset"]).dates("onset")


def test_written_text_cannot_become_a_formula(tmp_path):
    write_csv(tmp_path / "out.csv", [{"=head": "=1+1", "number": -2, "none": None}])
    rows = list(csv.reader((tmp_path / "out.csv").read_text().splitlines()))
    assert rows == [["'=head", "number", "none"], ["'=1+1", "-2", ""]]


def test_names_become_single_distinct_path_components():
    names = [file_name(text) for text in ("../x", "..", "a/b", "a b", "a_b", "-rf", "")]
    assert len(set(names)) == len(names)
    assert not any("/" in name or name.startswith((".", "-")) for name in names)
    assert file_name("chb01") == "chb01"


def test_yaml_keeps_what_people_mean(saved):
    text = "rate: 1e-3\nids: [010, 7]\nname: 2024-03-14\n"
    assert read_yaml(saved(text, "utf-16")) == {
        "rate": 0.001,
        "ids": ["010", 7],
        "name": "2024-03-14",
    }


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a: 1\na: 2\n", "line 2.*appears twice"),
        ("a: &loop [*loop]\n", "beyond the limits"),
        ("a: !!python/object/apply:os.getcwd []\n", "not valid YAML"),
        ("- a\n", "holds no settings"),
        ("a: " + "x" * 2**20, "larger than 1 MB"),
    ],
    ids=range(5),
)
def test_bad_yaml_is_refused(saved, text, message):
    with pytest.raises(UserError, match=message):
        read_yaml(saved(text))


def test_a_table_may_be_allowed_to_lack_its_header(tmp_path):
    path = tmp_path / "key.csv"
    path.write_text("a;0,5;spare\n\nb;1;\n")
    table = read_table(path, ["clip", "value"], headerless=True)
    assert (table.numbers("value"), table.lines) == ([[0.5, 1]], [1, 3])
