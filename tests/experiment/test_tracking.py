import json
import struct

import pytest
import wandb
from wandb.proto.wandb_internal_pb2 import Record

import seizure_lightning as sl
from seizure_lightning.tracking.workspace import build_workspace
from tests.support import Lab

_BLOCK, _HEADER = 32768, 7


def records(path):
    """The messages of a .wandb file, which is a LevelDB log after a header of 7 bytes."""
    data, at, message = path.read_bytes(), _HEADER, b""
    while at + _HEADER <= len(data):
        if _BLOCK - at % _BLOCK < _HEADER:
            at += _BLOCK - at % _BLOCK
            continue
        _, length, kind = struct.unpack_from("<IHB", data, at)
        message += data[at + _HEADER : at + _HEADER + length]
        at += _HEADER + length
        if kind in (1, 4):  # whole, or the last piece
            yield Record.FromString(message)
            message = b""


def logged(run):
    found = []
    for path in sorted(run.path.glob("wandb/offline-run-*/*.wandb")):
        each = {"config": {}, "keys": set()}
        for record in records(path):
            if record.HasField("run"):
                each |= {"group": record.run.run_group, "type": record.run.job_type}
                each["tags"] = list(record.run.tags)
            for item in (*record.run.config.update, *record.config.update):
                each["config"][item.key] = json.loads(item.value_json)
            each["keys"] |= {item.key or item.nested_key[0] for item in record.history.item}
        found.append(each)
    return found


@pytest.fixture(scope="module")
def swept(tmp_path_factory, cache):
    lab = Lab(tmp_path_factory.mktemp("wandb"), cache)
    space = {"window.length_s": [8], "alarm.k": {"low": 1, "high": 5}}
    sweep = sl.load_sweep(lab.sweep_file(space, trials=3), {"experiment.tracking.mode": None})
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("WANDB_DATA_DIR", str(lab.folder / "staging"))
        yield sl.run_sweep(sweep)
        wandb.teardown()


def test_a_run_for_each_fold_and_study_and_a_summary_all_offline_and_grouped(swept):
    runs = logged(swept)
    assert sorted(each["type"] for each in runs) == ["fold"] * 3 + ["study"] * 3 + ["summary"]
    assert {each["group"] for each in runs} == {swept.path.name}
    assert all(each["tags"] == ["simulated"] for each in runs)
    config = next(each["config"] for each in runs if each["type"] == "fold")
    expected = {"model": "B2ViT", "dataset": "Simulated", "division": "Even", "patient": "sim01"}
    assert (expected | {"window/length_s": 8}).items() <= config.items()
    assert str(swept.path.parent) not in json.dumps(config)
    assert sum(x.stat().st_size for x in swept.path.glob("wandb/offline-*/files/**/*")) < 200_000


def test_every_name_in_the_workspace_is_really_logged(swept):
    runs = logged(swept)
    keys = {key for each in runs for key in each["keys"]}
    config = {key for each in runs for key in each["config"]}
    named = 0
    for section in build_workspace([swept], "lab", "project").sections:
        for panel in section.panels:
            fields = ("metrics", "x", "y", "groupby", "table_name", "columns")
            values = [getattr(panel, field, None) or [] for field in fields]
            for value in (
                x for each in values for x in (each if isinstance(each, list) else [each])
            ):
                metric = getattr(value, "metric", value)
                assert getattr(metric, "name", metric) in (
                    config if type(metric).__name__ == "Config" else keys
                )
                named += 1
    assert named > 35


def test_the_workspace_validates_offline_and_saving_needs_a_login(
    swept, cli, tmp_path, monkeypatch
):
    words = ["compare", swept.path, "--out", tmp_path, "--wandb"]
    workspace = cli.json(*words, "--dry-run")["workspace"]
    assert not workspace["saved"]
    assert {"Model against model", "Division against division", "Sweeps"} <= set(
        workspace["sections"]
    )
    assert "--entity" in cli.error(*words)


def test_wandb_failing_midway_costs_no_result(lab, run, monkeypatch, caplog):
    class Failing:
        def __getattr__(self, name):
            raise wandb.errors.CommError("gone")

    monkeypatch.setattr(wandb, "init", lambda **_: Failing())
    assert lab.fit({"tracking.mode": "offline"}).results == run.results
    assert "W&B failed" in caplog.text


def test_wandb_mode_is_honoured_and_online_without_a_key_never_prompts(lab, monkeypatch):
    monkeypatch.setenv("WANDB_MODE", "online")
    monkeypatch.setenv("NETRC", str(lab.folder / "none"))
    monkeypatch.delenv("WANDB_API_KEY", raising=False)
    monkeypatch.setattr(wandb, "init", None)
    with pytest.raises(sl.UserError, match="wandb login"):
        lab.fit({"tracking.mode": None})
