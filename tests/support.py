"""Small simulated experiments, and files that tests write."""

import shutil
import subprocess
import sys
from datetime import datetime
from pathlib import Path

import edfio
import numpy as np
import pytest
import yaml

from seizure_lightning import load_experiment
from seizure_lightning.experiment.runner import fit_experiment

ROOT = Path(__file__).parents[1]
SHARED = ROOT.parent / "shared"
needs_shared = pytest.mark.skipif(
    not (SHARED / "data").is_dir(), reason="the real reference data is not beside the checkout"
)
NOON = datetime(2024, 3, 14, 12)
COHORT = {
    "n_channels": 4,
    "n_seizures": 3,
    "hours_between": 0.6,
    "file_min": 15,
    "strength": 4,
    "preictal_min": 7,
}
SMALL_VIT = {"width": 8, "depth": 2, "heads": 2, "head_size": 4, "mlp_width": 16}
SMALL_VIT |= {"embedding_width": 8, "optimizer": "adamw", "learning_rate": 0.01}
TINY = {
    "source": {"class_path": "Simulated", "init_args": COHORT},
    "protocol": {
        "sph_min": 1,
        "sop_min": 5,
        "interictal_gap_min": 8,
        "lead_gap_min": 8,
        "min_preictal_min": 3,
    },
    "window": {"length_s": 10},
    "model": {"class_path": "B2ViT", "init_args": SMALL_VIT | {"feature_groups": 2}},
    "trainer": {"max_epochs": 2},
    "alarm": {"k": 4, "n": 5, "refractory_min": 5},
    "tracking": {"mode": "disabled"},
    "threads": 1,
}


class Lab:
    """The tiny experiment, with its runs in one folder."""

    def __init__(self, folder, cache):
        self.folder, self.out, self.cache = folder, folder / "runs", cache
        self.config = folder / "tiny.yaml"
        self.config.write_text(yaml.safe_dump(TINY | {"out": str(self.out), "cache": str(cache)}))

    def experiment(self, overrides=None):
        return load_experiment(self.config, overrides)

    def fit(self, overrides=None):
        return fit_experiment(self.experiment(overrides))

    def own_recordings(self):
        """A copy of the simulated files that a test may damage, and the settings that read it."""
        source = self.experiment().source
        source.patient("sim01")
        copy = shutil.copytree(source.folder / "sim01", self.folder / "recordings" / "sim01")
        return copy, {"source": "Folder", "source.root": str(copy.parent)}

    def sweep_file(self, space, **settings):
        path = self.folder / "search.yaml"
        path.write_text(yaml.safe_dump({"experiment": "tiny.yaml", "space": space} | settings))
        return path


def command(verb, *arguments):
    return [sys.executable, "-m", f"seizure_lightning.{verb}", *map(str, arguments)]


def run_command(verb, *arguments, **options):
    return subprocess.run(command(verb, *arguments), capture_output=True, text=True, **options)


def noise(channels, seconds, rate_hz=256, seed=0):
    return np.random.default_rng(seed).normal(0, 30, (channels, round(seconds * rate_hz)))


def write_edf(path, signal, labels, start=NOON, rate_hz=256, annotations=None, unit="uV"):
    limit = {"uV": 3000, "mV": 3}[unit]
    signals = [
        edfio.EdfSignal(
            row, rate_hz, label=label, physical_dimension=unit, physical_range=(-limit, limit)
        )
        for row, label in zip(signal, labels, strict=True)
    ]
    path.parent.mkdir(parents=True, exist_ok=True)
    edfio.Edf(
        signals,
        recording=edfio.Recording(startdate=start.date()),
        starttime=start.time(),
        annotations=annotations and [edfio.EdfAnnotation(*each) for each in annotations],
    ).write(path)
    return path


def overwrite_signal(patient, spans, value=None):
    """Put other samples, or the constant `value`, into these spans of a patient's plain EDFs."""
    rng = np.random.default_rng(1)
    for recording in patient.recordings:
        count = len(recording.channels)
        shape = (round(recording.duration_s), count * round(recording.rate_hz))
        records = np.memmap(recording.path, "<i2", "r+", 256 * (count + 1), shape)
        second = recording.start_s + np.arange(len(records))
        for start_s, end_s in spans:
            inside = (second >= start_s) & (second + 1 <= end_s)
            size = (inside.sum(), shape[1])
            records[inside] = rng.integers(-900, 900, size) if value is None else value
        records.flush()
        recording.path.touch()


def weights(run, fold, patient="sim01"):
    import torch

    return torch.load(run.fold_folder(patient, fold) / "model.ckpt", weights_only=True)[
        "state_dict"
    ]


def same_weights(first, second):
    return first.keys() == second.keys() and all(first[key].equal(second[key]) for key in first)
