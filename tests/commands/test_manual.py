"""The README's commands and the manual's examples run as they are written."""

import json
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import jsonschema
import pandas as pd
import pytest
import yaml

import seizure_lightning as sl
from seizure_lightning import api
from seizure_lightning.config.files import find_file
from seizure_lightning.files.documents import read_yaml
from seizure_lightning.training.trainer import quiet_lightning
from tests.library import support as library
from tests.sources.mirror import serving
from tests.support import ROOT, SMALL_VIT, TINY


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / page).read_text(), re.DOTALL)


def words_of(line):
    """As a shell would pass them."""
    words = shlex.split(line, comments=True)[1:]
    return [found for word in words for found in (Path().glob(word) if "*" in word else [word])]


@pytest.fixture
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setenv("WANDB_MODE", "disabled")
    return tmp_path


@pytest.fixture
def tiny_demo(here, cache):
    """A file in the working directory takes the shipped demo's place."""
    (here / "b2vit_demo.yaml").write_text(yaml.safe_dump(TINY | {"cache": str(cache)}))


def test_the_make_targets_install_first_and_name_real_configs():
    targets = set(re.findall(r"\bmake (\w+)", (ROOT / "README.md").read_text()))
    assert targets == {"demo", "test", "docs"}
    for target in (*targets, "sweep", "compare"):
        recipe = subprocess.check_output(["make", "-nB", target], cwd=ROOT, text=True)
        assert "pip install" in recipe
        for verb, name in re.findall(r"seizure_lightning\.(\w+) --config (\S+)", recipe):
            assert find_file(name, "sweeps" if verb == "sweep" else "experiments")


def test_the_chbmit_commands_on_a_small_mirror(here, cli, shared_lab):
    patient = shared_lab.experiment().source.patient("sim01")
    files, summary = {}, ""
    for number, recording in enumerate(patient.recordings):
        files[f"chb01/chb01_{number:02}.edf"] = recording.path.read_bytes()
        summary += f"File Name: chb01_{number:02}.edf\n"
        for seizure in patient.seizures:
            if 0 <= seizure.onset_s - recording.start_s < recording.duration_s:
                for edge, time_s in zip(("Start", "End"), seizure, strict=True):
                    summary += f"Seizure {edge} Time: {time_s - recording.start_s} seconds\n"
    small = [f"--protocol.{key}={value}" for key, value in TINY["protocol"].items()]
    small += [f"--model.{key}={value}" for key, value in SMALL_VIT.items()]
    download, plan, fit = map(words_of, blocks("README.md", "sh")[2].splitlines())
    with serving(here / "mirror", files | {"chb01/chb01-summary.txt": summary.encode()}) as mirror:
        cli.json(*download, "--url", mirror.url)
    assert cli.json(*plan, *small)["patients"][0]["seizures"] == 3
    assert cli.json(*fit, *small, "--trainer.max_epochs=1")["folds_done"] == 3


def test_the_readmes_path_for_own_recordings(here, cli, shared_lab):
    source = shared_lab.experiment().source
    source.patient("sim01")
    shutil.copytree(source.folder / "sim01", here / "data" / "ward" / "a")
    small = [f"--protocol.{key}={value}" for key, value in TINY["protocol"].items()]
    lines = blocks("README.md", "sh")[1].replace("\\\n", "").splitlines()
    plan, fit, chronological = (cli.json(*words_of(line), *small) for line in lines)
    assert plan["patients"][0]["seizures"] == fit["pooled"]["seizures"] == 3
    assert chronological["folds_done"] == 1


def extending(heading, language="python"):
    """The examples under a heading of that page."""
    section = (ROOT / "docs/extending.md").read_text().split(f"\n## {heading}\n")[1]
    found = re.findall(rf"```{language}\n(.*?)```", section.split("\n## ")[0], re.DOTALL)
    return found[0].replace("\\\n", "")


@pytest.mark.parametrize(
    ("heading", "file"),
    [
        ("A model like ours", "my_model.py"),
        ("A LightningModule", "my_module.py"),
        ("A function as features", "my_file.py"),
        ("A scikit-learn model", None),
    ],
)
def test_ones_own_code_on_the_command_line(here, tiny_demo, cli, monkeypatch, heading, file):
    monkeypatch.setattr(api, "write_report", lambda run: None)
    if file:
        assert len(extending(heading).splitlines()) < 30
        monkeypatch.delitem(sys.modules, file.removesuffix(".py"), raising=False)
        (here / file).write_text(extending(heading))
    results = cli.json(*words_of(extending(heading, "sh")), "--division", "Chronological")
    assert results["mean"]["auc"] > 0.8


def test_a_model_trained_elsewhere_by_files(tiny_demo, cli, monkeypatch):
    monkeypatch.setattr(api, "write_report", lambda run: None)
    folds, fit = map(words_of, extending("A model trained elsewhere", "sh").splitlines())
    cli.json(*folds)
    asked = pd.read_csv("folds.csv").query("part in ('test', 'context')")
    asked.assign(probability=asked.label == 1).astype({"probability": int}).to_csv("answers.csv")
    assert cli.json(*fit)["pooled"]["sensitivity"] == 1


@quiet_lightning()
def test_the_python_examples_in_their_order(here, tiny_demo, monkeypatch):
    monkeypatch.setattr(api, "write_report", lambda run: None)
    (here / "my_module.py").write_text(extending("A LightningModule"))
    names = {"raw": library.raw(), "frame": library.table(), "seizures": library.SEIZURES}
    names |= {"your_model": lambda table, asked: 0.1 + 0.8 * (asked.label == 1)}
    for heading in ("Data in memory", "A function as features", "An experiment without a file"):
        exec(extending(heading), names)
    assert names["tabled"].patient("p1").channels == tuple(names["frame"].columns)
    assert names["run"].results["mean"]["auc"] > 0.9
    exec(extending("A model trained elsewhere"), names)
    assert names["run"].results["mean"]["auc"] == 1
    assert len(extending("A Trainer of your own").splitlines()) <= 10
    exec(extending("A Trainer of your own"), names)
    assert sum(map(len, names["probability"])) == len(names["data"].windows("test"))


def test_the_metrics_example():
    exec(extending("Event scores as torchmetrics"), names := {})
    assert (names["scores"]["EventSensitivity"], names["scores"]["FalseAlarmRate"]) == (1, 0)


def test_the_notebook_is_short():
    cells = json.loads((ROOT / "docs/first_study.ipynb").read_text())["cells"]
    assert sum(len(cell["source"]) for cell in cells if cell["cell_type"] == "code") < 25


def test_the_streaming_example(here, run):
    names = {"sl": sl}
    sl.export_predictor(run, "sim01", "predictor", fold=0)
    exec(blocks("docs/deployment.md", "python")[0], names)
    assert names["update"].end_s.tolist() == [60]


def test_the_yaml_examples_load(here):
    examples = [x for page in sorted(ROOT.glob("docs/*.md")) for x in blocks(page, "yaml")]
    assert len(examples) >= 4
    for example in examples:
        (here / "example.yaml").write_text(example)
        load = sl.load_sweep if "space:" in example else sl.load_experiment
        assert load("example.yaml").name.startswith("example")


def test_the_schema_takes_every_shipped_experiment_and_refuses_mistakes(cli):
    schema = json.loads(cli("--schema")[1])
    validator = jsonschema.Draft7Validator(schema)
    for path in ROOT.glob("experiments/*.yaml"):
        validator.validate(read_yaml(path))
    validator.validate(sl.load_experiment("recommended_features").settings)
    for text in (
        "sead: 1",
        "alarm: {k: many}",
        "division: Evn",
        "model: {class_path: B2ViT, init_args: {widht: 8}}",
        "augment: [{class_path: Noise, init_args: {deviations: much}}]",
    ):
        assert not validator.is_valid(yaml.safe_load(text)), text


def test_links_lead_somewhere():
    """`make docs` checks those of the site."""
    for page in ROOT.glob("*.md"):
        for target, anchor in re.findall(r"\]\(([\w./]+)#?([\w-]*)\)", page.read_text()):
            assert (page.parent / target).exists(), (page, target)
            if anchor:
                headings = re.findall(r"(?m)^#+ (.*)", (page.parent / target).read_text())
                assert anchor in [
                    re.sub(r"[^\w-]", "", x.lower().replace(" ", "-")) for x in headings
                ]
