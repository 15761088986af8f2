"""The format number of a predictor: the lowest whose readers take it for what it is."""

from inspect import get_annotations
from typing import Any

from seizure_lightning.config.settings import defaults_of, find_class
from seizure_lightning.evaluation.alarms import AlarmRule
from seizure_lightning.features import Window

NEWEST_FORMAT = 2
_GROUPS: dict[str, type] = {"window": Window, "alarm": AlarmRule}

# What format 1 knows. Its reader passes over other keys in silence.
_KEYS = """origin version channels grid features window model protocol alarm tuned trained_on
    validated_by scores simulated leaky warnings"""
_CLASSES = {
    "features": "BandPower Precomputed Raw Stft",
    "training": """AdderNet AttentionGru B2ViT BViT Custom DcnnBiLstm ExtraTrees Gtn
        LogisticRegression ProtoPNet SetTransformer Svm ThreeTower TruongCnn ViT""",
}
_SETTINGS = {
    "features": "frame_s hop_s mains_hz rate_hz",
    "window": "length_s overlap_preictal step_s train_step_s",
    "alarm": "k max_gap_s n refractory_min threshold",
    "model": """cluster_weight contrastive_weight depth dropout embedding embedding_width
        enhancement_nodes feature_groups filters gamma head_size heads hidden inverse_penalty
        learning_rate max_windows min_leaf mlp_width module module_args nodes_per_group optimizer
        patience per_class project_every projection_width readout ridge scales schedule
        separation_weight temperature temporal temporal_width trees weight_decay width""",
}


def with_format(manifest: dict[str, Any]) -> dict[str, Any]:
    """In format 1 if all that is newer is at its default, and so can be left out."""
    older = dict(manifest)
    if not any(older.get("preprocess", {}).values()):
        older.pop("preprocess", None)
        older.pop("patient_channels", None)
    fits = set(older) <= set(_KEYS.split()) and older["window"]["length_s"] is not None
    for key, known in _SETTINGS.items():
        spec = older[key]
        kind = _GROUPS.get(key) or find_class(key, spec["class_path"])
        settings, defaults = spec.get("init_args", spec), defaults_of(kind)
        newer = {name for name in settings if name not in known.split() and _is_ours(kind, name)}
        fits &= all(settings[name] == defaults[name] for name in newer)
        kept = {name: value for name, value in settings.items() if name not in newer}
        older[key] = kept if key in _GROUPS else spec | {"init_args": kept}
        fits &= key in _GROUPS or _is_known(spec["class_path"])
    return {"format": 1} | older if fits else {"format": NEWEST_FORMAT} | manifest


def _is_ours(kind: type, setting: str) -> bool:
    ours = (each for each in kind.__mro__ if each.__module__.startswith("seizure_lightning."))
    return any(setting in get_annotations(each) for each in ours)


def _is_known(class_path: str) -> bool:
    package, _, name = class_path.removeprefix("seizure_lightning.").rpartition(".")
    is_users = not class_path.startswith("seizure_lightning.")
    return is_users or name in _CLASSES.get(package, "").split()
