import base64
import csv
import json
import re
import shutil
from xml.etree import ElementTree

import pytest

import seizure_lightning as sl
from seizure_lightning.reporting.report import write_report
from tests.training.systems import overrides_of

HOSTILE = "=1+1 <b>&$x_$ \\input{a}|"


def figures(page):
    encoded = re.findall(r'src="data:image/svg\+xml;base64,([^"]+)"', page)
    return [ElementTree.fromstring(base64.b64decode(each)) for each in encoded]


def test_the_report_leads_with_the_answer_keeps_every_alarm_and_needs_no_network(run):
    page = write_report(run).read_text()
    assert page.index("SIMULATED EEG") < page.index("3 of 3 seizures") < page.index("<h2>")
    for fold in run.results["patients"][0]["folds"]:
        assert all(f"{alarm_s:.1f}" in page for alarm_s in fold["alarms_s"])
    assert "An alarm fired when 4 of the last 5 windows" in page
    assert all(page.index(x) < page.index("<h2>") for x in ("a day", "at night", "in warning"))
    drawn = ["".join(figure.itertext()) for figure in figures(page)]
    assert any("time of day" in text and "08:00" in text for text in drawn)
    assert not any("2000-" in text for text in (page, *drawn))
    assert not re.search(r'(src|href)="(?!data:)|<script|@import', page)


def test_a_sweeps_report_shows_its_trials_and_the_untuned_scores(lab):
    space = {"model.enhancement_nodes": [1, 20], "alarm.threshold": {"low": 0.1, "high": 0.9}}
    path = lab.sweep_file(space, trials=6, **{"experiment.division": "Chronological"})
    page = (sl.run_sweep(path).path / "report.html").read_text()
    assert "Untuned, on the same test data" in page
    assert any("Enhancement nodes" in "".join(figure.itertext()) for figure in figures(page))


def test_names_stay_text_in_every_output(lab, run):
    folder, own = lab.own_recordings()
    folder.rename(folder.with_name(HOSTILE))
    odd = sl.run_experiment(lab.experiment(own | {"name": f"../{HOSTILE}"} | overrides_of("Gtn")))
    assert odd.path.parent == lab.out
    out = lab.folder / "comparison"
    sl.compare_runs([odd, run], out)
    card = sl.export_predictor(odd, HOSTILE, lab.folder / "predictor", fold=0) / "MODEL_CARD.md"
    for path in (odd.path / "report.html", out / "index.html", out / "auc.md", card):
        assert "<b>&" not in path.read_text()
        assert "=1+1 &lt;b&gt;&amp;" in path.read_text()
    assert any(HOSTILE in "".join(x.itertext()) for x in figures((out / "index.html").read_text()))
    assert r"\&\$x\_\$ \textbackslash{}input\{a\}" in (out / "auc.tex").read_text()
    for path in (odd.path / "results.csv", out / "auc.csv"):
        assert list(csv.reader(path.read_text().splitlines()))[1][0] == f"'{HOSTILE}"


def test_compare_tabulates_tests_and_says_what_differs(lab, cli):
    cohort = {"source.n_patients": 2} | overrides_of("LogisticRegression")
    runs = [
        lab.fit(cohort),
        lab.fit(cohort | {"division": "Chronological", "protocol.sph_min": 0.5}),
    ]
    found = cli.json("compare", *(each.path for each in runs), "--out", lab.folder / "out")
    assert [next(iter(row.values())) for row in found["tables"]["auc"]] == [
        "sim01",
        "sim02",
        "Mean",
        "Pooled",
    ]
    difference = runs[0].results["mean"]["auc"] - runs[1].results["mean"]["auc"]
    assert found["tables"]["paired"][0]["Mean A - B"] == pytest.approx(difference)
    assert [row["Division"] for row in found["tables"]["divisions"]] == ["Even", "Chronological"]
    assert all(
        f"differ in {key}" in " ".join(found["warnings"])
        for key in ("protocol.sph_min", "division")
    )
    assert "published" not in found["tables"]
    assert "not a run" in cli.error("compare", lab.out)


def test_published_figures_appear_marked_for_the_papers_patients(run, tmp_path):
    copy = sl.open_run(shutil.copytree(run.path, tmp_path / "run"))
    results = copy.results | {"simulated": False}
    results["patients"][0]["id"] = "Dog_2"
    (copy.path / "results.json").write_text(json.dumps(results))
    tables = sl.compare_runs([copy], tmp_path / "out")["tables"]
    assert tables["auc"][0]["B2-ViT, published (Shi and Liu 2024)"] == 0.898
    assert {row["Dataset"] for row in tables["published"]} == {"Kaggle"}
