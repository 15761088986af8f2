import shutil
import weakref

import numpy as np
import pytest
import torch

from seizure_lightning import UserError
from seizure_lightning.features import Stft
from seizure_lightning.features.cache import FrameCache
from seizure_lightning.sources import Folder, Simulated
from seizure_lightning.sources.formats.edf import EdfFile
from tests.support import COHORT, noise, write_edf


@pytest.fixture
def entry(tmp_path):
    write_edf(tmp_path / "p" / "a.edf", noise(2, 20), ["C3", "C4"])

    def get():
        source = Folder(root=str(tmp_path))
        patient = source.patient("p")
        cache = FrameCache(tmp_path / ".cache", source, Stft(), patient.channels)
        return cache.entry(patient.recordings[0])

    return get


def test_blocks_join_into_the_frames_of_the_whole_and_are_computed_once(
    entry, tmp_path, monkeypatch
):
    monkeypatch.setattr("seizure_lightning.features.extractor._READ_SAMPLES", 2000)
    whole = Stft().frames(EdfFile(tmp_path / "p" / "a.edf").read([0, 1], 0, 5120)).values
    np.testing.assert_array_equal(entry().frames, whole)
    monkeypatch.setattr(Stft, "blocks", None)
    assert entry().shape == (39, 2, 114)


@pytest.mark.parametrize("suffix", [".frames", ".json"])
@pytest.mark.parametrize("damage", [lambda x: x[:50], lambda x: x.replace(b"9", b"8")])
def test_a_damaged_entry_heals(entry, suffix, damage):
    expected = entry().frames.copy()
    path = entry().path.with_suffix(suffix)
    content = damage(path.read_bytes())
    path.unlink()
    path.write_bytes(content)
    np.testing.assert_array_equal(entry().frames, expected)


def test_a_damaged_entry_is_unmapped_before_it_is_replaced_as_windows_demands(entry, monkeypatch):
    path, mapped, blocks = entry().path, weakref.ref(entry().frames), Stft.blocks
    path.with_suffix(".json").unlink()
    seen = [mapped() is not None]
    monkeypatch.setattr(Stft, "blocks", lambda *x: seen.append(mapped() is not None) or blocks(*x))
    entry()
    assert seen == [True, False]


def test_threads_give_the_frames_of_one_thread_and_leave_torch_as_it_was(entry, monkeypatch):
    monkeypatch.setattr("seizure_lightning.features.extractor._READ_SAMPLES", 2000)
    expected = entry().frames.copy()
    entry().path.with_suffix(".json").unlink()
    torch.set_num_threads(2)
    try:
        np.testing.assert_array_equal(entry().frames, expected)
        assert torch.get_num_threads() == 2
    finally:
        torch.set_num_threads(1)


def test_a_changed_file_gets_new_frames(entry, tmp_path):
    before = entry().frames.copy()
    write_edf(tmp_path / "p" / "a.edf", noise(2, 20, seed=1), ["C3", "C4"])
    assert not np.array_equal(entry().frames, before)


def test_fit_checks_for_room_before_it_writes_frames(lab, monkeypatch):
    settings = {"cache": str(lab.folder / "new"), **lab.own_recordings()[1]}
    usage = shutil.disk_usage(lab.folder)._replace(free=10**6)
    monkeypatch.setattr(shutil, "disk_usage", lambda path: usage)
    with pytest.raises(UserError, match=r"The frames need 0\.01 GB in .*new"):
        lab.fit(settings)
    assert not (lab.folder / "new").exists()


def test_cohorts_that_differ_only_in_strength_share_no_frames(tmp_path):
    keys = []
    for strength in (1, 2):
        source = Simulated(**COHORT | {"n_seizures": 1, "strength": strength}).with_cache(tmp_path)
        patient = source.patient("sim01")
        cache = FrameCache(tmp_path, source, Stft(), patient.channels)
        keys.append(set(map(cache.key, patient.recordings)))
    assert not keys[0] & keys[1]
