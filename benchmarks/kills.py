"""Kills `fit` and `sweep` at random moments, 20 times each: python -m benchmarks.kills

Each command must end with the results of an undisturbed run.
"""

import json
import random
import subprocess
import sys
import tempfile
import time
from pathlib import Path

KILLS = 20
SMALL = ("source.n_seizures=3", "source.hours_between=3.5", "trainer.max_epochs=3")


def start(verb: str, folder: Path) -> tuple["subprocess.Popen[bytes]", float]:
    """The process, and the time at which it had imported everything and begun to write."""
    prefix = "--experiment." if verb == "sweep" else "--"
    settings = (*SMALL, f"out={folder / 'runs'}", f"cache={folder / 'cache'}")
    words = [sys.executable, "-m", f"seizure_lightning.{verb}", "--config=b2vit_demo", "--json"]
    words += [f"{prefix}{setting}" for setting in settings] + ["--trials=12"] * (verb == "sweep")
    process = subprocess.Popen(words, stdout=subprocess.PIPE, stderr=subprocess.PIPE)
    assert process.stderr is not None
    process.stderr.readline()
    return process, time.perf_counter()


def check(verb: str, folder: Path, rng: random.Random) -> None:
    process, began = start(verb, folder / "undisturbed")
    expected = json.loads(process.communicate()[0])
    whole_s, kills, rounds = time.perf_counter() - began, 0, 0
    while kills < KILLS:  # a round ends when the command gets through; the next starts cold
        process, _ = start(verb, folder / f"round-{rounds}")
        try:
            printed = process.communicate(timeout=rng.uniform(0, whole_s * 2 / 3))[0]
        except subprocess.TimeoutExpired:
            process.kill()
            process.wait()
            kills += 1
            if kills < KILLS:
                continue
            printed = start(verb, folder / f"round-{rounds}")[0].communicate()[0]
        if json.loads(printed) != expected:
            sys.exit(f"{verb}: the results differ after {kills} kills.")
        rounds += 1
    print(f"{verb}: {kills} kills in {rounds} runs, each ending as the undisturbed one did.")


if __name__ == "__main__":
    for name in sys.argv[1:] or ("fit", "sweep"):
        with tempfile.TemporaryDirectory() as scratch:
            check(name, Path(scratch), random.Random(0))
