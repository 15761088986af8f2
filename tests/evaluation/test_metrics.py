import json
import os
import subprocess
import sys
from math import nan
from pathlib import Path

import lightning
import numpy as np
import pytest
import torch
from hypothesis import given, settings
from hypothesis import strategies as st
from torch.utils.data import DataLoader, TensorDataset
from torchmetrics import MetricCollection

from seizure_lightning import AlarmRule, EventMetrics, Protocol, UserError, score_predictions
from seizure_lightning.metrics import EventSensitivity, FalseAlarmRate, TimeInWarning
from seizure_lightning.training.trainer import quiet_lightning
from tests.support import ROOT

KINDS = (EventSensitivity, FalseAlarmRate, TimeInWarning)
PROTOCOL = Protocol(interictal_gap_min=60)
QUIET = {"logger": False, "enable_progress_bar": False, "enable_checkpointing": False}


def stream(seed, step_s=30.0, origin_s=0.0, count=1501):
    """Windows with gaps, and three seizures."""
    rng = np.random.default_rng(seed)
    start_s = origin_s + np.cumsum(step_s + 900 * (rng.random(count) < 0.005))
    onsets_s = rng.uniform(start_s[0], start_s[-1], 3)
    return rng.beta(2, 3, count), start_s, start_s + 30, [(at, at + 60) for at in onsets_s]


def expected(probability, start_s, end_s, seizures, **options):
    found = score_predictions(start_s, end_s, probability, seizures, protocol=PROTOCOL, **options)
    values = [nan if found[kind.key] is None else found[kind.key] for kind in KINDS]
    return pytest.approx(values, nan_ok=True)


def collection(seizures, **options):
    return MetricCollection({kind.key: kind(seizures, PROTOCOL, **options) for kind in KINDS})


def computed(metrics):
    found = metrics.compute()
    return [float(found[kind.key]) for kind in KINDS]


@settings(max_examples=30)
@given(
    seed=st.integers(0, 10**6),
    step_s=st.sampled_from([7.3, 30.0, 75.0]),
    origin_s=st.sampled_from([0.0, 1.7e9]),
    k=st.integers(1, 5),
    scoring=st.sampled_from(["labelled", "continuous"]),
    batches=st.integers(1, 6),
    as_call=st.booleans(),
)
def test_shuffled_batches_give_the_scorers_figures(
    seed, step_s, origin_s, k, scoring, batches, as_call
):
    *columns, seizures = stream(seed, step_s, origin_s)
    options = {"alarm": AlarmRule(k=k), "scoring": scoring}
    metrics = collection(seizures, **options)
    metrics.update(*stream(seed + 1)[:3])
    metrics.reset()
    for index in np.array_split(np.random.default_rng(seed).permutation(1501), batches):
        (metrics if as_call else metrics.update)(*(torch.from_numpy(x[index]) for x in columns))
        metrics.to(torch.float16).float()
    assert computed(metrics) == expected(*columns, seizures, **options)


@pytest.mark.parametrize(
    ("batch", "words"),
    [
        ((torch.rand(2, 2), [0, 30], [30, 60]), r"shapes are \(2, 2\)"),
        (([nan, 0.5], [0, 30], [30, 60]), "NaN"),
        (([2.0, 0.5], [0, 30], [30, 60]), "outside 0 to 1"),
        (([0.1, 0.9], [0, 0], [30, 30]), "for one patient"),
    ],
)
def test_bad_batches_are_refused(batch, words):
    with pytest.raises(UserError, match=words):
        FalseAlarmRate([(5000, 5060)])(*batch)


def test_seizures_on_another_clock_are_warned_of_once(caplog):
    metric = FalseAlarmRate([(1.6e9, 1.6e9 + 60)])
    for _ in range(2):
        metric(*stream(0)[:3])
        metric.compute()
    assert caplog.text.count("ANOTHER CLOCK") == 1


class Echo(lightning.LightningModule):
    """Answers with its input, and logs the three metrics."""

    def __init__(self, seizures):
        super().__init__()
        self.events = collection(seizures)

    def validation_step(self, batch):
        if isinstance(batch, dict):
            batch = [batch[key] for key in ("x", "y", "start_s", "end_s")]
        self.events.update(batch[0], *batch[2:])
        self.log_dict(self.events)
        return batch[0]

    test_step = validation_step


@quiet_lightning()
def validated(as_dict=False, **trainer):
    """What a Trainer logs of the stream with seed 1, from the metrics and from the callback."""
    probability, start_s, end_s, seizures = stream(1)
    data = TensorDataset(*map(torch.from_numpy, (probability, 0 * start_s, start_s, end_s)))
    if as_dict:
        data = [dict(zip(("x", "y", "start_s", "end_s"), row, strict=True)) for row in data]
    callback = EventMetrics(seizures=seizures, protocol=PROTOCOL)
    trainer = lightning.Trainer(accelerator="cpu", callbacks=[callback], **QUIET, **trainer)
    return trainer.validate(Echo(seizures), DataLoader(data, 256), verbose=False)[0]


def check_logged(logged):
    for prefix in ("", "val/"):
        assert [logged[prefix + kind.key] for kind in KINDS] == expected(*stream(1))
    assert min(logged[kind.key] for kind in KINDS) > 0


@pytest.mark.parametrize("as_dict", [False, True])
def test_self_log_and_the_callback_work_on_a_users_own_data(as_dict):
    logged = validated(as_dict)
    check_logged(logged)
    probability, start_s, end_s, seizures = stream(1)
    found = score_predictions(start_s, end_s, probability, seizures, protocol=PROTOCOL)
    for key in ("auc", "accuracy", "specificity", "precision", "f1"):
        assert logged[f"val/{key}"] == pytest.approx(found[key], abs=1e-6)


@quiet_lightning()
def test_batches_without_times_are_refused():
    class Blind(lightning.LightningModule):
        def validation_step(self, batch):
            return batch[0]

    trainer = lightning.Trainer(callbacks=[EventMetrics(seizures=[])], **QUIET)
    with pytest.raises(UserError, match="start_s and end_s"):
        trainer.validate(Blind(), DataLoader(TensorDataset(torch.rand(4), torch.ones(4)), 2))


def test_two_processes_give_the_figures_of_one(tmp_path):
    """The sampler repeats one of the 1,501 windows, and then one process sees no batch at all."""
    loopback = {"GLOO_SOCKET_IFNAME": "lo0" if sys.platform == "darwin" else "lo"}
    workers = [
        subprocess.Popen(
            [sys.executable, "-m", __name__, str(tmp_path)],
            cwd=ROOT,
            env=os.environ | loopback | {"LOCAL_RANK": str(rank)},
        )
        for rank in range(2)
    ]
    try:
        assert [worker.wait(300) for worker in workers] == [0, 0]
    finally:
        for worker in workers:
            worker.kill()
    for rank in range(2):
        logged, alone = json.loads((tmp_path / f"{rank}.json").read_text())
        check_logged(logged)
        assert alone == expected(*stream(1))


def one_of_two_processes(folder, rank):
    torch.distributed.init_process_group("gloo", f"file://{folder}/group", rank=rank, world_size=2)
    logged = validated(devices=2, strategy="ddp")
    *columns, seizures = stream(1)
    metrics = collection(seizures)
    if rank:
        metrics.update(*columns)
    Path(folder, f"{rank}.json").write_text(json.dumps([logged, computed(metrics)]))
    torch.distributed.destroy_process_group()


if __name__ == "__main__":
    one_of_two_processes(sys.argv[1], int(os.environ["LOCAL_RANK"]))
