import subprocess
import sys

import pytest
import yaml

from seizure_lightning import UserError, load_experiment, load_sweep
from seizure_lightning.experiment.loading import experiment_from_command_line
from seizure_lightning.training import InputShape
from tests.support import ROOT


def parsed(config, *words):
    return experiment_from_command_line(["--config", str(config), *words], "fit", None)


@pytest.mark.parametrize(
    "path", sorted(ROOT.glob("experiments/*.yaml")), ids=lambda path: path.stem
)
def test_every_shipped_experiment_loads_and_its_model_suits_its_features(path):
    experiment = load_experiment(path.stem)
    assert experiment.name == path.stem
    assert experiment.features.kind in experiment.model().accepts
    assert experiment.division.leaks == path.stem.endswith("_random")


@pytest.mark.parametrize("path", sorted(ROOT.glob("sweeps/*.yaml")), ids=lambda path: path.stem)
def test_every_shipped_sweep_loads(path):
    sweep = load_sweep(path)
    assert sweep.trials >= 4
    experiment = sweep.experiment
    assert experiment.division.validation == "seizures" or experiment.alarm.fpr_budget_per_hour


def test_the_documented_spellings_override_the_file(tmp_path):
    experiment = parsed(
        "b2vit_demo",
        *("--source", "ChbMit", "--source.root", str(tmp_path), "--source.channels", "bipolar18"),
        *("--source.patients", "[chb01, 010]", "--division", "SeizureIndependent"),
        *("--protocol.sph_min", "3", "--trainer.max_epochs=2", "--model.init_args.width", "16"),
    )
    assert (experiment.source.patients, experiment.source.channels) == (
        ["chb01", "010"],
        "bipolar18",
    )
    assert type(experiment.division).__name__ == "SeizureIndependent"
    assert (experiment.protocol.sph_min, experiment.model().width) == (3, 16)
    assert experiment.trainer_arguments() == {"max_epochs": 2}


def test_another_class_starts_from_its_own_defaults_and_a_relative_keeps_the_sizes():
    switched = parsed("b2vit_chbmit", "--features", "BandPower", "--model", "SetTransformer")
    assert (switched.features.hop_s, switched.model().optimizer, switched.model().width) == (
        1,
        "adamw",
        64,
    )
    assert parsed("b2vit_demo", "--model", "ViT").model().width == 32


def test_the_digest_follows_results_and_nothing_else(tmp_path):
    key = load_experiment("b2vit_demo").key()
    same = {
        "out": "x",
        "executor": "Processes",
        "tracking.mode": "disabled",
        "window.length_s": 30.0,
    }
    assert load_experiment("b2vit_demo", same).key() == key
    assert load_experiment("b2vit_demo", {"alarm.k": 7}).key() != key
    (tmp_path / "saved.yaml").write_text(yaml.safe_dump(load_experiment("b2vit_demo").settings))
    assert load_experiment(tmp_path / "saved.yaml").key() == key


def test_a_users_file_may_share_its_name_with_the_one_it_extends(tmp_path):
    (tmp_path / "b2vit_demo.yaml").write_text("extends: b2vit_demo\nalarm: {k: 2}\n")
    assert load_experiment(tmp_path / "b2vit_demo.yaml").alarm.n == 10


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("alarm: {treshold: 1}\nsead: 3", r"(?s)mine\.yaml: .*Did you mean alarm\.threshold.*seed"),
        ("model: {widht: 8}", r"Did you mean model\.width"),
        ("alarm: {k: 6, n: 5}", r"alarm\.k \(6\) is more than alarm\.n"),
        ("alarm: {k: many}", r"alarm\.k must be int, but is many"),
        ("model: {optimizer: lion}", r"model\.optimizer must be .*adamw.*, but is lion"),
        ("source: {patients: chb01}", r"source\.patients must be list, but is chb01"),
        ("model: {depth: 100000}", "between 1 and 256"),
        ("division: Evn", "Did you mean Even"),
        ("source: os.system", "not a Source"),
        ("scoring: continuous", "contiguous test time"),
        ("features: Precomputed", "go together"),
        ("channel_selection: {enabled: true}", "needs a model with channel attention"),
        ("protocol: 5", "protocol"),
        ("seeds: [1, 1]", "different seeds"),
        ("augment: [Nois]", "Did you mean Noise"),
        ("augment: [{class_path: Noise, deviations: much}]", "deviations must be float"),
        ("preprocess: {lowpass_hz: 200}", "Nyquist"),
        ("extends: nothing", "neither a file nor"),
    ],
)
def test_mistakes_get_a_clear_message(tmp_path, text, message):
    (tmp_path / "mine.yaml").write_text(text)
    with pytest.raises(UserError, match=message):
        load_experiment(tmp_path / "mine.yaml")


def test_a_plain_module_plugs_in_by_import_path(tmp_path, monkeypatch):
    (tmp_path / "eeg_nets.py").write_text(
        "from torch import nn\n"
        "class Net(nn.Sequential):\n"
        "    def __init__(self, n_chans, n_times, n_outputs, bias=True):\n"
        "        super().__init__(nn.Flatten(), nn.Linear(n_chans * n_times, n_outputs, bias))\n"
    )
    monkeypatch.syspath_prepend(tmp_path)
    words = ("--features", "Raw", "--model", "eeg_nets.Net", "--model.module_args", "{bias: false}")
    model = parsed("b2vit_demo", *words).model()
    model.build(InputShape(4, 2, 256, "waveform", 2))
    assert [tuple(each.shape) for each in model.parameters()] == [(2, 2048)]


def test_a_modules_arguments_are_keys_of_model(tmp_path, monkeypatch):
    (tmp_path / "own_nets.py").write_text(
        "from torch import nn\n"
        "class Net(nn.Module):\n"
        "    def __init__(self, n_channels, hidden=4, drop=0.0):\n"
        "        super().__init__()\n"
    )
    monkeypatch.syspath_prepend(tmp_path)
    words = ("--model", "own_nets.Net", "--model.hidden", "9", "--model.patience", "2")
    model = parsed("b2vit_demo", *words).changed({"model.drop": 0.5}).model()
    assert (model.module_args, model.patience) == ({"hidden": 9, "drop": 0.5}, 2)
    with pytest.raises(UserError, match=r"Did you mean model\.hidden"):
        parsed("b2vit_demo", *words[:2], "--model.hiden", "9")


def test_a_module_that_takes_any_keyword_gets_them_whatever_it_calls_them(tmp_path, monkeypatch):
    (tmp_path / "open_nets.py").write_text(
        "from torch import nn\nclass Net(nn.Module):\n    def __init__(self, **options): ...\n"
    )
    monkeypatch.syspath_prepend(tmp_path)
    spec = {"class_path": "open_nets.Net", "init_args": {"hidden": 9}}
    assert load_experiment("b2vit_demo", {"model": spec}).model().module_args == {"hidden": 9}


def test_lists_of_classes_and_switches_have_short_spellings():
    experiment = parsed(
        "b2vit_demo",
        *("--augment", "[Noise, {class_path: Mixup, alpha: 1}]", "--pretrain", "true"),
        *("--model", "Ensemble", "--model.members", "[Svm, {class_path: ViT, width: 8}]"),
        *("--alarm.fpr_budget_per_hour=None", "--trainer.logger", "CSVLogger"),
        *("--trainer.logger.save_dir", "logs"),
    )
    assert [each["init_args"] for each in experiment.decisive["augment"]] == [{}, {"alpha": 1}]
    assert (experiment.pretrain.enabled, experiment.model().parts[1].width) == (True, 8)
    assert experiment.trainer_arguments()["logger"].save_dir == "logs"


def test_plan_and_help_do_without_torch_and_a_users_model_is_still_checked(tmp_path, cli):
    script = (
        "import sys; from seizure_lightning.__main__ import main\n"
        "assert not main(['plan', '--config', 'b2vit_demo', '--source.hours_between', '0.1'])\n"
        "try: main(['fit', '--help'])\n"
        "except SystemExit: sys.exit('torch' in sys.modules)"
    )
    done = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, capture_output=True)
    assert (done.returncode, b"--alarm.fpr_budget_per_hour" in done.stdout) == (0, True), (
        done.stderr
    )
    assert "model.width" in cli.error("plan", "--config", "b2vit_demo", "--model.widht", "3")
