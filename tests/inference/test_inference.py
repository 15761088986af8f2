import itertools
import json
import shutil

import mne
import numpy as np
import onnxruntime
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import seizure_lightning as sl
from seizure_lightning.evaluation.predictions import Predictions
from seizure_lightning.inference.bundle import load_bundle
from seizure_lightning.inference.offline import predict_recordings
from seizure_lightning.sources.formats.edf import EdfFile
from tests.support import noise, write_edf
from tests.training.systems import overrides_of

OVERLAPPING = {"window.step_s": 3, "division": "Chronological", "alarm.refractory_min": 1}


@pytest.fixture(scope="module", params=["B2ViT", "SetTransformer"])
def exported(request, shared_lab):
    """A predictor, three recordings around a seizure, and its offline output for them."""
    run = shared_lab.fit(overrides_of(request.param) | OVERLAPPING)
    folder = sl.export_predictor(run, "sim01", shared_lab.folder / request.param, fold=0)
    recordings = shared_lab.experiment().source.patient("sim01").recordings[1:3]
    out = shared_lab.folder / f"{request.param}.csv"
    summary = predict_recordings(load_bundle(folder), [each.path for each in recordings], out)
    assert summary["alarms_s"]
    signals = [
        (each.start_s - recordings[0].start_s, EdfFile(each.path).read(range(4), 0, 900 * 256))
        for each in recordings
    ]
    return folder, signals, Predictions.read(out), summary["alarms_s"]


@pytest.fixture(scope="module")
def folder(run, tmp_path_factory):
    return sl.export_predictor(run, "sim01", tmp_path_factory.mktemp("predictor"))


@settings(max_examples=8)
@given(
    st.lists(
        st.sampled_from([0, 1, 127, 256, 1000]) | st.integers(1, 40_000), min_size=1, max_size=6
    )
)
def test_any_chunking_gives_the_offline_probabilities_and_alarms(exported, sizes):
    folder, signals, expected, alarms_s = exported
    stream, updates = sl.StreamingPredictor(folder), []
    for start_s, signal in signals:
        cuts = np.cumsum(np.resize([*sizes, 5003], 2000))
        edges = [0, *cuts[cuts < signal.shape[1]], signal.shape[1]]
        for first, stop in itertools.pairwise(edges):
            updates.append(stream.push(signal[:, first:stop], start_s + first / 256))
            assert (updates[-1].end_s <= start_s + stop / 256).all()
    _, end_s, probability, alarms = map(np.concatenate, zip(*updates, strict=True))
    assert end_s.tolist() == expected.end_s.tolist()
    np.testing.assert_allclose(probability, expected.probability, atol=1e-4)
    assert alarms.tolist() == alarms_s


def test_a_stream_converts_montage_and_unit(folder):
    electrodes = noise(6, 10)
    expected = sl.StreamingPredictor(folder).push(electrodes[:4] - electrodes[1:5], 0)
    labels = ["EEG Fp1-REF", "EEG F7-REF", "EEG T3-REF", "EEG T5-REF", "EEG O1-REF", "ECG"]
    stream = sl.StreamingPredictor(folder, channels=labels[::-1], rate_hz=256, unit="V")
    found = stream.push(electrodes[::-1] * 1e-6, 0)
    assert found.probability == pytest.approx(expected.probability, abs=1e-3)
    assert len(found.probability) == 1


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"channels": ["C3", "C4"]}, "no channel FP1-F7"),
        ({"rate_hz": 5}, "rate_hz must be between 16"),
        ({"unit": "T"}, "unit"),
    ],
)
def test_an_unsuitable_stream_is_refused(folder, arguments, message):
    with pytest.raises(sl.UserError, match=message):
        sl.StreamingPredictor(folder, **arguments)


@pytest.mark.parametrize(
    ("chunk", "time_s", "message"),
    [
        (noise(4, 1), 3, "backwards"),
        (noise(4, 1), float("nan"), "backwards"),
        (noise(3, 1), 5, "shape"),
        (noise(4, 1) * 1e-6, 5, "Check unit"),
        (noise(4, 1) * 1e-6, 500, "Check unit"),
        ("text", 5, "array of numbers"),
    ],
    ids=range(6),
)
def test_a_refused_chunk_leaves_the_stream_as_it_was(folder, chunk, time_s, message):
    signal, stream = noise(4, 10), sl.StreamingPredictor(folder)
    stream.push(signal[:, :1280], 0)
    with pytest.raises(sl.UserError, match=message):
        stream.push(chunk, time_s)
    expected = sl.StreamingPredictor(folder).push(signal, 0).probability
    assert stream.push(signal[:, 1280:], 5).probability == pytest.approx(expected, abs=1e-5)


def test_a_nan_costs_only_its_window(folder):
    signal = noise(4, 30)
    signal[2, 256 * 15] = np.nan
    assert sl.StreamingPredictor(folder).push(signal, 100).end_s.tolist() == [110, 130]


def test_predict_resamples_feeds_score_and_writes_alarm_files(folder, shared_lab, cli, tmp_path):
    from scipy.signal import resample_poly

    patient = shared_lab.experiment().source.patient("sim01")
    onset_s = patient.seizures[0].onset_s
    (recording,) = (x for x in patient.recordings if x.start_s <= onset_s - 200 < x.span.end_s)
    signal = resample_poly(EdfFile(recording.path).read(range(4), 0, 900 * 256), 2, 1, axis=1)
    path = write_edf(tmp_path / "new.edf", signal, patient.channels, rate_hz=512)
    files = ["--annotations", tmp_path / "a.txt", "--events", tmp_path / "events.tsv"]
    alarms_s = cli.json("predict", "--model", folder, path, "--out", tmp_path / "p.csv", *files)[
        "alarms_s"
    ]
    assert mne.read_annotations(tmp_path / "a.txt").onset.tolist() == alarms_s != []
    assert (tmp_path / "events.tsv").read_text().splitlines()[1] == f"{alarms_s[0]}\t0\talarm"
    (tmp_path / "s.csv").write_text("onset_s,offset_s\n")
    words = ["--predictions", tmp_path / "p.csv", "--seizures", tmp_path / "s.csv"]
    assert cli.json("score", *words, "--alarm.refractory_min=5")["alarms_s"] == alarms_s
    write_edf(path, signal[:2], patient.channels[:2], rate_hz=512)
    assert "new.edf has no channel T7-P7" in cli.error(
        "predict", "--model", folder, path, "--out", tmp_path / "q.csv"
    )


def test_the_export_is_plain_data_with_a_card_and_damage_is_noticed(folder, run, cli, tmp_path):
    assert sorted(path.name for path in folder.iterdir()) == [
        "MODEL_CARD.md",
        "model.safetensors",
        "predictor.json",
    ]
    card = (folder / "MODEL_CARD.md").read_text()
    assert all(
        words in card for words in ("research use only", "SIMULATED", "all labelled data", "3/3")
    )
    assert "another predictor" in cli.error(
        "export", run.path, "--patient=sim01", "--fold=0", "--out", folder
    )
    assert "no finished fold 9" in cli.error(
        "export", run.path, "--patient=sim01", "--fold=9", "--out", tmp_path
    )
    copy = shutil.copytree(folder, tmp_path / "copy")
    manifest = json.loads((copy / "predictor.json").read_text())
    for change, message in (
        ({"format": 99}, "Upgrade"),
        ({"model": {"class_path": "os.system"}}, "not a Predictor"),
        ({"model.safetensors.checksum": "0"}, "damaged"),
    ):
        (copy / "predictor.json").write_text(json.dumps(manifest | change))
        with pytest.raises(sl.UserError, match=message):
            sl.StreamingPredictor(copy)


@pytest.mark.parametrize("system", ["B2ViT", "SetTransformer", "ThreeTower"])
def test_onnx_runtime_agrees_with_torch(shared_lab, tmp_path, system):
    run = shared_lab.fit(overrides_of(system) | {"division": "Chronological"})
    sl.export_predictor(run, "sim01", tmp_path, fold=0, onnx=True)
    experiment = sl.load_experiment(run.path / "config.yaml")
    batch = next(
        iter(experiment.datamodule(sl.plan_experiment(experiment)[0], 0).test_dataloader())
    )
    session = onnxruntime.InferenceSession(
        tmp_path / "model.onnx", providers=["CPUExecutionProvider"]
    )
    (found,) = session.run(["probability"], {"frames": batch.x.numpy()})
    np.testing.assert_allclose(
        found, run.predictions("sim01", 0).probability[: len(found)], atol=1e-4
    )
    streams = [sl.StreamingPredictor(tmp_path, onnx=onnx) for onnx in (False, True)]
    np.testing.assert_allclose(*(x.push(noise(4, 30), 0).probability for x in streams), atol=1e-4)
