"""The CHB-MIT Scalp EEG Database 1.0.0 (Shoeb 2009; Guttag 2010), as PhysioNet serves it."""

import re
import shlex
from dataclasses import dataclass, replace
from pathlib import Path

from seizure_lightning.errors import UserError, listing
from seizure_lightning.files.text import read_text
from seizure_lightning.sources.base import Source
from seizure_lightning.sources.clock import seizure_in_file, start_times
from seizure_lightning.sources.inventory import left_out, used
from seizure_lightning.timeline import Patient

_SIZES_GB = (
    *(1.72, 1.50, 1.61, 6.86, 1.65, 2.83, 2.84, 0.85, 3.00, 2.12, 1.79, 1.25),
    *(1.47, 1.34, 2.79, 0.96, 1.07, 1.83, 1.53, 1.42, 1.69, 1.60, 1.13, 0.90),
)
CASE_GB = {f"chb{number:02}": size for number, size in enumerate(_SIZES_GB, start=1)}
SAME_PERSON = {"chb21": "chb01"}
_MAX_SUMMARY_BYTES = 2**20
_LINE = re.compile(
    r"File\s+Name\s*:\s*(?P<file>\S+)"
    r"|Number\s+of\s+Seizures[^:\n]*:\s*(?P<count>\d{1,9})"
    r"|Seizure[\s\d]*(?P<edge>Start|End)\s+Time\s*:\s*(?P<time>\d{1,9}(\.\d+)?)\s*sec",
    re.IGNORECASE,
)


@dataclass(kw_only=True)
class ChbMit(Source):
    """CHB-MIT: `<root>/chb01/` holds the case's EDF files and its summary."""

    def available(self) -> list[str]:
        return [name for name in super().available() if re.fullmatch(r"chb\d+", name)]

    def how_to_get(self, missing: list[str]) -> str:
        if unknown := [case for case in missing if case not in CASE_GB]:
            return f"CHB-MIT has no case {listing(unknown)}: choose from chb01 to chb24."
        size_gb = sum(CASE_GB[case] for case in missing or CASE_GB)
        command = f"python -m seizure_lightning.download --root {shlex.quote(self.root or 'DIR')}"
        if missing:
            command += f" --patients '[{', '.join(missing)}]'"
        return f"Point source.root at your copy, or fetch CHB-MIT ({size_gb:.1f} GB):\n  {command}"

    def patient_folder(self, patient_id: str) -> Path:
        return self.folder / patient_id

    def describe(self, patient_id: str) -> Patient:
        folder = self.patient_folder(patient_id)
        summary = folder / f"{patient_id}-summary.txt"
        if not summary.exists():
            raise UserError(f"{summary} is missing. {self.how_to_get([patient_id])}")
        marked = read_summary(summary)
        paths = [path for path in sorted(folder.glob("[!.]*")) if path.suffix.lower() == ".edf"]
        files = self.open_all(paths)
        # The summaries' clock times have no dates and hide gaps of days, so headers place files.
        starts_s = start_times(files, [file.start for file in files])
        seizures = [
            seizure_in_file(str(summary), file, start_s, *times)
            for file, start_s in zip(files, starts_s, strict=True)
            for times in marked.get(file.path.name.lower(), [])
        ]
        opened = {file.path.name.lower() for file in files}
        absent = [name for name in marked if name not in opened]
        if lost := [name for name in absent if marked[name] and not self.skips(Path(name))]:
            raise UserError(
                f"{folder} lacks {listing(lost)}, so its seizures have no time and the hours "
                f"around them would pass for interictal. {self.how_to_get([patient_id])}"
            )
        notes = [f"{summary.name} lists {listing(absent)}, which is missing."] if absent else []
        if any(marked[name] for name in absent):
            notes.append("The seizures in skipped, unreadable files are not on the timeline.")
        patient = self.assemble(patient_id, files, starts_s, seizures, notes)
        items = [used(summary, "it lists the seizures")]
        items += [left_out(path, "the summary is used") for path in folder.glob("*.seizures")]
        account = (*patient.account, *items)
        # The dates are surrogates, and keep the times of day that the summaries give.
        start = min((file.start for file in files if file.start), default=None)
        person = SAME_PERSON.get(patient_id, "")
        return replace(patient, person=person, account=account, start=start)


def read_summary(path: Path) -> dict[str, list[tuple[float, float]]]:
    """The seizures of each listed file. Their numbers are unreliable, so times pair by order."""
    edges: dict[str, list[re.Match[str]]] = {}
    counts: dict[str, int] = {}
    name = ""
    for line in _LINE.finditer(read_text(path, _MAX_SUMMARY_BYTES)):
        name = (line["file"] or name).lower()
        edges.setdefault(name, []).extend([line] if line["edge"] else [])
        if line["count"]:
            counts[name] = int(line["count"])
    if not edges or "" in edges:
        raise UserError(f"{path} is not a CHB-MIT summary. Fetch it again with download.")
    seizures = {}
    for name, lines in edges.items():
        expected = ["start", "end"] * min(counts.get(name, len(lines) // 2), len(lines) + 1)
        if [line["edge"].lower() for line in lines] != expected:
            raise UserError(
                f"{path} does not give a start and an end for each seizure of {name}. "
                "Fetch it again with download."
            )
        times = [float(line["time"]) for line in lines]
        seizures[name] = list(zip(times[::2], times[1::2], strict=True))
    return seizures
