"""One-second updates of the Set Transformer on 18 channels, for 24 hours."""

import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import psutil
import torch

from benchmarks.features import welch_band_power
from benchmarks.scaling import private_mb
from benchmarks.timing import Row, simulated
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
    predictor = export_predictor(fit_experiment(experiment), "sim01", folder / "predictor", fold=0)
    path = experiment.source.patient("sim01").recordings[0].path
    hour = experiment.source.open(path).read(range(18), 0, 3600 * 256)
    stream, model = StreamingPredictor(predictor), load_bundle(predictor).model
    ours, theirs, memory = np.full(DAY_S, np.nan), [], []
    for second in range(DAY_S):
        end = (second % 3600 + 1) * 256
        start = time.perf_counter()
        update = stream.push(hour[:, end - 256 : end], second)
        ours[second] = time.perf_counter() - start
        if second % 100 == 50:
            start = time.perf_counter()
            features = welch_band_power(hour[:, end - 38 * 256 : end], hop=512)
            with torch.inference_mode():
                probability = model.probability(torch.tensor(features[None], dtype=torch.float32))
            theirs.append(time.perf_counter() - start)
            np.testing.assert_allclose(update.probability, probability, atol=0.02)
        if second in (3599, DAY_S - 1):
            memory.append(private_mb(psutil.Process()))
    for name, percent, target in (
        ("median", 50, "10x, and about 1 ms"),
        ("99th percentile", 99, "none"),
    ):
        slow, fast = (1000 * np.percentile(times, percent) for times in (theirs, ours[38:]))
        yield Row(
            f"A streaming update, {name}",
            f"{slow:.2f} ms",
            f"{fast:.2f} ms",
            f"{slow / fast:.1f}x",
            target,
        )
    cells = (f"{memory[0]:.1f} MB", f"{memory[1]:.1f} MB", f"{memory[1] - memory[0]:+.1f} MB")
    yield Row("Streaming memory, hour 1 to hour 24", *cells, "flat")
