"""Figures as the papers print them. None of them is ours."""

import re
from collections.abc import Iterable
from typing import NamedTuple

CHB_MIT, KAGGLE = "CHB-MIT", "Kaggle"
_SHI, _ZHENG, _YAN = "Shi and Liu 2024", "Zheng et al.", "Yan et al. 2022"


class Published(NamedTuple):
    """Means over the paper's patients."""

    dataset: str
    paper: str
    system: str
    protocol: str
    auc: float | None
    sensitivity: float
    fpr_per_hour: float | None


_SHI_AND_LIU = {  # Tables III to VI and VIII: CHB-MIT, then Kaggle
    "B2-ViT": ((0.923, 0.933, 0.057), (0.816, 0.852, 0.013)),
    "BViT": ((0.871, 0.851, 0.081), (0.777, 0.627, 0.014)),
    "ViT": ((0.861, 0.802, 0.085), (0.759, 0.478, 0.02)),
    "CNN": ((0.834, 0.802, 0.182), (0.792, 0.734, 0.19)),
    "DCNN + BiLSTM": ((0.824, 0.751, 0.253), (0.806, 0.815, 0.183)),
    "AdderNet": ((0.917, 0.858, 0.071), (0.794, 0.817, 0.118)),
    "Multi-scale ProtoPNet": ((0.843, 0.933, 0.059), (0.764, 0.886, 0.146)),
    "STFT + SVM": ((0.663, 0.604, 0.347), (0.654, 0.694, 0.208)),
}
_SELECTED = "Set Transformer, selected channels"
_SHUFFLED = "Random windows (leaky), 21 cases; sensitivity of windows"
MEANS = (
    *(Published(CHB_MIT, _SHI, x, "Even, 13 cases", *both[0]) for x, both in _SHI_AND_LIU.items()),
    *(Published(KAGGLE, _SHI, x, "Even, 5 dogs", *both[1]) for x, both in _SHI_AND_LIU.items()),
    Published(CHB_MIT, _ZHENG, "Set Transformer", "Even, 22 cases", None, 0.764, 0.09),
    Published(CHB_MIT, _ZHENG, _SELECTED, "Even, 20 cases", None, 0.801, 0.11),
    Published(
        CHB_MIT, _ZHENG, "Set Transformer", "Seizure-independent, 7 cases", None, 0.726, 0.08
    ),
    Published(CHB_MIT, _ZHENG, _SELECTED, "Seizure-independent, 7 cases", None, 0.726, 0.10),
    Published(CHB_MIT, _YAN, "Three-tower", _SHUFFLED, None, 0.960, 0.047),
    Published(CHB_MIT, _YAN, "GTN", _SHUFFLED, None, 0.921, None),
)
B2VIT_COLUMN = f"B2-ViT, published ({_SHI})"
B2VIT_SCORES = ("auc", "sensitivity", "fpr_per_hour")
B2VIT_BY_PATIENT = {  # Tables III and IV
    "chb01": (0.999, 1.0, 0.0),
    "chb02": (0.856, 1.0, 0.043),
    "chb03": (0.979, 1.0, 0.0),
    "chb05": (0.939, 0.8, 0.0),
    "chb09": (0.807, 0.5, 0.022),
    "chb10": (0.817, 0.833, 0.038),
    "chb13": (0.969, 1.0, 0.143),
    "chb14": (0.731, 1.0, 0.4),
    "chb18": (0.961, 1.0, 0.042),
    "chb19": (0.997, 1.0, 0.0),
    "chb20": (0.997, 1.0, 0.05),
    "chb21": (0.947, 1.0, 0.0),
    "chb23": (0.998, 1.0, 0.0),
    "Dog_1": (0.608, 0.5, 0.0),
    "Dog_2": (0.898, 1.0, 0.024),
    "Dog_3": (0.887, 0.833, 0.004),
    "Dog_4": (0.773, 0.929, 0.037),
    "Dog_5": (0.913, 1.0, 0.0),
}


def datasets_of(patient_ids: Iterable[str]) -> set[str]:
    """By their patients' names, since several sources can read one dataset."""
    patterns = {CHB_MIT: r"chb\d\d", KAGGLE: r"Dog_[1-5]"}
    return {name for each in patient_ids for name, x in patterns.items() if re.fullmatch(x, each)}
