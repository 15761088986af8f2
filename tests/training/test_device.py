"""The path that a GPU would take, on a stand-in for one."""

import numpy as np
import pytest
import torch
from lightning import Callback
from lightning.pytorch.accelerators import CPUAccelerator
from lightning.pytorch.strategies import SingleDeviceStrategy

import seizure_lightning as sl
from seizure_lightning.data import feed
from seizure_lightning.inference.bundle import load_bundle
from seizure_lightning.training import augment, loop
from tests.support import same_weights
from tests.training.stand_in import DEVICE, StandIn
from tests.training.systems import SYSTEMS, fold_of, model_of, overrides_of

BRIEF = {"division": "Chronological", "window.length_s": 4, "window.step_s": 60, "batch_size": 8}
BRIEF |= {"window.overlap_preictal": False}
AUGMENT = [augment.TimeMask(), augment.ChannelDropout(), augment.Noise(), augment.Gain()]


@pytest.fixture
def device(monkeypatch):
    monkeypatch.setattr(SingleDeviceStrategy, "root_device", property(lambda _: DEVICE))
    monkeypatch.setattr(CPUAccelerator, "setup_device", lambda *_: None)
    loop._device.cache_clear()
    with StandIn() as stand_in:
        yield stand_in
    loop._device.cache_clear()
    torch.use_deterministic_algorithms(False)


class Watch(Callback):
    """The waits from the end of one step to the end of the next, which includes its batch."""

    def __init__(self, device, stop_in_epoch=None):
        self.device, self.stop_in_epoch, self.steps = device, stop_in_epoch, []

    def on_train_batch_end(self, trainer, module, outputs, batch, index):
        assert batch[0].device == DEVICE
        if trainer.current_epoch == self.stop_in_epoch:
            raise InterruptedError
        self.steps += [+self.device.waits] if index else []
        self.device.waits.clear()

    on_validation_batch_end = on_train_batch_end


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (lambda x: x + torch.ones(6), "two devices"),
        (lambda x: torch.ones(6)[x.long()], "two devices"),
        (lambda x: x.numpy(), "before NumPy"),
        (lambda x: x.double(), "no float64"),
        (lambda x: torch.nn.functional.adaptive_avg_pool1d(x[None], 4), "sizes that divide"),
    ],
)
def test_the_stand_in_fails_as_a_gpu_would(device, mistake, message):
    with pytest.raises((RuntimeError, TypeError), match=message):
        mistake(torch.ones(6).to(DEVICE))


def test_the_stand_in_counts_waits(device):
    x = torch.ones(6, device=DEVICE)
    assert (x.sum().item(), bool(x.any()), len(x[x > 0].cpu())) == (6, True, 6)
    assert device.waits.total() == 4


@pytest.mark.parametrize("system", [*SYSTEMS, "Plain"])
def test_a_model_fits_explains_exports_and_predicts_there(lab, device, system):
    run = lab.fit(overrides_of(system) | BRIEF | {"trainer.deterministic": True})
    assert run.results["folds_done"] == 1
    assert device.waits.total() > 0
    bundle = load_bundle(sl.export_predictor(run, "sim01", lab.folder / "out", fold=0), DEVICE.type)
    batch = next(fold_of(sl.load_experiment(run.path / "config.yaml")).windows("test").batches(8))
    assert bundle.model.device == DEVICE
    expected = run.predictions("sim01", 0).probability[:8]
    np.testing.assert_allclose(bundle.probability(batch.x), expected, atol=1e-4)


@pytest.mark.parametrize("system", [x for x in [*SYSTEMS, "Plain"] if model_of(x).trains_in_epochs])
def test_no_step_waits_and_a_resumed_training_is_identical(lab, device, monkeypatch, system):
    def train(watch):
        model, settings = model_of(system), {"max_epochs": 2, "enable_progress_bar": False}
        settings |= {"limit_train_batches": 2, "limit_val_batches": 2}
        changes = [*AUGMENT, augment.Mixup()]
        loop.train(
            model, data, settings, lab.folder / "at", [watch, sl.EventMetrics()], augment=changes
        )
        return model.state_dict()

    monkeypatch.setattr(loop, "SAVE_EVERY_S", 0)
    data, watch = (
        fold_of(lab.experiment(overrides_of(system) | BRIEF | {"batch_size": 4})),
        Watch(device),
    )
    whole = train(watch)
    assert watch.steps == [{}] * 4
    with pytest.raises(InterruptedError):
        train(Watch(device, stop_in_epoch=1))
    resumed = Watch(device)
    assert same_weights(train(resumed), whole)
    assert len(resumed.steps) == 2


@pytest.mark.parametrize(
    "model", ["Clock", {"class_path": "Ensemble", "members": ["Svm", "SetTransformer"]}]
)
def test_the_clock_and_an_ensemble_run_there(lab, device, model):
    assert lab.fit(BRIEF | {"model": model}).results["folds_done"] == 1


@pytest.mark.parametrize("features", ["Stft", "BandPower"])
@pytest.mark.parametrize("free", [0, 2**30])
def test_kept_or_sent_frames_give_the_hosts_batches(lab, device, monkeypatch, features, free):
    monkeypatch.setattr(feed, "free_bytes", lambda _: free)
    data = fold_of(lab.experiment({"features": features}))
    here, there = data.train_dataloader(), data.train_dataloader()
    there.device = DEVICE
    for expected, found in zip(here, there, strict=True):
        assert found.x.device == DEVICE
        assert all(a.equal(b.cpu()) for a, b in zip(expected[:3], found[:3], strict=True))
    assert bool(there._resident) == bool(free)
