"""The tutorial and the notebook run as they are written."""

import re
import shutil
import subprocess

import nbformat
import pytest
from nbclient import NotebookClient

import seizure_lightning as sl
from seizure_lightning.reporting.gallery import Gallery
from tests.commands.test_manual import words_of
from tests.support import ROOT

NUMBER = r"<?(\d+(?:\.\d+)?)"


def is_shown(line, printed):
    """In any spacing, and with figures that differ by no more than they may between machines."""
    parts = re.split(NUMBER, " ".join(line.split()))
    shown = [pytest.approx(float(x), rel=0.25, abs=0.05 if "." in x else 1) for x in parts[1::2]]
    alike = re.finditer(NUMBER.join(map(re.escape, parts[::2])), " ".join(printed.split()))
    return any(list(map(float, each.groups())) == shown for each in alike)


def test_the_tutorial_runs_and_prints_what_it_shows(tmp_path, monkeypatch, cli, vector_files):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("WANDB_MODE", "disabled")
    page, printed, everything = (ROOT / "docs" / "tutorial.md").read_text("utf-8"), "", ""
    for language, block in re.findall(r"```(sh|text)\n(.*?)```", page, re.DOTALL):
        if language == "text":
            assert not [x for x in block.splitlines() if not is_shown(x, printed)]
            continue
        # Of all the figures, only the comparison's are needed as files.
        monkeypatch.setattr(
            Gallery, "_save", vector_files if "compare" in block else lambda *_: None
        )
        if file := re.match(r"cat > (\S+) <<'END'\n(.*)END\n", block, re.DOTALL):
            (tmp_path / file[1]).write_text(file[2])
        for line in block[file.end() if file else 0 :].replace("\\\n", "").splitlines():
            if line.startswith("seizure-lightning"):
                status, printed, errors = cli(*words_of(line))
                assert status == 0, errors
            elif "pdflatex" not in line or shutil.which("pdflatex"):
                said = subprocess.check_output(line, shell=True, stdin=subprocess.DEVNULL)
                assert b"Overfull" not in said
            everything += printed

    ward, clock, tuned = (
        sl.open_run(*tmp_path.glob(f"runs/{name}-*")).results["pooled"]
        for name in ("ward", "clock", "tuned")
    )
    assert clock["auc"] > ward["auc"]
    assert (ward["above_chance"], clock["above_chance"], clock["p_value"] < 0.05) == (
        True,
        False,
        True,
    )
    assert tuned["predicted"] > tuned["untuned"]["predicted"]
    assert tuned["fpr_per_hour"] <= 0.15
    assert "alarm 1 (false)" in everything
    assert "Add --delete to free" in printed
    made = ["alarm-1.png", "new.csv", *["table/comparison.pdf"] * bool(shutil.which("pdflatex"))]
    assert all((tmp_path / name).exists() for name in made)


def test_the_notebook_runs_and_shows_tables(tmp_path):
    notebook = nbformat.read(ROOT / "docs" / "first_study.ipynb", as_version=4)
    NotebookClient(notebook, timeout=600, resources={"metadata": {"path": tmp_path}}).execute()
    shown = [x.get("data", {}) for cell in notebook.cells for x in cell.get("outputs", ())]
    assert sum("<table" in each.get("text/html", "") for each in shown) == 4
