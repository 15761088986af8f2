"""The README's commands and the manual's examples run as they are written."""

import re
import shlex
import subprocess
from pathlib import Path

import pytest
import yaml

import seizure_lightning as sl
from seizure_lightning.experiment import settings
from seizure_lightning.training import loop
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
    assert targets == {"demo", "test", "sweep", "compare"}
    for target in targets:
        recipe = subprocess.check_output(["make", "-nB", target], cwd=ROOT, text=True)
        assert "pip install" in recipe
        for verb, name in re.findall(r"seizure_lightning\.(\w+) --config (\S+)", recipe):
            assert settings.find_file(name, "sweeps" if verb == "sweep" else "experiments")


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
    download, plan, fit = map(words_of, blocks("README.md", "sh")[1].splitlines())
    with serving(here / "mirror", files | {"chb01/chb01-summary.txt": summary.encode()}) as mirror:
        cli.json(*download, "--url", mirror.url)
    assert cli.json(*plan, *small)["patients"][0]["seizures"] == 3
    assert cli.json(*fit, *small, "--trainer.max_epochs=1")["folds_done"] == 3


def test_the_tour_of_own_recordings(here, cli):
    printed = [cli.json(*words_of(line)) for line in blocks("README.md", "sh")[2].splitlines()]
    assert printed[1]["pooled"]["predicted"] >= 2
    assert printed[-1]["seizures"] == 3


def test_a_model_in_under_thirty_lines(here, tiny_demo, cli):
    model = blocks("docs/extending.md", "python")[1]
    assert len(model.splitlines()) < 30
    (here / "my_model.py").write_text(model)
    words = words_of(blocks("docs/extending.md", "sh")[0])
    assert cli.json(*words)["mean"]["auc"] > 0.9


@loop.quiet_lightning()
def test_the_notebook_and_streaming_examples(tiny_demo):
    names = {}
    exec(blocks("docs/extending.md", "python")[0], names)
    assert names["metrics"].scores["test"]["seizures"] == 1
    sl.export_predictor(names["run"], "sim01", "predictor", fold=0)
    exec(blocks("docs/deployment.md", "python")[0], names)
    assert names["update"].end_s.tolist() == [60]


def test_the_yaml_examples_load(here):
    examples = [x for page in sorted(ROOT.glob("docs/*.md")) for x in blocks(page, "yaml")]
    assert len(examples) == 4
    for example in examples:
        (here / "example.yaml").write_text(example)
        load = sl.load_sweep if "space:" in example else sl.load_experiment
        assert load("example.yaml").name.startswith("example")


def test_links_lead_somewhere():
    for page in [ROOT / "README.md", *ROOT.glob("docs/*.md")]:
        for target, anchor in re.findall(r"\]\(([\w./]+)#?([\w-]*)\)", page.read_text()):
            assert (page.parent / target).exists(), (page, target)
            if anchor:
                headings = re.findall(r"(?m)^#+ (.*)", (page.parent / target).read_text())
                assert anchor in [
                    re.sub(r"[^\w-]", "", x.lower().replace(" ", "-")) for x in headings
                ]
