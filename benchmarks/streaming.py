"""One-second updates of the Set Transformer on 18 channels, for 24 hours of one turn each."""

import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import psutil
import torch

from benchmarks.features import welch_band_power
from benchmarks.scaling import private_mb
from benchmarks.timing import Median, Row, ratio, simulated
from seizure_lightning.experiment.runner import fit_experiment
from seizure_lightning.inference.bundle import load_bundle
from seizure_lightning.inference.exporting import export_predictor
from seizure_lightning.inference.streaming import StreamingPredictor

DAY_S = 86400


def streaming(folder: Path) -> Iterator[Row]:
    quick = {
        "trainer.max_epochs": 1,
        "channel_selection.enabled": False,
        "division": "Chronological",
    }
    experiment = simulated(folder, "set_transformer_chbmit", quick)
    run = fit_experiment(experiment)
    predictor = export_predictor(run, "sim01", folder / "predictor", fold=0, onnx=True)
    path = experiment.source.patient("sim01").recordings[0].path
    hour = experiment.source.open(path).read(range(18), 0, 3600 * 256)
    streams = {
        "torch": StreamingPredictor(predictor),
        "ONNX": StreamingPredictor(predictor, onnx=True),
    }
    bundle, theirs, memory = load_bundle(predictor), [], []
    ours = {name: np.full(DAY_S, np.nan) for name in streams}
    with experiment.with_values({"threads": 1}).threads():
        for second in range(DAY_S):
            end = (second % 3600 + 1) * 256
            for name, stream in streams.items():
                start = time.perf_counter()
                update = stream.push(hour[:, end - 256 : end], second)
                ours[name][second] = time.perf_counter() - start
            if second % 100 == 50:
                start = time.perf_counter()
                features = welch_band_power(hour[:, end - 38 * 256 : end], hop=512)
                probability = bundle.probability(torch.tensor(features[None], dtype=torch.float32))
                theirs.append(time.perf_counter() - start)
                np.testing.assert_allclose(update.probability, probability, atol=0.02)
            if second in (3599, DAY_S - 1):
                memory.append(private_mb(psutil.Process()))
    for name, times in ours.items():
        slow, fast = (Median(np.median(np.reshape(x, (24, -1)), axis=1)) for x in (theirs, times))
        cells = [
            f"{1000 * median:.2f} ms (p99 {1000 * np.percentile(each, 99):.2f})"
            for median, each in ((slow, theirs), (fast, times[38:]))
        ]
        yield Row(f"A streaming update, {name}", *cells, ratio(slow, fast, "{:.1f}x"), "10x")
    first, last = memory
    change = f"{last - first:+.1f} MB"
    yield Row("Streaming memory, hour 1 to 24", f"{first:.1f} MB", f"{last:.1f} MB", change, "flat")
