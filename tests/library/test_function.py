"""A plain function as an extractor."""

import sys
from functools import partial

import numpy as np
import pytest

import seizure_lightning as sl
from seizure_lightning.files import held
from tests.library.support import RATE_HZ, log_power, of_signal, raw

pytestmark = pytest.mark.usefixtures("no_report")


def module_of(folder):
    sys.modules.pop("my_file", None)
    return folder / "my_file.py"


def test_it_gets_microvolts_and_may_give_a_feature_for_each_channel(tmp_path):
    recording = raw()

    def covariance(signal, rate_hz):
        signal *= rate_hz  # which must harm nothing else
        return np.cov(signal)

    experiment = sl.load_experiment(of_signal(tmp_path, recording, covariance))
    data = experiment.datamodule(sl.plan_experiment(experiment)[0], 0, ["C4", "C3"])
    batch = next(iter(data.test_dataloader()))
    signal = recording.get_data(["C4", "C3"], tmin=batch.start_s[7] + 5, tmax=batch.end_s[7])
    assert batch.x.shape[1:] == data.shape[:3] == (2, 2, 2)
    np.testing.assert_allclose(batch.x[7, :, 1], np.cov(signal * 1e6 * RATE_HZ), rtol=1e-4)


def test_a_partial_is_its_function_with_settings(tmp_path):
    given = sl.load_experiment(of_signal(tmp_path, raw(), partial(log_power, order=4)))
    named = given.changed({"features": "tests.library.support.log_power", "features.order": 4})
    assert given.key() == named.key() != named.changed({"features.order": 2}).key()
    with pytest.raises(sl.UserError, match="unexpected keyword argument 'ordre'"):
        named.changed({"features.ordre": 2})


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (lambda x, _: np.stack([x.std(axis=1)] * 5), r"shape \(5, 3\) for 3 channels"),
        (lambda x, _: x.std(), r"shape \(\)"),
        (lambda x, _: None, "real numbers"),
        (lambda x, _: np.fft.rfft(x), "complex"),
        (lambda x: x, r"cannot be called as lambda\(signal, rate_hz\)"),
        (lambda x, _: x[99], "IndexError"),
        (lambda x, _: np.log(x[:, :9]), "NaN or infinite.* on noise"),
        (lambda x, _: np.log(x.std(axis=1) - 20), "NaN or infinite.* on sound signal"),
        (lambda x, _: x[:, : 1 + (x[0, 0] > 0)], "the same shape every time"),
    ],
)
def test_a_wrong_answer_gets_a_clear_error(tmp_path, function, message):
    with pytest.raises(sl.UserError, match=message):
        experiment = sl.load_experiment(of_signal(tmp_path, raw(), function))
        experiment.datamodule(sl.plan_experiment(experiment)[0], 0).windows("train")


def test_a_dropout_is_left_out_and_is_not_the_functions_fault(tmp_path):
    def spoilt(signal):
        signal[0, 100 * RATE_HZ : 110 * RATE_HZ] = np.nan
        signal[1, 200 * RATE_HZ : 210 * RATE_HZ] = 0
        return signal

    recording = raw().apply_function(spoilt, channel_wise=False)
    experiment = sl.load_experiment(of_signal(tmp_path, recording))
    data = experiment.datamodule(sl.plan_experiment(experiment)[0], 0)
    starts_s = data.windows("test").places.start_s
    assert np.isin([90, 100, 110, 200], starts_s).tolist() == [True, False, True, False]
    assert "p1_1_raw.fif" in data.notes[0]


def test_by_its_path_in_fit_predict_and_the_stream(lab, cli, monkeypatch):
    monkeypatch.chdir(lab.folder)
    monkeypatch.syspath_prepend(lab.folder)
    text = (
        "import numpy as np\ndef f(x, rate_hz, lag=1):\n    return np.log(np.diff(x, lag).var(1))\n"
    )
    module_of(lab.folder).write_text(text)
    words = ["--config", lab.config, "--features", "my_file.f", "--features.lag", 0]
    words += ["--model", "LogisticRegression", "--division", "Chronological"]
    run = sl.open_run(lab.out / cli.json("fit", *words)["run"])
    expected = run.predictions("sim01", 0)
    cli.json("export", run.path, "--patient", "sim01", "--fold", 0, "--out", "predictor")

    source = lab.experiment().source
    predict = ["predict", source.folder / "sim01", "--model", "predictor", "--out", "new.csv"]
    module_of(lab.folder).write_text(f"# A comment changes nothing.\n{text}")
    cli.json(*predict)
    _, end_s, probability = np.loadtxt("new.csv", delimiter=",", skiprows=1).T[:3]
    np.testing.assert_allclose(
        probability[np.isin(end_s, expected.end_s)], expected.probability, atol=1e-6
    )
    first = source.open(source.patient("sim01").recordings[0].path).read(range(4), 0, 7680)
    update = sl.StreamingPredictor("predictor").push(first, 0)
    np.testing.assert_allclose(update.probability, probability[:3], atol=1e-6)

    module_of(lab.folder).write_text(text.replace("var(", "std(axis="))
    assert "my_file.f no longer gives" in cli.error(*predict)
    with pytest.raises(sl.UserError, match="no longer gives"):
        sl.export_predictor(run, "sim01", "other", fold=0)

    manifest = lab.folder / "predictor" / "predictor.json"
    manifest.write_text(manifest.read_text().replace("my_file.f", "my_file.np.diff"))
    assert "would call my_file.np.diff, which is untrusted" in cli.error(*predict)


def test_a_lambda_is_handed_to_the_stream_again(tmp_path, monkeypatch):
    recording = raw()
    run = sl.run_experiment(of_signal(tmp_path, recording, lambda x, _: np.log(x.var(axis=1))))
    folder = sl.export_predictor(run, "p1", tmp_path / "predictor", fold=0)
    monkeypatch.setattr(held, "_held", type(held._held)())
    with pytest.raises(sl.UserError, match="needs the function lambda"):
        sl.StreamingPredictor(folder)
    with pytest.raises(sl.UserError, match="no longer gives"):
        sl.StreamingPredictor(folder, trusted=[lambda x, _: x.var(axis=1)])

    def same(signal, rate_hz):
        return 2 * np.log(signal.std(axis=1))

    stream = sl.StreamingPredictor(folder, trusted=[same], unit="V")
    update = stream.push(recording.get_data(tmax=100), 0)
    np.testing.assert_allclose(
        update.probability, run.predictions("p1", 0).probability[:10], atol=1e-5
    )
