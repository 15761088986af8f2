"""The saved workspaces, read as W&B would read them against the runs that it was sent."""

import copy
import json
import random
import shutil

import seizure_lightning as sl
from seizure_lightning.tracking.entries import Entries
from seizure_lightning.tracking.workspace import build_fold_workspace, save_workspace
from seizure_lightning.wording.display import CONTROLS
from tests.support import ROOT

PATIENTS = [f"chb.{number:02}" for number in range(1, 25)]
SCORES = ("auc", *CONTROLS, "sensitivity", "fpr_per_hour", "forecast_skill")


def experiment(run, folder, number):
    """A run of 24 patients with made-up scores, all different. It has no folds' folders."""
    rng = random.Random(number)
    shutil.copytree(run.path, folder, ignore=shutil.ignore_patterns("stages"))
    results = copy.deepcopy(run.results) | {"run": folder.name, "verdict": f"Verdict {number}."}
    (patient,) = results["patients"]
    results["patients"] = [patient | {"id": name, "folds": []} for name in PATIENTS]
    for row in (*results["patients"], results["mean"], results["pooled"]):
        row |= {key: rng.random() for key in SCORES}
    budget = {"fpr_budget_per_hour": 0.15, "sensitivity": rng.random(), "fpr_per_hour": 0.2}
    results["pooled"]["budgets"] = [budget]
    (folder / "results.json").write_text(json.dumps(results))
    return results


def selected(server, spec):
    """The runs that pass the workspace's filters, up to its limit."""
    (runset,) = spec["section"]["runSets"]

    def passes(run, rule):
        if "filters" in rule:
            return all(passes(run, each) for each in rule["filters"])
        section, name = rule["key"]["section"], rule["key"]["name"]
        own = run.fields.get({"group": "groupName"}.get(name, name))
        value = run.config.get(name.removesuffix(".value")) if section == "config" else own
        return value in rule["value"] if rule["op"] == "IN" else value == rule["value"]

    found = [run for run in server.runs.values() if passes(run, runset["filters"])]
    return found[: spec["section"]["settings"]["maxRuns"]]


def bars(runs, panel):
    config = panel["config"]
    assert not config.get("aggregate")
    found = [
        ((run.fields["groupName"], key), run.summary[key])
        for run in runs[: config["limit"]]
        for key in config["metrics"]
    ]
    return dict(found[: config["barLimit"]])


def test_the_panels_equal_results_json_for_24_patients_and_ten_experiments(
    server, run, cli, tmp_path
):
    results = {f"same-{k}": experiment(run, tmp_path / f"same-{k}", k) for k in range(10)}
    folders = [tmp_path / name for name in results]
    cli.json("sync", *folders, shutil.copytree(run.path, tmp_path / "not compared"))
    saved = save_workspace(list(map(sl.open_run, folders)), "lab", None, dry_run=False)
    assert (saved["saved"], saved["unsent"]) == (True, [])
    (spec,) = [json.loads(view["spec"]) for view in server.views.values()]
    runs = selected(server, spec)
    assert sorted(each.fields["groupName"] for each in runs) == sorted(results)
    sections = spec["section"]["panelBankConfig"]["sections"]
    panels = [x for section in sections for x in section["panels"] if x["viewType"] == "Bar Chart"]
    shown = {key: value for panel in panels for key, value in bars(runs, panel).items()}
    for name, own in results.items():
        values = {key: value for (group, key), value in shown.items() if group == name}
        for key in SCORES:
            by_patient = [
                x for k, x in values.items() if k.startswith("pat") and k.endswith(f"/{key}")
            ]
            assert by_patient == [patient[key] for patient in own["patients"]]
            over = "pooled" if key == "forecast_skill" else "mean"
            assert values[f"{over}/{key}"] == own[over][key]
        assert values["budgets/0_15/sensitivity"] == own["pooled"]["budgets"][0]["sensitivity"]
    for each in runs:
        own = results[each.fields["groupName"]]
        assert each.table("tables/verdict")[0]["verdict"] == own["verdict"]
        assert [row["auc"] for row in each.table("tables/patients")][:24] == [
            patient["auc"] for patient in own["patients"]
        ]
    verdict, clock, _, budget = map(json.dumps, sections[0]["panels"][:4])
    assert "tables/verdict" in verdict
    assert "mean/clock_auc" in clock
    assert "budgets/0_15/sensitivity" in budget


def test_compare_saves_both_workspaces_and_names_what_was_not_sent(server, run, cli, tmp_path):
    status, out, err = cli(
        "compare", run.path, "--out", tmp_path, "--wandb", "--entity=lab", "--json"
    )
    assert status == 0, err
    saved = json.loads(out)["workspace"]
    assert all(saved[key].startswith(server.url) for key in ("url", "folds_url"))
    assert f"sync {run.path} --entity lab" in err
    limits = [
        json.loads(x["spec"])["section"]["settings"]["maxRuns"] for x in server.views.values()
    ]
    assert limits == [1, 3]


def test_a_dry_run_of_a_released_sweep_names_only_what_is_logged(server, cli, tmp_path):
    run = sl.open_run(shutil.copytree(ROOT / "tests/stored/format-1/run", tmp_path / "run"))
    words = ["compare", run.path, "--out", tmp_path / "out", "--wandb"]
    workspace = cli.json(*words, "--dry-run")["workspace"]
    assert not workspace["saved"]
    assert {"Model against model", "Division against division", "Sweeps"} <= {
        *workspace["sections"]
    }
    assert "--entity" in cli.error(*words)
    assert not server.requests
    _, fold, study = Entries(run).finished()
    choices, trials, table = build_fold_workspace([run], "lab", "project").sections[-1].panels
    assert {column.metric.name for column in choices.columns} <= {*fold.config, *fold.summary}
    assert {trials.x, *trials.y} <= study.history[0].keys()
    assert table.table_name in study.tables
