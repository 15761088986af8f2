"""Write a simulated cohort as EDF files, which the Folder source reads."""

import sys
from collections.abc import Sequence
from pathlib import Path

from seizure_lightning import cli
from seizure_lightning.sources.datasets.simulated import Cohort


def simulate(argv: list[str]) -> cli.Output:
    parser = cli.verb_parser("simulate", __doc__)
    parser.add_argument("--out", default="data/simulated", help="An empty or new folder.")
    parser.add_class_arguments(Cohort)
    settings = parser.parse_args(argv).as_dict()
    out = Path(settings.pop("out")).expanduser()
    cohort = Cohort(**{key: value for key, value in settings.items() if key != "json"})
    for patient_id in cohort.ids:
        cohort.write(out, patient_id)
    planted = list(cohort.planted) if cohort.strength else []
    document = {"root": str(out), "simulated": True, "patients": cohort.ids}
    summary = (
        f"{out} holds simulated EEG of {', '.join(cohort.ids)}. "
        "Read it with --source Folder, and that folder as --source.root."
    )
    return cli.Output(document | {"preictal_channels": planted}, summary)


def main(argv: Sequence[str] | None = None) -> int:
    return cli.run(simulate, argv)


if __name__ == "__main__":
    sys.exit(main())
