"""What `preprocess.reject_uv` takes out of a fold's test time."""

import numpy as np

from seizure_lightning.data.datamodule import SeizureDataModule
from seizure_lightning.evaluation.predictions import Predictions
from seizure_lightning.timeline import Spans, hours, intersect, subtract


def rejected_time(data: SeizureDataModule) -> dict[str, float]:
    """The hours of each class that no test window covers now, and the seizures left with none."""
    windows, rejected = _test_windows(data)

    def lost_and_left(spans: Spans) -> tuple[Spans, Spans]:
        among = windows.inside(intersect(spans, data.fold.test))
        left = windows.covered(among & ~rejected)
        return subtract(windows.covered(among), left), left

    labels = data.labels
    other = subtract(lost_and_left(data.fold.test)[0], labels.labelled)
    seizures = [lost_and_left(lead.preictal) for lead in labels.seizures_in(data.fold.test)]
    return {
        "rejected_preictal_hours": hours(lost_and_left(labels.preictal)[0]),
        "rejected_interictal_hours": hours(lost_and_left(labels.interictal)[0]),
        "rejected_unlabelled_hours": hours(other) if data.scoring == "continuous" else 0.0,
        "rejected_seizures": sum(bool(lost) and not left for lost, left in seizures),
    }


def _test_windows(data: SeizureDataModule) -> tuple[Predictions, np.ndarray]:
    """Every window of the tested recordings, and whether it holds a rejected frame."""
    layout, parts = data.layout, []
    for recording in data.recordings:
        if recording.duration_s >= layout.length_s and intersect([recording.span], data.fold.test):
            entry = data.cache.entry(recording)
            frame = np.arange(0, entry.shape[0] - layout.reach + 1, layout.step)
            rejected = np.zeros(len(frame))
            for first, stop in entry.rejected:
                rejected[slice(*frame.searchsorted([first - layout.reach + 1, stop]))] = 1
            start_s = recording.start_s + frame * layout.grid.hop_s
            parts.append(Predictions(start_s, start_s + layout.length_s, rejected))
    windows = Predictions.join(parts)
    return windows, windows.probability > 0
