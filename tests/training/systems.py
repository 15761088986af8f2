"""Every model at a small size, with features that suit it."""

from seizure_lightning import training
from tests.support import SMALL_VIT

FAST = {"optimizer": "adamw", "learning_rate": 0.01}
TOWERS = {"width": 8, "depth": 1, "heads": 2, "head_size": 4, "mlp_width": 8, "dropout": 0.1} | FAST
SET = {"temporal_width": 8, "width": 8, "heads": 2} | FAST
SYSTEMS = {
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
    "ExtraTrees": ("ExtraTrees", "BandPower", {"trees": 10}),
}


def model_of(system):
    name, _, settings = SYSTEMS[system]
    return getattr(training, name)(**settings)


def overrides_of(system):
    """For the tiny experiment."""
    name, features, settings = SYSTEMS[system]
    return {"features": features, "model": {"class_path": name, "init_args": settings}}
