"""Every model that `models` exports, with features that suit it."""

from seizure_lightning import models, plan_experiment
from tests.support import SMALL_VIT

FAST = {"optimizer": "adamw", "learning_rate": 0.01}
TOWERS = {"width": 8, "depth": 1, "heads": 2, "head_size": 4, "mlp_width": 8, "dropout": 0.1} | FAST
SET = {"temporal_width": 8, "width": 8, "heads": 2} | FAST
SMALL = {
    "ViT": ("ViT", "Stft", SMALL_VIT | {"embedding": "flat"}),
    "BViT": ("BViT", "Stft", SMALL_VIT),
    "B2ViT": ("B2ViT", "Stft", SMALL_VIT | {"feature_groups": 2}),
    "SetTransformer": ("SetTransformer", "BandPower", SET),
    "Lstm": ("SetTransformer", "BandPower", SET | {"temporal": "lstm"}),
    "Depthwise": ("SetTransformer", "Stft", SET | {"temporal": "depthwise", "filters": 2}),
    "AttentionGru": ("AttentionGru", "Stft", {"filters": 2, "width": 8} | FAST),
    "ThreeTower": ("ThreeTower", "Stft", TOWERS),
    "Gtn": ("Gtn", "Stft", TOWERS),
    "TruongCnn": ("TruongCnn", "Stft", {"hidden": 16, "dropout": 0.1, "learning_rate": 0.003}),
    "DcnnBiLstm": ("DcnnBiLstm", "Raw", {"filters": 4, "hidden": 4} | FAST),
    "AdderNet": ("AdderNet", "Raw", {"filters": 4, "projection_width": 8} | FAST),
    "ProtoPNet": ("ProtoPNet", "Stft", {"width": 8, "per_class": 2, "project_every": 2} | FAST),
    "Svm": ("Svm", "Stft", {}),
    "LogisticRegression": ("LogisticRegression", "BandPower", {}),
    "Sklearn": ("Sklearn", "BandPower", {"classifier": "sklearn.svm.LinearSVC"}),
    "ExtraTrees": ("ExtraTrees", "BandPower", {"trees": 10}),
}
"""Sizes that keep the tests quick. A model that is not named here is tested at its defaults."""
FEATURES = {"features": "BandPower", "spectrogram": "Stft", "waveform": "Raw"}
NOT_LEARNERS = {"Custom", "Ensemble", "Clock", "Elsewhere"}
"""They wrap other models or read no signal, and have tests of their own."""
SYSTEMS = {
    name: (name, FEATURES[min(getattr(models, name).accepts)], {})
    for name in models.__all__
    if name not in NOT_LEARNERS
} | SMALL
WRAPPED = {"Plain": ("Custom", "Stft", {"module": "tests.training.plain_module.Plain"})}
"""A user's own LightningModule, which trains by another path."""


def model_of(system):
    name, _, settings = (SYSTEMS | WRAPPED)[system]
    return getattr(models, name)(**settings)


def overrides_of(system):
    """For the tiny experiment."""
    name, features, settings = (SYSTEMS | WRAPPED)[system]
    return {"features": features, "model": {"class_path": name, "init_args": settings}}


def fold_of(experiment, fold=0, patient=0):
    return experiment.datamodule(plan_experiment(experiment)[patient], fold)
