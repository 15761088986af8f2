"""From an alarm, a seizure or a time in a run to its picture."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

from seizure_lightning.config.classes import make
from seizure_lightning.errors import UserError, listing
from seizure_lightning.evaluation.findings import Finding
from seizure_lightning.features.check import check_stretch
from seizure_lightning.reporting.eeg_figure import Around
from seizure_lightning.reporting.eeg_page import EegPage, read_page
from seizure_lightning.runs.folder import Record, Run
from seizure_lightning.runs.recordings import Recordings
from seizure_lightning.runs.signal_file import read_signal
from seizure_lightning.sources import Diary, Source
from seizure_lightning.sources.channels import choose_channels
from seizure_lightning.timeline import Patient, Span, Spans, intersect, merge
from seizure_lightning.wording.signal import TITLES

_AROUND_S, _FORECASTS_AROUND = 1800.0, 6
_CHECK_MARGIN_S = 5.0


@dataclass(frozen=True)
class Inspection:
    """One patient of a run. `root` is where the recordings are now, if they have moved."""

    run: Run
    patient_id: str
    root: str | None = None

    @cached_property
    def planned(self) -> Record:
        return next(x for x in self.run.plan["patients"] if x["id"] == self.patient_id)

    @cached_property
    def source(self) -> Source:
        settings = self.run.settings
        if self.root:
            settings["source"]["init_args"]["root"] = self.root
        source: Source = make("source", settings["source"])
        return source.with_cache(Path(settings["cache"]))

    @cached_property
    def patient(self) -> Patient:
        """From the files, which must still lie where the run had them on its clock."""
        try:
            self.source.patient_ids()
            patient = self.source.patient(self.patient_id)
        except UserError as error:
            raise UserError(f"{error} If the recordings have moved, give --root.") from None
        now, then = Recordings.of(patient), Recordings.read(self.run.patient_folder(patient.id))
        moved = then.stretches and list(then.stretches) != list(now.stretches)
        if moved or patient.recorded != _spans(self.planned["recorded"]):
            raise UserError(
                f"The recordings of {patient.id} are no longer those of {self.run.path}, so its "
                "times would point to other EEG. Run its command again, or give the files as they "
                "were with --root."
            )
        return patient

    @cached_property
    def places(self) -> Recordings:
        stored = Recordings.read(self.run.patient_folder(self.patient_id))
        return stored if stored.stretches else Recordings.of(self.patient)

    def time_in(self, file: str, file_s: float) -> float:
        """On the patient's clock."""
        stretches = self.places.stretches
        own = [x for x in stretches if x.file == file]
        own = own or [x for x in stretches if Path(x.file).name == Path(file).name]
        if len({each.file for each in own}) != 1:
            names = listing(dict.fromkeys(each.file for each in own or stretches))
            raise UserError(f"--file must name one recording of {self.patient_id}: {names}.")
        for each in reversed(own):
            if 0 <= file_s - each.file_s <= each.end_s - each.start_s:
                return each.start_s + file_s - each.file_s
        length_s = sum(each.end_s - each.start_s for each in own)
        raise UserError(f"{file} holds {length_s:g} s. Give --time_s from 0 to that.")

    def page(
        self, span: Span, channels: str | Sequence[str] | None, uv: float | None, is_filtered: bool
    ) -> EegPage | None:
        """None for a source without samples. By default it has the channels that the run used."""
        if self.source.holds_features or isinstance(self.source, Diary):
            return None
        shown = [x for x in self.patient.recordings if intersect([x.span], [span])]
        if channels is None or not shown:
            names = self._channels
        else:
            names = choose_channels(channels, shown)
        page = read_page(self.source, shown, names, span, uv, is_filtered)
        start_s, end_s = span.start_s - _CHECK_MARGIN_S, span.end_s + _CHECK_MARGIN_S
        found = [
            finding
            for x in shown
            for finding in check_stretch(
                self.source, x, names, start_s - x.start_s, end_s - x.start_s
            )
        ]
        # Other kinds take the patient's other files to tell, and so come from the run's record.
        seen = {finding.kind for finding in found}
        found += [each for each in self._findings or () if each.kind not in seen]
        faults = [
            (TITLES[x.kind], x.channels, y) for x in found for y in intersect(x.spans, [span])
        ]
        return replace(page, faults=faults)

    @property
    def _channels(self) -> Sequence[str]:
        """As recorded, where preprocessing has derived others from them."""
        own, used = self.patient.channels, self.planned["channels"]
        return used if set(used) <= set(own) else own

    @cached_property
    def _findings(self) -> list[Finding] | None:
        signal = read_signal(self.run, self.patient_id)
        return list(map(Finding.of, signal["findings"])) if signal else None

    def around(self, moment_s: float, page: EegPage | None) -> Around:
        run, name, results = self.run, self.patient_id, self.run.results
        settings, reach_s = run.settings, _AROUND_S
        if settings["scoring"] == "forecast":  # an hour would hold one forecast, or none
            reach_s = max(reach_s, _FORECASTS_AROUND * 60 * settings["protocol"]["sop_min"])
        span = Span(moment_s - reach_s, moment_s + reach_s)
        scored = next(each for each in results["patients"] if each["id"] == name)
        done = [fold for fold in scored["folds"] if fold["status"] == "done"]
        tests = [_spans(fold["test"]) for fold in self.planned["folds"]]
        near = [x for x in done if intersect(tests[x["fold"]], [span])]
        tested = merge(each for fold in done for each in tests[fold["fold"]])
        untested = [
            (windows := run.predictions(name, x["fold"], "context_predictions"))[
                ~windows.inside(tested)
            ]
            for x in near
            if (run.fold_folder(name, x["fold"]) / "context_predictions.csv").exists()
        ]
        return Around(
            moment_s,
            span,
            _spans(self.planned["recorded"]),
            _spans(self.planned["preictal"]),
            merge(Span(x, max(y, x + 1)) for x, y in self.planned["seizure_times"]),
            [(run.predictions(name, x["fold"]), x["threshold"]) for x in near],
            untested,
            [(t, t in x["false_alarms_s"]) for x in near for t in x.get("alarms_s", ())],
            self._faults(span, page),
            self.places.clock,
        )

    def _faults(self, span: Span, page: EegPage | None) -> dict[str, Spans] | None:
        found = [
            (TITLES[x.kind], y) for x in self._findings or () for y in intersect(x.spans, [span])
        ]
        found += [(title, each) for title, _, each in page.faults] if page else []
        checked = read_signal(self.run, self.patient_id).get("checked", ())
        faults = {title: merge(y for x, y in found if x == title) for title, _ in found}
        return faults if faults or intersect(_spans(checked), [span]) else None


def _spans(pairs: Sequence[Sequence[float]]) -> Spans:
    return tuple(Span(*pair) for pair in pairs)
