"""BIDS tables that several runs share."""

import pytest

from seizure_lightning import UserError
from seizure_lightning.sources import Bids
from tests.sources.exports import edf, later, write

RUNS = "sub-p/ses-a/eeg"


@pytest.fixture
def read(tmp_path):
    for run in (1, 2):
        name = f"sub-p_ses-a_task-x_run-{run}_eeg.edf"
        edf(tmp_path / RUNS / name, later(hours=run - 1), marks=[(9, 9, "seizure")] * (run == 1))

    def read(tables, **settings):
        for name, bad in tables.items():
            text = (
                f"name\tstatus\n{bad}\tbad\n" if "channels" in name else f"onset\tduration\t{bad}"
            )
            write(tmp_path / name, text)
        return Bids(root=str(tmp_path), **settings).patient("p")

    return read


@pytest.mark.parametrize(
    "name",
    [
        f"{RUNS}/sub-p_ses-a_task-x_channels.tsv",
        f"{RUNS}/sub-p_ses-a_channels.tsv",
        "sub-p/ses-a/sub-p_ses-a_channels.tsv",
        "sub-p/sub-p_channels.tsv",
        "task-x_channels.tsv",
        "channels.tsv",
    ],
)
def test_a_table_applies_from_any_level(read, name):
    found = read({name: "Cz", "task-xy_channels.tsv": "F7", "sub-p/sub-p_ses-b_channels.tsv": "F7"})
    assert found.channels == ("FP1", "F7")
    tables = [x.name for x in found.account if x.used and x.name.endswith(".tsv")]
    assert tables == [name.removeprefix("sub-p/") if "/" in name else f"../{name}"]


def test_only_the_lowest_table_applies(read):
    own = f"{RUNS}/sub-p_ses-a_task-x_run-2_channels.tsv"
    found = read({"channels.tsv": "Fp1", "sub-p/sub-p_channels.tsv": "F7", own: "Cz"})
    assert [x.channels[:3] for x in found.recordings] == [("FP1", "", "CZ"), ("FP1", "F7", "")]


def test_two_tables_at_one_level_are_refused_until_one_is_skipped(read):
    tables = {"task-x_channels.tsv": "Cz", "ses-a_channels.tsv": "F7"}
    with pytest.raises(UserError, match="BIDS allows one"):
        read(tables)
    assert read(tables, skip=["ses-a_*"]).channels == ("FP1", "F7")


def test_shared_events_count_in_each_run_beside_its_own_annotations(read):
    found = read({f"{RUNS}/sub-p_ses-a_task-x_events.tsv": "trial_type\n60\t5\tseizure\n"})
    assert found.seizures == ((9, 18), (60, 65), (3660, 3665))
    assert "applies to 2 runs" in found.notes[0]
