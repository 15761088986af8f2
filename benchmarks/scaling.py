"""Time and private memory of the `fit` command at 20 and at 200 hours."""

import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import psutil

from benchmarks.timing import Row


def private_mb(process: psutil.Process) -> float:
    """Resident memory that no file backs. Pages of the mapped cache are the kernel's to drop."""
    info = process.memory_info()
    return float(info.rss - info.shared) / 2**20


def measure(folder: Path, hours: int) -> tuple[float, float]:
    words = ["--config=b2vit_demo", f"--source.hours_between={hours / 4}", "--source.n_seizures=4"]
    words += ["--source.n_channels=4", "--trainer.max_epochs=2", "--tracking.mode=disabled"]
    words += [f"--out={folder / 'runs'}", f"--cache={folder / 'cache'}", "--json"]
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    # plan writes the simulated files, which is not the work being measured.
    subprocess.run(
        [sys.executable, "-m", "seizure_lightning.plan", *words], check=True, capture_output=True
    )
    start, peak = time.perf_counter(), 0.0
    process = psutil.Popen([sys.executable, "-m", "seizure_lightning.fit", *words], **quiet)
    while process.poll() is None:
        with suppress(psutil.Error):
            peak = max(peak, private_mb(process))
        time.sleep(0.02)
    assert process.returncode == 0
    return time.perf_counter() - start, peak


def scaling(folder: Path) -> Iterator[Row]:
    (short_s, short_mb), (long_s, long_mb) = measure(folder, 20), measure(folder, 200)
    work = "Ten times the hours (20 to 200)"
    yield Row(
        f"{work}: time",
        f"{short_s:.0f} s",
        f"{long_s:.0f} s",
        f"{long_s / short_s:.1f}x",
        "at most 11x",
    )
    cells = (f"{short_mb:.0f} MB", f"{long_mb:.0f} MB", f"{long_mb / short_mb:.2f}x")
    yield Row(f"{work}: private memory", *cells, "at most 1.3x")
