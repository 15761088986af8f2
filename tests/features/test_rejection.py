import numpy as np
import pytest

from seizure_lightning import plan_experiment
from seizure_lightning.data.rejection import rejected_time
from seizure_lightning.features import Preprocess, Stft
from seizure_lightning.runs.rejection import rejected_totals
from seizure_lightning.training import SeizureDataModule
from seizure_lightning.wording.cautions import rejection_warnings


def saturate(patient, spans):
    """Drive the first channel to its limit, once a second."""
    for recording in patient.recordings:
        count = len(recording.channels)
        shape = (round(recording.duration_s), count * 256)
        records = np.memmap(recording.path, "<i2", "r+", 256 * (count + 1), shape)
        second = recording.start_s + np.arange(len(records))
        for start_s, end_s in spans:
            records[(second >= start_s) & (second + 1 <= end_s), 7] = 32000
        records.flush()
        recording.path.touch()


def test_rejected_test_time_is_counted_for_each_class(lab):
    experiment = lab.experiment(lab.own_recordings()[1] | {"division": "Chronological"})
    (plan,) = plan_experiment(experiment)

    def data():
        features = Stft().after(Preprocess(reject_uv=1500))
        return SeizureDataModule(
            plan,
            0,
            source=experiment.source,
            features=features,
            window=experiment.window,
            cache=lab.folder / "frames",
        )

    before = data().windows("test")
    quiet_s = before.of_class(0).places.start_s[5]
    (lead,) = plan.labels.seizures_in(plan.folds[0].test)
    assert rejection_warnings(rejected_time(data())) == []
    saturate(plan.patient, [(quiet_s + 3, quiet_s + 14), *lead.preictal])
    found = rejected_time(data())
    assert len(data().windows("test")) == len(before.of_class(0)) - 2
    assert found == pytest.approx(
        {
            "rejected_preictal_hours": len(before.of_class(1)) * 10 / 3600,
            "rejected_interictal_hours": 20 / 3600,
            "rejected_unlabelled_hours": 0,
            "rejected_seizures": 1,
        }
    )
    (warning,) = rejection_warnings(rejected_totals([found, {"auc": None}, found]))
    assert "0.0111 h of interictal" in warning
    assert warning.endswith("still count: 2.")
