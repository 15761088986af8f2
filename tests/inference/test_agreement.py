"""`fit`, `predict` and the stream, on cleaned, smoothed and resampled signal."""

import json
import shutil
from itertools import pairwise

import numpy as np
import pytest
from scipy.signal import resample_poly

import seizure_lightning as sl
from seizure_lightning.evaluation.predictions import Predictions
from seizure_lightning.features.cache import FrameCache
from seizure_lightning.inference.bundle import load_bundle
from seizure_lightning.inference.offline import predict_recordings
from seizure_lightning.inference.one_window import OneWindow
from seizure_lightning.models import LogisticRegression
from seizure_lightning.sources import Folder
from seizure_lightning.sources.formats.edf import EdfFile
from tests.features.test_rejection import saturate
from tests.support import Lab, noise, write_edf

CLEANING = {"highpass_hz": 0.5, "notch_hz": 60, "reference": "average", "reject_uv": 1200}


@pytest.fixture(scope="module")
def fitted(tmp_path_factory, cache):
    """A run in which one tested seizure is rejected whole, and the export of another fold."""
    lab = Lab(tmp_path_factory.mktemp("cleaned"), cache)
    settings = lab.own_recordings()[1] | {
        "preprocess": CLEANING,
        "features": {"class_path": "Connectivity", "frame_s": 2, "hop_s": 2, "smooth_s": 20},
        "model": "LogisticRegression",
        "division": "Chronological",
        "out_of_fold.calibrate": True,
        "alarm.fpr_budget_per_hour": 6,
    }
    (plan,) = sl.plan_experiment(lab.experiment(settings))
    (lead,) = plan.labels.seizures_in(plan.folds[0].test)
    saturate(plan.patient, lead.preictal)
    run = lab.fit(settings)
    return run, sl.export_predictor(run, "sim01", lab.folder / "predictor", fold=0), plan


def streamed(stream, signal, size):
    edges = [*range(0, signal.shape[1], size), signal.shape[1]]
    updates = [stream.push(signal[:, a:b], a / stream.rate_hz) for a, b in pairwise(edges)]
    for update, stop in zip(updates, edges[1:], strict=True):
        late_s = stop / stream.rate_hz - update.end_s
        assert ((late_s >= 0) & (late_s <= stream.delay_s + size / stream.rate_hz)).all()
    return Predictions(*map(np.concatenate, list(zip(*updates, stream.finish(), strict=True))[:3]))


def test_a_rejected_seizure_counts_as_missed_and_the_results_say_so(fitted):
    results = fitted[0].results
    pooled = results["pooled"]
    assert (pooled["seizures"], pooled["predicted"], pooled["rejected_seizures"]) == (1, 0, 1)
    assert pooled["rejected_preictal_hours"] == pytest.approx(5 / 60, abs=0.01)
    assert any(warning.startswith("REJECTED") for warning in results["warnings"])


def test_fit_predict_and_the_stream_agree(fitted, tmp_path):
    run, folder, plan = fitted
    tested = run.predictions("sim01", 0)
    (recording,) = (x for x in plan.patient.recordings if tested[-1:].inside([x.span]))
    predict_recordings(load_bundle(folder), [recording.path], tmp_path / "p.csv")
    offline, tested = Predictions.read(tmp_path / "p.csv"), tested[tested.inside([recording.span])]
    shared = np.isin(offline.end_s + recording.start_s, tested.end_s)
    assert np.ptp(tested.probability) > 1e-3
    np.testing.assert_allclose(offline.probability[shared], tested.probability, atol=1e-5)
    signal = EdfFile(recording.path).read(range(4), 0, round(recording.duration_s * 256))
    live = streamed(sl.StreamingPredictor(folder), signal, 1000)
    assert live.end_s.tolist() == offline.end_s.tolist()
    np.testing.assert_allclose(live.probability, offline.probability, atol=1e-3)


@pytest.mark.parametrize(("rate_hz", "size"), [(250, 7), (250, 9000), (512, 512), (1024, 100)])
def test_a_stream_at_another_rate_agrees_with_predict(fitted, tmp_path, rate_hz, size):
    _, folder, plan = fitted
    signal = EdfFile(plan.patient.recordings[0].path).read(range(4), 0, 60 * 256)
    signal = resample_poly(signal, rate_hz, 256, axis=1)
    signal[0, 25 * rate_hz : 26 * rate_hz] = 2900
    path = write_edf(tmp_path / "new.edf", signal, plan.patient.channels, rate_hz=rate_hz)
    summary = predict_recordings(load_bundle(folder), [path], tmp_path / "p.csv")
    offline = Predictions.read(tmp_path / "p.csv")
    stream = sl.StreamingPredictor(folder, rate_hz=rate_hz)
    live = streamed(stream, EdfFile(path).read(range(4), 0, 60 * rate_hz), size)
    assert live.end_s.tolist() == offline.end_s.tolist() == [10, 20, 40, 50, 60]
    assert stream.rejected_windows == summary["rejected_windows"] == 1
    np.testing.assert_allclose(live.probability, offline.probability, atol=1e-3)
    assert 0 < stream.delay_s < 0.06


def test_a_blank_unit_is_read_as_in_training_and_gets_frames_of_its_own(fitted, tmp_path):
    _, folder, plan = fitted
    signal, bundle = noise(4, 20), load_bundle(folder)
    path = write_edf(tmp_path / "p" / "a.edf", signal / 1000, plan.patient.channels, unit="mV")
    predict_recordings(bundle, [path], tmp_path / "stated.csv")
    path.write_bytes(path.read_bytes().replace(b"mV      ", b" " * 8, 4))
    bundle.manifest["assume_unit"] = "mV"
    predict_recordings(bundle, [path], tmp_path / "assumed.csv")
    assert (tmp_path / "assumed.csv").read_bytes() == (tmp_path / "stated.csv").read_bytes()
    keys = set()
    for source in (Folder(root=str(tmp_path), assume_unit=unit) for unit in (None, "mV")):
        cache = FrameCache(tmp_path, source, bundle.features, bundle.channels)
        keys.add(cache.key(*source.patient("p").recordings))
    assert len(keys) == 2


def test_a_gap_releases_the_window_that_waited_for_the_resampler(fitted):
    stream = sl.StreamingPredictor(fitted[1], rate_hz=500)
    assert not len(stream.push(noise(4, 10, 500), 0).end_s)
    assert stream.push(noise(4, 11, 500), 100).end_s.tolist() == [10, 110]


def test_the_card_names_the_cleaning_the_budget_and_the_calibration(fitted):
    card = (fitted[1] / "MODEL_CARD.md").read_text(encoding="utf-8")
    for words in ("average", "last 20 s", "6 false alarms an hour", "calibrated out of fold"):
        assert words in card


def test_a_model_of_some_channels_still_needs_all_of_the_average(fitted, tmp_path):
    folder = shutil.copytree(fitted[1], tmp_path / "copy")
    manifest = json.loads((folder / "predictor.json").read_bytes())
    assert manifest["format"] == 3
    manifest["patient_channels"].append("FZ-CZ")
    (folder / "predictor.json").write_text(json.dumps(manifest))
    among = manifest["patient_channels"]
    assert sl.StreamingPredictor(folder).channels == tuple(among)
    path = fitted[2].patient.recordings[0].path
    with pytest.raises(sl.UserError, match="no channel FZ-CZ"):
        predict_recordings(load_bundle(folder), [path], tmp_path / "p.csv")


def test_a_model_that_branches_on_a_value_is_not_traced(fitted, monkeypatch):
    assert OneWindow(load_bundle(fitted[1])).graph is not None
    forward = LogisticRegression.forward
    monkeypatch.setattr(
        LogisticRegression, "forward", lambda self, x: forward(self, x if x.max() < 1e4 else -x)
    )
    assert OneWindow(load_bundle(fitted[1])).graph is None
