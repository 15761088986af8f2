"""What a sweep's bookkeeping costs as its studies add up. The trials themselves cost nothing.

python -m benchmarks.studies [--studies 200] [--trials 10] [--storage URL]
"""

import argparse
import tempfile
import time
from pathlib import Path
from statistics import median
from unittest import mock

from sqlalchemy import NullPool, create_engine, text

from seizure_lightning import load_sweep
from seizure_lightning.tuning.storage import open_storage
from seizure_lightning.tuning.study import Study

_OTHERS = "FROM pg_stat_activity WHERE datname = current_database() AND pid <> pg_backend_pid()"


def connections(url: str | None) -> str:
    """As the server counts them."""
    if not (url or "").startswith("postgresql"):
        return "-"
    with create_engine(str(url), poolclass=NullPool).connect() as connection:
        return str(connection.scalar(text(f"SELECT count(*) {_OTHERS}")))


def measure(folder: Path, count: int, trials: int, url: str | None) -> None:
    path = folder / "sweep.yaml"
    path.write_text("experiment: logistic_demo\nspace: {alarm.k: {low: 1, high: 8}}\n")
    sweep = load_sweep(path, {"trials": trials, "sampler": "random", "storage": url})
    studies = [Study(sweep, folder, f"fold {k}", "inputs") for k in range(count)]
    block = max(count // 5, 1)
    print("studies  ms a trial (median): wall  CPU  connections")
    for first in range(0, count, block):
        wall, cpu = [], []
        for study in studies[first : first + block]:
            began, used = time.perf_counter(), time.process_time()
            study.fill(lambda values, _: values["alarm.k"])
            wall.append(1000 * (time.perf_counter() - began) / trials)
            cpu.append(1000 * (time.process_time() - used) / trials)
        last = first + len(wall)
        print(
            f"{last:7} {median(wall):27.1f} {median(cpu):4.1f} {connections(url):>12}", flush=True
        )
    used = time.process_time()
    open_storage(folder, url)
    print(f"A new process, such as a SLURM task, opens it in {time.process_time() - used:.2f} s.")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--studies", type=int, default=200)
    parser.add_argument("--trials", type=int, default=10)
    parser.add_argument("--storage", help="A scratch database, which keeps the studies.")
    given = parser.parse_args()
    judge = mock.patch("seizure_lightning.tuning.study.judge", lambda x, _: {"objective": x})
    with tempfile.TemporaryDirectory() as scratch, judge:
        measure(Path(scratch), given.studies, given.trials, given.storage)
