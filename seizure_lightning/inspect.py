"""The EEG around an alarm, a seizure or any time, with the probability and the signal check."""

import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Literal, NamedTuple

from seizure_lightning import cli, terminal
from seizure_lightning.errors import UserError, listing, require, within
from seizure_lightning.files.atomic import write_bytes
from seizure_lightning.files.identity import file_name
from seizure_lightning.reporting.drawing import rendered, styled
from seizure_lightning.reporting.eeg_figure import eeg_figure
from seizure_lightning.reporting.gallery import stamp_of
from seizure_lightning.reporting.inspection import Inspection
from seizure_lightning.runs.folder import Record, Run, open_run
from seizure_lightning.timeline import Span
from seizure_lightning.wording import display

_KINDS = ("png", "pdf", "svg")


class _Moment(NamedTuple):
    where: Inspection
    time_s: float
    title: str
    name: str
    share_before: float
    """How much of the page lies before it. An alarm rests on the past, and a seizure unfolds."""


def inspect(
    run: str,
    alarm: int | None = None,
    seizure: int | None = None,
    time_s: float | None = None,
    patient: str | None = None,
    file: str | None = None,
    page_s: float = 20.0,
    channels: Literal["common", "bipolar18"] | list[str] | None = None,
    gain_uv: float | None = None,
    unfiltered: bool = False,
    root: str | None = None,
    out: str | None = None,
) -> cli.Output:
    """Draw the EEG around an alarm, a seizure or a time. Given none of them, list the alarms.

    Args:
        alarm: An alarm's number, as the list, the report and `run.table("alarms")` give it.
        seizure: The number of one of the patient's seizures, counted from 1.
        time_s: A time on the patient's clock or, with `file`, in that file.
        patient: Whose seizure or time it is, or whose alarms to list.
        file: The name of one of the patient's recordings.
        page_s: The seconds of EEG to draw.
        channels: The channels to draw, as in `source.channels`; the run's by default.
        gain_uv: The microvolts between two traces; by default it suits the page.
        unfiltered: Leave out the display's filter of 1 to 70 Hz.
        root: The dataset's folder, if it has moved since the run.
        out: The picture to write, a .png, .pdf or .svg; by default a .png in this folder.
    """
    given = [each for each in (alarm, seizure, time_s) if each is not None]
    require(
        (len(given) <= 1, "Give only one of --alarm, --seizure and --time_s."),
        (file is None or time_s is not None, "--file needs --time_s, the seconds into it."),
        (
            out is None or Path(out).suffix[1:].lower() in _KINDS,
            f"End {out} in .png, .pdf or .svg.",
        ),
        within("page_s", page_s, 1, 600),
        within("gain_uv", 1 if gain_uv is None else gain_uv, 1e-6, 1e9),
    )
    opened = open_run(run)
    if not given:
        return _listed(opened, patient and _patient(opened, patient))
    if alarm is not None:
        moment = _alarm(opened, alarm, patient, root)
    else:
        drawn = next(iter(opened.seed_runs.values()), opened)
        where = Inspection(drawn, _patient(opened, patient), root)
        moment = _time(where, time_s or 0, file) if seizure is None else _seizure(where, seizure)
    where, at_s = moment.where, moment.time_s
    start_s = at_s - moment.share_before * page_s
    page = where.page(Span(start_s, start_s + page_s), channels, gain_uv, not unfiltered)
    place = where.places.place(at_s, ending=alarm is not None)
    title = f"{where.patient_id}, {moment.title}: {_said(place)}"
    results, path = opened.results, Path(out or f"{moment.name}.png").expanduser()
    with styled():
        figure = eeg_figure(title, page, where.around(at_s, page))
        stamp = stamp_of([results | {"leaky": False}])
        write_bytes(path, rendered(figure, path.suffix[1:].lower(), stamp))
    faults = list(dict.fromkeys(title for title, _, _ in page.faults)) if page else []
    notes = [title, f"The signal check finds on this page: {listing(faults)}."]
    if page is None:
        notes[1] = "This run's source holds no samples, so there is no EEG to draw."
    document = {"picture": str(path), "patient": where.patient_id, "time_s": at_s, **place}
    document |= {"faults": faults, "warnings": results["warnings"]}
    return cli.Output(
        document, terminal.page(results["warnings"], notes=[*notes, f"Picture: {path}"])
    )


def _said(place: Record) -> str:
    where = f"{place['file_s']:.1f} s into {place['file']}" if place["file"] else "not recorded"
    return where + f", at {place['time_of_day']}" * bool(place["time_of_day"])


def _patient(run: Run, name: str | None) -> str:
    names = [each["id"] for each in run.plan["patients"] if each["recorded"]]
    if name is None and len(names) == 1:
        return str(names[0])
    if name not in names:
        raise UserError(f"--patient must be one of the run's: {listing(names, 30)}.")
    return str(name)


def _alarm(run: Run, number: int, patient: str | None, root: str | None) -> _Moment:
    rows = run.alarms()
    if not 1 <= number <= len(rows):
        raise UserError(
            f"{run.path} has {len(rows)} alarms, counted from 1. Without --alarm, they are listed."
        )
    row = rows[number - 1]
    if patient not in (None, row["patient"]):
        raise UserError(
            f"Alarm {number} is {row['patient']}'s, as the numbers run through all patients. "
            f"Without --alarm, {patient}'s are listed."
        )
    lead = display.number("lead_time_min", row["lead_time_min"])
    outcome = "false" if row["is_false"] else f"true, with a lead time of {lead} min"
    title = f"alarm {number} ({outcome})"
    where = Inspection(run.seed_runs[row["seed"]] if "seed" in row else run, row["patient"], root)
    return _Moment(where, row["time_s"], title, f"alarm-{number}", 0.85)


def _seizure(where: Inspection, number: int) -> _Moment:
    seizures, name = where.planned["seizure_times"], where.patient_id
    if not 1 <= number <= len(seizures):
        raise UserError(f"{name} has {len(seizures)} seizures, counted from 1. Give one of them.")
    onset_s, picture = seizures[number - 1][0], f"{file_name(name)}-seizure-{number}"
    return _Moment(where, onset_s, f"onset of seizure {number}", picture, 0.25)


def _time(where: Inspection, time_s: float, file: str | None) -> _Moment:
    at_s = where.time_in(file, time_s) if file else time_s
    require(within("time_s", at_s, 0, where.planned["recorded"][-1][1]))
    picture = f"{file_name(where.patient_id)}-{at_s:.0f}s"
    return _Moment(where, at_s, f"{at_s:.1f} s from the first recording", picture, 0.5)


def _listed(run: Run, patient: str | None) -> cli.Output:
    rows, warnings = (
        [x for x in run.alarms() if patient in (None, x["patient"])],
        run.results["warnings"],
    )
    header = ["Alarm", "Patient", *["Seed"] * any("seed" in row for row in rows)]
    header += ["File", "Seconds in", "Time of day", "Outcome", "Lead (min)"]
    cells = (
        [
            *(str(row[key]) for key in ("alarm", "patient", "seed") if key in row),
            row["file"] or display.UNDEFINED,
            display.UNDEFINED if row["file_s"] is None else f"{row['file_s']:.1f}",
            row["time_of_day"] or display.UNDEFINED,
            "false" if row["is_false"] else "true",
            display.number("lead_time_min", row["lead_time_min"]),
        ]
        for row in rows
    )
    advice = "--alarm draws one of them." if rows else "There are no alarms."
    shown = terminal.page(warnings, *[terminal.table(header, cells)] * bool(rows), notes=[advice])
    return cli.Output({"alarms": rows, "warnings": warnings}, shown)


def main(argv: Sequence[str] | None = None) -> int:
    return cli.run(lambda words: cli.call(inspect, words, "run"), argv)


if __name__ == "__main__":
    sys.exit(main())
