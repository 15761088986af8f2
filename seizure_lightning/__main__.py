"""`seizure-lightning VERB`. A verb's module is imported only when it runs."""

import sys
from collections.abc import Sequence
from importlib import import_module
from importlib.metadata import version

from seizure_lightning.config.files import shipped

VERBS = {
    "fit": "Train and score every fold of every patient",
    "plan": "Seizures, labelled hours, exclusions and folds, from headers alone",
    "score": "Score anyone's probabilities",
    "folds": "Every window of every fold as a table, for a model trained elsewhere",
    "sweep": "Tune settings without test data, then test once",
    "compare": "Tables, statistics and a page for several runs; the W&B workspace",
    "list": "The runs in a folder, with their states, scores and sizes",
    "clean": "Free the frames and stages that no run needs",
    "inspect": "The EEG around an alarm, a seizure or any time",
    "sync": "Send run folders to W&B",
    "export": "Write a self-contained predictor",
    "predict": "Probabilities and alarms on new EEG",
    "download": "Fetch CHB-MIT",
    "simulate": "Write a simulated cohort as EDF files",
}
_USAGE = "\n".join(
    [
        "usage: seizure-lightning VERB [--help] [--json] ...",
        "",
        "EEG seizure prediction experiments. Research software, not a medical device.",
        "",
        *(f"  {verb:<10}{text}" for verb, text in VERBS.items()),
        "",
        "--version prints the version, and --schema the JSON Schema of an experiment's file.",
    ]
)


def main(argv: Sequence[str] | None = None) -> int:
    verb, *rest = list(sys.argv[1:] if argv is None else argv) or [""]
    if verb in VERBS:
        return int(import_module(f"seizure_lightning.{verb}").main(rest))
    if verb == "--schema":
        print((shipped("experiments") / "config.schema.json").read_text("utf-8"), end="")
        return 0
    if verb in ("-h", "--help", "--version"):
        print(version("seizure-lightning") if verb == "--version" else _USAGE)
        return 0
    print(f'{_USAGE}\n\nerror: choose one of these verbs, not "{verb}".', file=sys.stderr)
    return 2


if __name__ == "__main__":
    sys.exit(main())
