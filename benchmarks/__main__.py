"""Prints the table in docs/performance.md: python -m benchmarks [NAME ...]"""

import argparse
import tempfile
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

from benchmarks import (
    features,
    fit,
    overhead,
    report,
    scaling,
    scoring,
    streaming,
    sweep,
    training,
    years,
)
from benchmarks.timing import Row, print_table


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help="The benchmarks to run; all by default.")
    parser.add_argument("--braindecode", default="python", help="A Python that has braindecode.")
    arguments = parser.parse_args()
    known: dict[str, Callable[[Path], Iterator[Row]]] = {
        "frames": features.frames,
        "epoch": partial(features.epoch, braindecode_python=arguments.braindecode),
        "step": training.set_transformer_step,
        "fit": fit.throughput,
        "quick": fit.quick,
        "input": fit.input_path,
        "logistic": overhead.logistic,
        "plan": overhead.plan,
        "sweep": sweep.sweep,
        "scoring": scoring.scoring,
        "scaling": scaling.scaling,
        "years": years.years,
        "streaming": streaming.streaming,
        "report": report.report,
    }
    if unknown := set(arguments.names) - set(known):
        parser.error(f"{', '.join(unknown)}: choose from {', '.join(known)}")
    with tempfile.TemporaryDirectory() as folder:
        print_table(row for name in arguments.names or known for row in known[name](Path(folder)))


if __name__ == "__main__":
    main()
