"""Prints the table in docs/performance.md: python -m benchmarks [NAME ...]"""

import argparse
import tempfile
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

from benchmarks import features, report, scaling, scoring, streaming, sweep, training
from benchmarks.timing import Row


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help="The benchmarks to run; all by default.")
    parser.add_argument("--braindecode", default="python", help="A Python that has braindecode.")
    arguments = parser.parse_args()
    known: dict[str, Callable[[Path], Iterator[Row]]] = {
        "frames": features.frames,
        "epoch": partial(features.epoch, braindecode_python=arguments.braindecode),
        "step": training.set_transformer_step,
        "fit": training.throughput,
        "sweep": sweep.sweep,
        "scoring": scoring.scoring,
        "scaling": scaling.scaling,
        "streaming": streaming.streaming,
        "report": report.report,
    }
    if unknown := set(arguments.names) - set(known):
        parser.error(f"{', '.join(unknown)}: choose from {', '.join(known)}")
    print("| Work | Baseline | Ours | Result | Target |\n| --- | --- | --- | --- | --- |")
    with tempfile.TemporaryDirectory() as folder:
        for name in arguments.names or known:
            for row in known[name](Path(folder)):
                print(f"| {' | '.join(row)} |", flush=True)


if __name__ == "__main__":
    main()
