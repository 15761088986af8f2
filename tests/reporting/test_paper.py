"""Tables, figures and methods that can go into a paper as they are."""

import json
import re
import shutil
import subprocess

import numpy as np
import pytest
from scipy import stats

import seizure_lightning as sl
from seizure_lightning.files.dotted import flattened
from seizure_lightning.reporting.latex import latex_table
from seizure_lightning.reporting.methods import methods
from seizure_lightning.reporting.prose import settings_rows
from seizure_lightning.reporting.report import write_report
from seizure_lightning.reporting.sweep_figures import history_figure
from seizure_lightning.reporting.tables import Grid, Table
from seizure_lightning.reporting.used_settings import used_settings

needs_latex = pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not installed")
NAMES = [
    "set_transformer_chbmit_independent SetTransformer SeizureIndependent 3fa2 (simulated, leaky)",
    "W" * 70,
    'a&b_c 100% #1 $x^2$ ~{y} \\input{z} <|> [*] "q" -- `',
    "Müller Ångström Łódź ǿ β-Ж 患者一号 µV ±",
    "[x]",
    "*",
    "7" * 60,
]


def compiled(folder, name):
    """The warnings of pdflatex that mean that something is off the page."""
    words = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", name]
    log = subprocess.run(words, cwd=folder, capture_output=True, errors="replace")
    assert log.returncode == 0, log.stdout[-1500:]
    return re.findall(r"Overfull.*|Float too large.*|multiply.defined.*", log.stdout)


@needs_latex
def test_any_table_fits_a_default_article_with_booktabs_alone(tmp_path):
    rng, cells = np.random.default_rng(0), ["100.0% (111/111)\n[100.0, 100.0]", "-0.123", "n/a"]
    tables = []
    for index, (rows, columns) in enumerate([(3, 30), (150, 4), (7, 7), (60, 12)]):
        header = ["Patient", "Seizures", *rng.choice(NAMES, columns)]
        body = [[rng.choice(NAMES), "4 to 11", *rng.choice(cells, columns)] for _ in range(rows)]
        grids = [Grid(header, body, 2, 2), Grid(["Run", "Model"], [[x, x] for x in NAMES])]
        tables.append(latex_table(Table(f"t{index}", "Title", "Note.", [], grids), NAMES * index))
    opening = r"\documentclass{article}\usepackage{booktabs}\begin{document}"
    (tmp_path / "a.tex").write_text("\\clearpage\n".join([opening, *tables, r"\end{document}"]))
    assert compiled(tmp_path, "a.tex") == []
    assert tables[1].count("4 to 11") % 150 == 0


def test_a_comparison_has_a_clinicians_figures_and_makes_a_pdf(run, tmp_path, with_pdfs):
    (row,) = sl.compare_runs([run], tmp_path)["tables"]["summary"]
    pooled, summary = run.results["pooled"], (tmp_path / "summary.tex").read_text()
    assert row["False alarms a day"] == 24 * pooled["fpr_per_hour"]
    assert row["Time in warning"] == pooled["time_in_warning"]
    assert all(text in summary for text in ("3/3", "29.2, 100.0", r"\label{tab:summary}"))
    assert f"area {pooled['auc_pooled']:.3f}" in (tmp_path / "curves.svg").read_text()
    assert "Simulated data" in (tmp_path / "patients.svg").read_text()
    if shutil.which("pdflatex"):
        assert compiled(tmp_path, "comparison.tex") == []


def test_a_mean_auc_has_students_interval_over_patients(lab, run, tmp_path):
    weak = {"source.n_patients": 3, "source.strength": 1, "model": "LogisticRegression"}
    cohort = lab.fit(weak | {"name": "cohort"})
    aucs = [patient["auc"] for patient in cohort.results["patients"]]
    low, high = np.clip(stats.ttest_1samp(aucs, 0).confidence_interval(), 0, 1)
    rows = {x["Patients"]: x for x in sl.compare_runs([cohort, run], tmp_path)["tables"]["summary"]}
    assert (rows[3]["AUC, low"], rows[3]["AUC, high"]) == pytest.approx((low, high))
    assert 0 < low < np.mean(aucs)
    assert rows[1]["AUC, low"] is None
    for name in ("summary.tex", "auc.tex"):
        assert f"{low:.3f}, {high:.3f}" in (tmp_path / name).read_text()


def test_each_figure_of_a_report_is_a_pdf_of_a_columns_width(run, tmp_path, with_pdfs):
    copy = sl.open_run(shutil.copytree(run.path, tmp_path / "run"))
    page = write_report(copy).read_text()
    paths = [copy.path / name for name in re.findall(r"<figcaption>(.*?)</figcaption>", page)]
    assert len(paths) == page.count("<img") > 8
    for pdf in (path.read_bytes() for path in paths):
        assert b"/FontFile2" in pdf
        assert b"/Type3" not in pdf
        assert float(re.search(rb"/MediaBox \[ 0 0 ([\d.]+)", pdf)[1]) < 3.5 * 72
    written = paths[0].stat().st_mtime_ns
    stale, mine = shutil.copy(paths[0], paths[0].with_stem("gone")), paths[0].with_stem("mine")
    mine.write_bytes(b"%PDF")
    write_report(copy)
    assert (paths[0].stat().st_mtime_ns, stale.exists(), mine.exists()) == (written, False, True)


def told(run, *winners):
    results = json.loads(json.dumps(run.results))
    results["sweep"] = {"mode": "nested", "space": winners[0], "trials": 4, "sampler": "tpe"}
    results["sweep"] |= {"objective": "auc", "fpr_budget_per_hour": 0.15}
    for fold, tuned in zip(results["patients"][0]["folds"], winners, strict=True):
        fold["tuned"] = tuned
    settings, used = flattened(run.settings), used_settings(run.settings, results)
    return " ".join(methods(settings, results, used)), dict(settings_rows(settings, used))


def test_the_methods_of_a_tuned_run_give_the_settings_that_were_tested(run):
    text, rows = told(run, *({"alarm.n": 20, "alarm.k": k} for k in (8, 16, 16)))
    assert "when 8 to 16 of the last 20 windows" in text
    assert "alarm.k was 16 (2 folds) and 8 (1 fold)" in text
    assert "k: 16 (2 folds) and 8 (1 fold); n: 20;" in rows["alarm"]
    text, rows = told(run, *({"model": name} for name in ("Svm", "Svm", "ExtraTrees")))
    assert "In 2 of 3 folds, we fitted a support vector machine" in text
    assert "In 1 of 3 folds, we fitted extremely randomised trees" in text
    assert "B2" not in text + rows["model"]


def test_many_studies_make_one_line():
    values = [[0.1, 0.5, 0.2], [0.3, 0.2, 0.9], [0.2, 0.6, 0.7]]
    studies = [[{"trial": k, "scores": {"objective": x}} for k, x in enumerate(y)] for y in values]
    (line,) = history_figure(studies).axes[0].lines
    assert line.get_ydata().tolist() == [0.2, 0.5, 0.7]
