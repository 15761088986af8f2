"""The README's commands and the manual's examples run as they are written."""

import json
import re
import shlex
import shutil
import subprocess
from pathlib import Path

import jsonschema
import pytest
import yaml

import seizure_lightning as sl
from seizure_lightning.config.files import find_file
from seizure_lightning.files.documents import read_yaml
from seizure_lightning.training.trainer import quiet_lightning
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


@pytest.mark.parametrize(("index", "file"), [(0, "my_model.py"), (1, "my_module.py")])
def test_a_model_in_under_thirty_lines(here, tiny_demo, cli, index, file):
    model = blocks("docs/extending.md", "python")[index + 1]
    assert len(model.splitlines()) < 30
    (here / file).write_text(model)
    words = words_of(blocks("docs/extending.md", "sh")[index])
    assert cli.json(*words)["mean"]["auc"] > 0.9


@quiet_lightning()
def test_the_notebook_and_streaming_examples(tiny_demo):
    names = {}
    exec(blocks("docs/extending.md", "python")[0], names)
    assert names["metrics"].scores["test"]["seizures"] == 1
    sl.export_predictor(names["run"], "sim01", "predictor", fold=0)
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
