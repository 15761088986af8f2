"""A backbone that is trained on the other people, and the trainings that start from it."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path

import torch

from seizure_lightning.data.datamodule import SeizureDataModule
from seizure_lightning.data.shape import InputShape
from seizure_lightning.errors import FoldError, listing
from seizure_lightning.experiment import released
from seizure_lightning.experiment.fold_data import FoldData
from seizure_lightning.experiment.stages import Monitoring, TrainedModel
from seizure_lightning.experiment.training_setup import TrainingSetup
from seizure_lightning.features.cache import Entry, FrameCache
from seizure_lightning.files.identity import digest
from seizure_lightning.runs.store import StageStore
from seizure_lightning.training.predictor import Predictor


@dataclass(frozen=True)
class FineTunedModel(TrainedModel):
    """Starts from the weights of `pretrained`."""

    pretrained: TrainedModel
    lent_channels: dict[str, tuple[str, ...]]

    @classmethod
    def of(cls, data: FoldData, setup: TrainingSetup, monitoring: Monitoring) -> "FineTunedModel":
        """The pretraining is stored for the person, and so shared by their folds and cases."""
        lent, person = _lent_channels(data, setup), data.plan.patient.person or data.plan.id
        first, *rest = lenders = [x for x in data.plan.lenders if x.id in lent]
        fold = replace(first.folds[0], others={other.id: other.folds[0] for other in rest})
        plan = replace(
            first,
            folds=(fold,),
            others={other.id: other for other in rest},
            files_key=digest([other.files_key for other in lenders], lent),
        )
        folder = data.store.run.patient_folder(person) / "pretrained"
        store = data.store.remember("pretrained", lambda: StageStore(folder))
        pooled = _Pooled(data.windowing, plan, 0, store, lent[first.id], lent)
        shared = replace(
            monitoring, logs=folder / "logs", label=f"{person} pretraining", callbacks=()
        )
        return cls(data, setup, monitoring, TrainedModel(pooled, setup.pretraining(), shared), lent)

    def released_key(self) -> str:
        return released.model_key(self.data, self.setup, self.pretrained.released_key())

    def notes(self) -> list[str]:
        own, notes = self.data.module.channels, super().notes()
        for other in self.data.plan.lenders:
            lent = self.lent_channels.get(other.id)
            if lent is None:
                lacking = listing(name for name in own if name not in other.patient.channels)
                notes.append(f"Pretraining leaves out {other.id}, who lacks {lacking}.")
            elif spare := [name for name in other.patient.channels if name not in lent]:
                notes.append(f"Pretraining leaves out {listing(spare, 99)} of {other.id}.")
        return notes

    def _untrained(self) -> Predictor:
        model = super()._untrained()
        model.init_from = str(self.pretrained.checkpoint())  # no path enters the stored settings
        return model


def _lent_channels(data: FoldData, setup: TrainingSetup) -> dict[str, tuple[str, ...]]:
    """The patient's channels in each lender; as many others for a model without an order."""
    own, lenders = data.module.channels, data.plan.lenders
    lent = {other.id: own for other in lenders if set(own) <= set(other.patient.channels)}
    if len(lent) < len(lenders) and _ignores_order(setup, data.module.shape):
        enough = [other for other in lenders if len(other.patient.channels) >= len(own)]
        lent = {x.id: lent.get(x.id, x.patient.channels[: len(own)]) for x in enough}
    if not lent:
        raise FoldError(
            f"nobody else has the channels of {data.plan.id} to pretrain on. Set "
            "source.channels to those that they share, or choose a model that does not "
            "depend on the order of channels, such as SetTransformer."
        )
    return lent


def _ignores_order(setup: TrainingSetup, shape: InputShape) -> bool:
    with torch.random.fork_rng(devices=[]), torch.no_grad():
        torch.default_generator.manual_seed(0)
        model = TrainingSetup.made(setup.model)
        model.build(shape)
        x = torch.randn(4, *shape[:3]) + torch.randn(4, shape.n_channels, 1, shape.n_bins)
        logits, rolled = model.eval()(x), model(x.roll(1, dims=1))
    return bool((logits - rolled).abs().max() <= 1e-4 * logits.std(dim=0).max())


@dataclass(frozen=True)
class _Pooled(FoldData):
    lent_channels: dict[str, tuple[str, ...]] = field(default_factory=dict)

    @cached_property
    def module(self) -> SeizureDataModule:
        windowing, plan = self.windowing, self.plan
        module = windowing.datamodule(plan, 0, self.channels, _OwnChannels)
        assert isinstance(module, _OwnChannels)
        module.own_baselines, module.caches = True, {}
        for other in (plan, *plan.others.values()):
            features, channels = windowing.features_of(other), self.lent_channels[other.id]
            cache = FrameCache(windowing.cache, windowing.source, features, channels)
            module.caches |= {x.path: cache for x in other.patient.recordings}
        return module


class _OwnChannels(SeizureDataModule):
    """Each person's frames come from that person's channels."""

    caches: dict[Path, FrameCache]

    @cached_property
    def _entries(self) -> list[Entry]:
        return [self.caches[each.path].entry(each) for each in self._used]
