"""Tries this machine's GPU on simulated EEG, and prints a report to send us: make bench-device"""

import argparse
import os
import platform
import tempfile
import time
from collections.abc import Iterator
from contextlib import suppress
from itertools import chain
from pathlib import Path
from typing import Any

import lightning
import numpy as np
import torch
from lightning import Callback, Trainer

from benchmarks import fit
from benchmarks.timing import Row, print_table, simulated
from seizure_lightning import AlarmRule, models
from seizure_lightning.training import Predictor, SeizureDataModule, loop

_FEATURES = {"features": "BandPower", "spectrogram": "Stft", "waveform": "Raw"}
_NEED_MORE_THAN_DEFAULTS = ("Custom", "Ensemble")


class _Interrupt(Callback):
    def on_train_epoch_start(self, trainer: Trainer, pl_module: Any) -> None:
        if trainer.current_epoch == 1:
            raise InterruptedError


def check(name: str, data: SeizureDataModule, folder: Path, accelerator: str) -> str:
    """Train twice, once with an interruption, and predict on the device and on the CPU."""

    def trained(*callbacks: Callback) -> Predictor:
        model: Predictor = getattr(models, name)()
        loop.train(model, data, settings, folder / name, callbacks)
        return model

    def predicted(model: Predictor, where: str) -> np.ndarray:
        return loop.predict(model, data, "val", AlarmRule(), {"accelerator": where}).probability

    settings: dict[str, Any] = {"accelerator": accelerator, "deterministic": True, "max_epochs": 2}
    settings |= {"enable_progress_bar": False}
    whole = trained()
    with suppress(InterruptedError):
        trained(_Interrupt())
    there, resumed = predicted(whole, accelerator), predicted(trained(), accelerator)
    resume = "resumes identically" if (there == resumed).all() else "RESUMES DIFFERENTLY"
    return f"{resume}; differs from the CPU by {np.abs(there - predicted(whole, 'cpu')).max():.1e}"


def every_model(folder: Path, accelerator: str) -> Iterator[Row]:
    loop.SAVE_EVERY_S = 0
    for name in sorted(set(models.__all__) - set(_NEED_MORE_THAN_DEFAULTS)):
        changes: dict[str, Any] = {
            "features": _FEATURES[min(getattr(models, name).accepts)],
            "model": name,
        }
        changes |= {"window.length_s": 4, "window.step_s": 60, "batch_size": 8}
        data, start = fit.first_fold(simulated(folder, "b2vit_demo", changes), (2, 1)), time.time()
        try:
            result = check(name, data, folder, accelerator)
        except Exception as error:  # each failure belongs in the report
            result = f"FAILS: {type(error).__name__}: {' '.join(str(error).split())[:300]}"
        yield Row(name, "", f"{time.time() - start:.1f} s", result, "identical")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--accelerator", default="auto", help="Lightning's name: cuda, mps or cpu.")
    accelerator = parser.parse_args().accelerator
    os.environ.setdefault("CUBLAS_WORKSPACE_CONFIG", ":4096:8")  # read when CUDA first multiplies
    device = loop.device_for({"accelerator": accelerator})
    what = torch.cuda.get_device_name(device) if device.type == "cuda" else platform.machine()
    print(f"Simulated EEG on {device} ({what}), {platform.platform()}, ", end="")
    print(f"torch {torch.__version__}, Lightning {lightning.__version__}.\n")
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        speeds = (each(folder, accelerator=accelerator) for each in (fit.throughput, fit.quick))
        print_table(chain(*speeds, every_model(folder, accelerator)))


if __name__ == "__main__":
    main()
