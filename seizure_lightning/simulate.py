"""Write a simulated cohort as EDF files for the Folder source, or as diaries for Diary."""

import sys
from collections.abc import Sequence
from pathlib import Path

from seizure_lightning import cli
from seizure_lightning.errors import UserError, listing
from seizure_lightning.sources.datasets.simulated import Cohort
from seizure_lightning.sources.datasets.simulated_diary import SimulatedDiaries


def simulate(argv: list[str]) -> cli.Output:
    parser = cli.verb_parser("simulate", __doc__)
    parser.add_argument("--out", default="data/simulated", help="An empty or new folder.")
    parser.add_argument(
        "--diary_days",
        type=int | None,
        default=None,
        help="Write diaries of so many days, by n_patients, strength and seed, and no EEG.",
    )
    parser.add_class_arguments(Cohort)
    settings = parser.parse_args(argv).as_dict()
    out = Path(settings.pop("out")).expanduser()
    days = settings.pop("diary_days")
    cohort = Cohort(**{key: value for key, value in settings.items() if key != "json"})
    if days is not None:
        return _diaries(out, days, cohort)
    for patient_id in cohort.ids:
        cohort.write(out, patient_id)
    planted = list(cohort.planted) if cohort.strength else []
    document = {"root": str(out), "simulated": True, "patients": cohort.ids}
    summary = (
        f"{out} holds simulated EEG of {', '.join(cohort.ids)}. "
        "Read it with --source Folder, and that folder as --source.root."
    )
    return cli.Output(document | {"preictal_channels": planted}, summary)


def _diaries(out: Path, days: int, cohort: Cohort) -> cli.Output:
    shared = {name: getattr(cohort, name) for name in ("n_patients", "strength", "seed")}
    if of_eeg := [name for name, x in vars(Cohort(**shared)).items() if x != getattr(cohort, name)]:
        raise UserError(f"A diary has no setting {listing(of_eeg)}. Remove it, or --diary_days.")
    ids = SimulatedDiaries(days, **shared).write(out)
    summary = (
        f"{out} holds simulated diaries of {', '.join(ids)}. "
        "Read them with --config forecast_hourly, and that folder as --source.root."
    )
    return cli.Output({"root": str(out), "simulated": True, "patients": ids}, summary)


def main(argv: Sequence[str] | None = None) -> int:
    return cli.run(simulate, argv)


if __name__ == "__main__":
    sys.exit(main())
