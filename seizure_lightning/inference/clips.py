"""One probability for each lone clip, as the challenges ask for their test clips."""

import logging
from collections import defaultdict
from collections.abc import Mapping, Sequence
from functools import cache
from pathlib import Path
from statistics import median
from typing import Any, NamedTuple

import numpy as np
from rich.console import Console
from rich.progress import track

from seizure_lightning.errors import UserError, listing
from seizure_lightning.evaluation.challenge import COLUMNS, ClipName, write_clips
from seizure_lightning.features import Precomputed
from seizure_lightning.inference.bundle import MANIFEST, Bundle, load_bundle
from seizure_lightning.inference.decider import Decider
from seizure_lightning.inference.offline import source_for
from seizure_lightning.inference.outside_code import Trusted
from seizure_lightning.inference.watch import watched_blocks
from seizure_lightning.sources.channels import recipes
from seizure_lightning.sources.datasets.features import features_recording, load_features
from seizure_lightning.sources.formats.opening import find_recordings
from seizure_lightning.timeline import Recording
from seizure_lightning.wording.cautions import named

_SUFFIXES = (".mat", ".npy")
_CLIP_S = 600
_REMARKS = {
    "not_test_clips": "Left out, as they are not test clips",
    "partly_used": "Some windows have no sound signal, and count in no mean, in",
    "without_signal": "With no window of sound signal, and given their patient's median",
    "unusual_length": "Not 10 min long, so check that the frames are as long as in training",
    "with_faults": "The signal check has found faults in",
}

log = logging.getLogger(__name__)


class _Clip(NamedTuple):
    probability: float | None
    """The mean over its windows. Without one, the last of `faults` says so."""
    skipped_windows: int
    has_unusual_length: bool
    faults: list[str]


def are_test_clips(paths: Sequence[Path]) -> bool:
    """True for the challenge's test clips. Arrays that can be placed in time stay recordings."""
    found = [x for path in paths for x in _clip_files(path) if ClipName.of(x.name).is_test]
    return any(each.suffix.lower() == ".mat" for each in found) or (
        len(found) > 1 and not any(each.with_name("recordings.csv").exists() for each in found)
    )


def load_predictors(folder: Path, device: str, trusted: Trusted = ()) -> dict[str, Bundle]:
    """The predictor in `folder`, or those in its subfolders, by their patients."""
    inner = [] if (folder / MANIFEST).exists() else sorted(folder.glob(f"*/{MANIFEST}"))
    bundles: dict[str, Bundle] = {}
    for each in [path.parent for path in inner] or [folder]:
        bundle = load_bundle(each, device, trusted=trusted)
        patient = bundle.manifest["origin"]["patient"]
        if bundles.setdefault(patient, bundle) is not bundle:
            raise UserError(f"{folder} holds two predictors of {patient}. Keep one there.")
    return bundles


def predict_clips(
    bundles: Mapping[str, Bundle], paths: Sequence[Path], out: Path, **reading: Any
) -> dict[str, Any]:
    """Write the challenge's table `out`. A clip that fails costs no other its row."""
    arrays = isinstance(next(iter(bundles.values())).features, Precomputed)
    clips, passed_over = _find(paths, arrays)
    if any(out.resolve() == path.resolve() for path in clips.values()):
        raise UserError(f"{out} is one of the clips. Give --out another name.")
    chosen, warnings = _by_subject(bundles, {ClipName.of(name).subject for name in clips})
    wanted = [name for name in clips if ClipName.of(name).subject in chosen]
    found, failed, console = {}, {}, Console(stderr=True)
    hidden = not console.is_terminal
    for name in track(wanted, "Clips", console=console, transient=True, disable=hidden):
        try:
            found[name] = _predict(chosen[ClipName.of(name).subject], clips[name], reading)
        except UserError as error:
            failed[name] = str(error)
    probabilities = _probabilities(found)
    failed |= {
        name: found.pop(name).faults[-1] for name in list(found) if name not in probabilities
    }
    if not probabilities:
        raise UserError(f"No clip gives a probability. {failed[wanted[0]]}")
    write_clips(out, probabilities)
    lists = {
        "not_test_clips": passed_over,
        "partly_used": [
            x for x, y in found.items() if y.skipped_windows and y.probability is not None
        ],
        "without_signal": [name for name, clip in found.items() if clip.probability is None],
        "unusual_length": [name for name, clip in found.items() if clip.has_unusual_length],
    }
    lists["with_faults"] = [name for name, clip in found.items() if clip.faults]
    warnings += [named(_REMARKS[key], names) for key, names in lists.items() if names]
    own = dict.fromkeys(x for each in chosen.values() for x in each.manifest.get("warnings", []))
    return lists | {
        "predictions": str(out),
        "clips": len(found),
        "failed": failed,
        "signal_warnings": [fault for clip in found.values() for fault in clip.faults],
        "without_predictor": sorted(clips.keys() - set(wanted)),
        "warnings": [*own, *warnings],
    }


def _probabilities(found: Mapping[str, _Clip]) -> dict[str, float]:
    """Melbourne scores clips that are all drop-out too. They get a rank that favours no class."""
    known = defaultdict(list)
    for name, clip in found.items():
        if clip.probability is not None:
            known[ClipName.of(name).subject].append(clip.probability)
    probabilities = {}
    for name, clip in found.items():
        parts = ClipName.of(name)
        if clip.probability is not None:
            probabilities[name] = clip.probability
        elif parts.columns != COLUMNS and known[parts.subject]:
            probabilities[name] = median(known[parts.subject])
    return probabilities


def _clip_files(path: Path) -> list[Path]:
    files = sorted(path.rglob("*")) if path.is_dir() else [path]
    return [x for x in files if x.suffix.lower() in _SUFFIXES and not x.name.startswith(".")]


def _find(paths: Sequence[Path], arrays: bool) -> tuple[dict[str, Path], list[str]]:
    """The clips by their names in the table, and the files that lie beside test clips."""
    found, passed_over = [], []
    for path in paths:
        if not path.is_dir():
            found.append(path)
            continue
        files = [x for x in _clip_files(path) if (x.suffix.lower() == ".npy") == arrays]
        files += [] if arrays else find_recordings(path)
        if not files:
            kind = ".npy array" if arrays else "EEG clip"
            raise UserError(f"{path} holds no {kind}, which the model takes. Check the path.")
        tests = [each for each in files if ClipName.of(each.name).is_test]
        found += tests or files
        passed_over += sorted(each.name for each in set(files) - set(tests or files))
    clips: dict[str, Path] = {}
    for path in found:
        # The answer key knows a clip by its .mat file, whatever was computed from it.
        name = f"{path.stem}.mat" if ClipName.of(path.name).subject else path.name
        if clips.setdefault(name, path).resolve() != path.resolve():
            raise UserError(f"{clips[name]} and {path} are both the clip {name}. Give one of them.")
    return clips, passed_over


def _by_subject(
    bundles: Mapping[str, Bundle], subjects: set[str | None]
) -> tuple[dict[str | None, Bundle], list[str]]:
    """Four of the dogs have 16 channels, so only its name keeps a clip from another's model."""
    own = {patient.casefold(): bundle for patient, bundle in bundles.items()}
    by_name: dict[str | None, Bundle]
    by_name = {x: own[x.casefold()] for x in subjects if x and x.casefold() in own}
    if len(bundles) == 1 and None in subjects:
        (by_name[None],) = bundles.values()
    lacking = sorted(x or "clips that name no subject" for x in subjects - by_name.keys())
    if not by_name:
        if len(bundles) > 1 or len(subjects) > 1:
            raise UserError(
                f"The predictors are of {listing(bundles)}, and none suits {listing(lacking)}. "
                "Give --model a folder that holds an export for each subject."
            )
        warning = f"The clips are of {lacking[0]}, but the predictor is of {listing(bundles)}."
        return dict(zip(subjects, bundles.values(), strict=True)), [warning]
    return by_name, [named("Left out, for want of a predictor", lacking)] if lacking else []


def _predict(bundle: Bundle, path: Path, reading: Mapping[str, Any]) -> _Clip:
    """Nothing is remembered from any other clip."""
    source = source_for(bundle, path, **reading)
    source.open = cache(source.open)  # type: ignore[method-assign]  # or a .mat is read twice
    if isinstance(bundle.features, Precomputed):
        recordings: Sequence[Recording] = [_array(bundle, path)]
    elif path.suffix.lower() == ".npy":
        raise UserError(f"{path} is an array, but the model takes EEG. Give the clip itself.")
    else:
        alone = source.assemble("", [source.open(path)], [0.0], [])
        recordings = alone.recordings
        for note in alone.notes:
            log.warning("%s", note)
    decider, found = Decider(bundle), [np.empty(0)]
    faults: list[str] = []
    for recording in recordings:
        way_out = "The model needs every channel that it was trained on."
        recipes(bundle.inputs, recording.channels, str(path), way_out)
        decider.begin_recording(recording.start_s)
        blocks = watched_blocks(bundle, source, recording, faults)
        found += [decider.push(frames).probability for frames in blocks]
    windows = np.concatenate(found)
    if not len(windows):
        faults.append(f"{path} has no window of {bundle.layout.length_s:g} s with sound signal.")
    probability = float(windows.mean().round(9)) if len(windows) else None
    error_s = abs(sum(each.duration_s for each in recordings) - _CLIP_S)
    is_unusual = ClipName.of(path.name).is_test and error_s > bundle.layout.grid.frame_s
    return _Clip(probability, decider.skipped_windows, is_unusual, faults)


def _array(bundle: Bundle, path: Path) -> Recording:
    assert bundle.model.shape is not None
    if load_features(path).shape[2] != bundle.model.shape.n_bins:
        raise UserError(
            f"{path} does not have the model's {bundle.model.shape.n_bins} features for each "
            "channel. Compute them as for training."
        )
    return features_recording(path, 0.0, bundle.layout.grid.frame_s)
