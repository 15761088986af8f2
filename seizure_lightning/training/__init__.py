"""DataModules, LightningModules and the event-metrics callback."""

from seizure_lightning.training.baselines import AdderNet, DcnnBiLstm, TruongCnn
from seizure_lightning.training.classical import ExtraTrees, LogisticRegression, Svm
from seizure_lightning.training.custom import Custom
from seizure_lightning.training.datamodule import SeizureDataModule
from seizure_lightning.training.metrics import EventMetrics
from seizure_lightning.training.predictor import Predictor
from seizure_lightning.training.protopnet import ProtoPNet
from seizure_lightning.training.set_transformer import AttentionGru, SetTransformer
from seizure_lightning.training.towers import Gtn, ThreeTower
from seizure_lightning.training.vit import B2ViT, BViT, ViT
from seizure_lightning.training.windows import Batch, InputShape

__all__ = [
    "AdderNet",
    "AttentionGru",
    "B2ViT",
    "BViT",
    "Batch",
    "Custom",
    "DcnnBiLstm",
    "EventMetrics",
    "ExtraTrees",
    "Gtn",
    "InputShape",
    "LogisticRegression",
    "Predictor",
    "ProtoPNet",
    "SeizureDataModule",
    "SetTransformer",
    "Svm",
    "ThreeTower",
    "TruongCnn",
    "ViT",
]
