"""New EEG that is unlike the training data, in `predict` and in the stream."""

import json
import shutil

import numpy as np
import pytest
from scipy.signal import resample_poly

import seizure_lightning as sl
from seizure_lightning.evaluation.predictions import Predictions
from seizure_lightning.inference.bundle import load_bundle
from seizure_lightning.inference.offline import predict_recordings
from seizure_lightning.sources.formats.edf import EdfFile
from tests.inference.test_agreement import streamed
from tests.support import Lab, overwrite_signal, write_edf

SETTINGS = {"model": "LogisticRegression", "features": "BandPower", "division": "Chronological"}


@pytest.fixture(scope="module")
def trained(shared_lab, tmp_path_factory):
    """A predictor, the same as an older release would have written it, and some of its EEG."""
    folder, run = tmp_path_factory.mktemp("watched"), shared_lab.fit(SETTINGS)
    older = shutil.copytree(sl.export_predictor(run, "sim01", folder / "new"), folder / "older")
    manifest = json.loads((older / "predictor.json").read_bytes()) | {"format": 2}
    del manifest["signal_profile"]
    (older / "predictor.json").write_text(json.dumps(manifest))
    (plan,) = sl.plan_experiment(shared_lab.experiment())
    return folder, EdfFile(plan.patient.recordings[0].path).read(range(4), 0, 200 * 256)


def told(folder, signal, path, rate_hz=256, size=300):
    """The warnings of `predict`, and those of a stream that must give the same windows."""
    bundle = load_bundle(folder)
    write_edf(path, signal, bundle.channels, rate_hz=rate_hz)
    summary = predict_recordings(bundle, [path], path.with_suffix(".csv"))
    offline = Predictions.read(path.with_suffix(".csv"))
    stream = sl.StreamingPredictor(folder, rate_hz=rate_hz)
    live = streamed(stream, EdfFile(path).read(range(4), 0, signal.shape[1]), size)
    assert live.end_s.tolist() == offline.end_s.tolist()
    assert stream.skipped_windows == summary["skipped_windows"]
    np.testing.assert_allclose(live.probability, offline.probability, atol=2e-3)
    return summary["signal_warnings"], stream.warnings, summary["skipped_windows"]


@pytest.mark.parametrize("release", ["new", "older"])
def test_sound_eeg_gets_no_warning_and_a_dead_channel_is_named(trained, tmp_path, release):
    folder, signal = trained[0] / release, trained[1].copy()
    assert told(folder, signal, tmp_path / "a.edf") == ([], [], 0)
    signal[1, 256 * 50 :] = -12
    (offline,), (live,), _ = told(folder, signal, tmp_path / "a.edf")
    name = load_bundle(folder).channels[1]
    assert offline.startswith(
        f"a.edf is flat, as in a drop-out or a dead lead, in {name} for 150 s"
    )
    assert name in live


@pytest.mark.parametrize(("rate_hz", "size"), [(256, 37), (512, 5000), (250, 111)])
def test_the_stream_leaves_out_the_windows_that_predict_does(trained, tmp_path, rate_hz, size):
    signal = resample_poly(trained[1], rate_hz, 256, axis=1)
    # Inside a window, across two, and so late in one that a stream cannot know of it in time.
    for start_s, end_s in ((23, 23.2), (59.5, 60.5), (99.99, 100.3)):
        signal[:, round(start_s * rate_hz) : round(end_s * rate_hz)] = 0.5
    offline, live, skipped = told(trained[0] / "new", signal, tmp_path / "a.edf", rate_hz, size)
    assert skipped == 4
    assert "in 3 drop-outs" in offline[-1]
    for warnings in (offline, live):
        assert any("sampled at 250 Hz" in each for each in warnings) == (rate_hz == 250)


@pytest.mark.parametrize(("rows", "gain"), [(slice(None), 8), (slice(None), 0.15), (2, 15)])
def test_another_scale_is_named(trained, tmp_path, rows, gain):
    folder, signal = trained[0] / "new", trained[1].copy()
    signal[rows] *= gain
    where = f" in {load_bundle(folder).channels[2]}" * (rows == 2)
    for warnings in told(folder, signal.clip(-3000, 3000), tmp_path / "a.edf")[:2]:
        assert any(f"times the usual amplitude{where}." in each for each in warnings)


def test_an_older_predictor_knows_what_is_not_eeg(trained):
    stream = sl.StreamingPredictor(trained[0] / "older", rate_hz=128)
    stream.push(trained[1] / 1000, 0)
    rate, unit = stream.warnings
    assert ("128 Hz" in rate, "which is not EEG" in unit) == (True, True)


def test_no_test_signal_reaches_the_profile(tmp_path):
    lab = Lab(tmp_path, tmp_path / "cache")
    settings = lab.own_recordings()[1] | SETTINGS
    before = lab.fit(settings).fold_record("sim01", 0)["signal_profile"]
    (plan,) = sl.plan_experiment(lab.experiment(settings))
    overwrite_signal(plan.patient, plan.folds[0].test)
    assert lab.fit(settings).fold_record("sim01", 0)["signal_profile"] == before
    assert len(before) == 4


def test_precomputed_logarithms_in_another_unit_are_named(tmp_path):
    rng, patient = np.random.default_rng(0), tmp_path / "data" / "p"
    patient.mkdir(parents=True)
    np.save(patient / "a.npy", rng.normal(2, 0.2, (900, 2, 3)))
    (patient / "recordings.csv").write_text("file,start_s,frame_s\na.npy,0,10\n")
    (patient / "seizures.csv").write_text("onset_s,offset_s\n2900,2910\n5900,5910\n8900,8910\n")
    settings = {"source": "Features", "source.root": str(patient.parent), "features": "Precomputed"}
    run = Lab(tmp_path, tmp_path / "cache").fit(settings | {"model": "Discriminant"})
    bundle = load_bundle(sl.export_predictor(run, "p", tmp_path / "predictor", fold=0))
    for shift, count in ((0.5, 0), (-6, 1)):
        np.save(new := tmp_path / "new.npy", rng.normal([[2], [2 + shift]], 0.2, (20, 2, 3)))
        warnings = predict_recordings(bundle, [new], tmp_path / "p.csv")["signal_warnings"]
        assert len(warnings) == count
    assert warnings[0].startswith("new.npy has features in CH2 that lie far outside")
