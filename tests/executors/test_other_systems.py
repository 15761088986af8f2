"""What Windows does differently, acted out on any system."""

import errno
import time
from pathlib import Path

import pytest

from seizure_lightning.files import atomic, identity


@pytest.fixture
def on_windows(monkeypatch):
    for module in (atomic, identity):
        monkeypatch.setattr(module, "_ON_WINDOWS", True)
    monkeypatch.setattr(time, "sleep", lambda _: None)


def refuse(monkeypatch, method, times):
    real, refusals = getattr(Path, method), iter(range(times))

    def busy(path, *arguments):
        if next(refusals, None) is not None:
            raise PermissionError(errno.EACCES, "Access is denied", str(path))
        return real(path, *arguments)

    monkeypatch.setattr(Path, method, busy)


def test_a_file_that_is_briefly_open_elsewhere_is_written_and_read(
    on_windows, monkeypatch, tmp_path
):
    refuse(monkeypatch, "replace", 3)
    refuse(monkeypatch, "read_bytes", 3)
    atomic.write_json(tmp_path / "scores.json", {"auc": 0.5})
    assert atomic.read_record(tmp_path / "scores.json") == {"auc": 0.5}


def test_a_file_that_stays_open_is_named_and_kept(on_windows, monkeypatch, tmp_path):
    path = tmp_path / "results.csv"
    path.write_text("before")
    refuse(monkeypatch, "replace", 100)
    with pytest.raises(PermissionError, match=r"another program has it open.*results\.csv'"):
        atomic.write_text(path, "after")
    assert [each.read_text() for each in tmp_path.iterdir()] == ["before"]


def test_a_devices_name_is_no_folders_name(on_windows):
    names = [identity.file_name(text) for text in ("CON", "con", "aux.1", "COM3", "nul.")]
    assert len({name.lower() for name in names}) == 5
    assert not {name.lower().partition(".")[0] for name in names} & {"con", "aux", "com3", "nul"}
    assert identity.file_name("control") == "control"


def test_elsewhere_such_a_folder_keeps_its_name(monkeypatch):
    monkeypatch.setattr(identity, "_ON_WINDOWS", False)
    assert identity.file_name("CON") == "CON"
