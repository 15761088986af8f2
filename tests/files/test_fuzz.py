"""Damaged input to the parsers that we wrote gives a result or a UserError, and nothing else."""

from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from seizure_lightning import UserError
from seizure_lightning.evaluation.predictions import Predictions
from seizure_lightning.files.documents import read_yaml
from seizure_lightning.files.tables import read_table
from seizure_lightning.sources.datasets.chbmit import read_summary
from seizure_lightning.sources.formats.edf import EdfFile
from seizure_lightning.sources.montage import Montage
from tests.support import noise, write_edf

PIECES = [
    b"-1",
    b"0",
    b"9" * 8,
    b"1e308",
    b"nan",
    b"\0",
    b"\xff\xfe",
    b'"',
    b"\n",
    b",",
    b":",
    b"&",
]
edits = st.lists(
    st.tuples(st.floats(0, 1), st.sampled_from(PIECES) | st.binary(max_size=4), st.booleans()),
    min_size=1,
    max_size=4,
)


def damaged(content, changes, reach=None):
    content = bytearray(content)
    for place, piece, overwrite in changes:
        at = int(place * (reach or len(content)))
        content[at : at + len(piece) * overwrite] = piece
    return bytes(content)


@pytest.fixture(scope="module")
def edf(tmp_path_factory):
    path = tmp_path_factory.mktemp("fuzz") / "a.edf"
    write_edf(path, noise(2, 3), ["C3", "C4"], annotations=[(1, 1, "seizure")])
    return path.read_bytes().replace(b"EDF+C", b"EDF+D")


@settings(max_examples=400)
@given(edits, st.sampled_from([1024, None]))
def test_edf(tmp_path, edf, changes, reach):
    path = tmp_path / "a.edf"
    path.write_bytes(damaged(edf, changes, reach))
    with suppress(UserError):
        file = EdfFile(path)
        file.annotations()
        recording = file.recordings(0.0)[-1]
        montage = Montage(file, recording, list(filter(None, file.channels)), 256)
        if count := min(montage.n_samples, 256):
            assert np.isfinite(montage.read(0, count)).all()


def dates(path):
    return read_table(path, ["onset"]).dates("onset")


@pytest.mark.parametrize(
    ("reader", "sample"),
    [
        (Predictions.read, "start_s,end_s,probability\n0,00:00:30,0.5\n30,60,1e-2\n"),
        (Predictions.read, "start_s,end_s,probability\n0,30,0.5\n30,60,0.25\n"),
        (dates, "onset\n2024-03-14 13:05:09+00:00\n14/03/2024 1:05 PM\n"),
        (read_yaml, "a: &x {b: [1, 2.5e3, '3']}\nc: *x\nd: !!int 4\n"),
        (
            read_summary,
            "File Name: a.edf\nNumber of Seizures in File: 1\n"
            "Seizure Start Time: 5 seconds\nSeizure End Time: 9 seconds\n",
        ),
    ],
)
@settings(max_examples=250)
@given(changes=edits)
def test_text(tmp_path, reader, sample, changes):
    path = tmp_path / "sample"
    path.write_bytes(damaged(sample.encode(), changes))
    try:
        assert reader(path) is not None
    except UserError as error:
        assert "sample" in str(error)
