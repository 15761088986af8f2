"""The exported predictor: a folder of JSON and safetensors, with no pickle."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import safetensors.torch
import torch

from seizure_lightning.config.classes import make
from seizure_lightning.errors import UserError
from seizure_lightning.evaluation.alarms import AlarmRule
from seizure_lightning.features import Extractor, Preprocess, SignalExtractor, Window
from seizure_lightning.features.profile import Profile
from seizure_lightning.features.window import Grid, Layout
from seizure_lightning.files.atomic import write_bytes, write_json
from seizure_lightning.files.documents import check_format, read_json
from seizure_lightning.files.identity import checksum
from seizure_lightning.inference.onnx_export import open_session
from seizure_lightning.inference.outside_code import (
    OutsideCodeError,
    Trusted,
    check_unchanged,
    read_classifiers,
    vouched_for,
    write_classifiers,
)
from seizure_lightning.training import InputShape, Predictor

BUNDLE_FORMAT = 3
"""Format 2 added `preprocess`. Format 3 has `signal_profile`, and frames that keep their values."""
MANIFEST, WEIGHTS, ONNX = "predictor.json", "model.safetensors", "model.onnx"


@dataclass(frozen=True)
class Bundle:
    """Everything that turns EEG into alarms."""

    manifest: dict[str, Any]
    model: Predictor
    channels: tuple[str, ...]
    features: Extractor
    layout: Layout
    alarm: AlarmRule
    session: Any = None
    """An ONNX Runtime session that runs in the model's place."""
    profile: Profile | None = None
    """What was usual in the training signal. Older predictors have none."""

    @property
    def inputs(self) -> tuple[str, ...]:
        """The channels that new EEG needs: the model's, and any others of an average reference."""
        return self.features.inputs(self.channels)

    def probability(self, x: torch.Tensor) -> np.ndarray:
        if self.session:
            return np.asarray(self.session.run(None, {"frames": x.numpy()})[0])
        with torch.inference_mode():
            return self.model.probability(x.to(self.model.device)).cpu().numpy()


def write_bundle(folder: Path, model: Predictor, manifest: dict[str, Any]) -> None:
    assert model.shape is not None
    weights = {name: value.cpu().contiguous().clone() for name, value in model.state_dict().items()}
    classifiers = write_classifiers(folder, model, weights)
    write_bytes(folder / WEIGHTS, safetensors.torch.save(weights))
    sealed = {
        "input_shape": model.shape._asdict(),
        **{f"{x}.checksum": checksum(folder / x) for x in (WEIGHTS, ONNX)},
    }
    write_json(folder / MANIFEST, {"format": BUNDLE_FORMAT} | manifest | sealed | classifiers)


def load_bundle(
    folder: str | Path, device: str = "cpu", onnx: bool = False, trusted: Trusted = ()
) -> Bundle:
    folder = Path(folder).expanduser()
    try:
        torch.empty(0, device=device)
    except (RuntimeError, AssertionError) as error:
        raise UserError(f'The device "{device}" is not available: {error} Use cpu.') from error
    if not (folder / MANIFEST).is_file():
        raise UserError(f"{folder} has no {MANIFEST}. Give a folder that export wrote.")
    manifest = read_json(folder / MANIFEST)
    check_format(folder / MANIFEST, manifest, BUNDLE_FORMAT)
    for name in [WEIGHTS, *[ONNX] * onnx]:
        found = checksum(folder / name)
        if found is None or found != manifest.get(f"{name}.checksum"):
            flag = " with --onnx" * (name == ONNX)
            raise UserError(f"{folder / name} is missing or damaged. Export it again{flag}.")
    session = open_session((folder / ONNX).read_bytes()) if onnx else None
    try:
        with vouched_for(folder / MANIFEST, manifest, trusted):
            model, features = make("model", manifest["model"]), _features(manifest)
            model.build(InputShape(**manifest["input_shape"]))
            weights = safetensors.torch.load((folder / WEIGHTS).read_bytes())
            model.load_state_dict(weights | read_classifiers(folder, manifest, model, trusted))
        check_unchanged(folder / MANIFEST, manifest, model, features)
        channels, profile = tuple(manifest["channels"]), manifest.get("signal_profile")
        return Bundle(
            manifest,
            model.to(device).eval(),
            channels,
            features,
            Window(**manifest["window"]).on(Grid(**manifest["grid"])),
            AlarmRule(**manifest["alarm"]),
            session,
            Profile.from_record(profile, features.inputs(channels)) if profile else None,
        )
    except OutsideCodeError:
        raise
    except (LookupError, TypeError, ValueError, RuntimeError, AttributeError) as error:
        cause = error if isinstance(error, UserError) else f"{type(error).__name__}: {error}"
        raise UserError(
            f"{folder / MANIFEST} does not describe a usable predictor ({cause}). "
            "Undo any edit, or export it again."
        ) from error


def _features(manifest: dict[str, Any]) -> Extractor:
    preprocess = Preprocess(**manifest.get("preprocess", {}))
    averaged = manifest["patient_channels"] if preprocess.reference == "average" else ()
    features: Extractor = make("features", manifest["features"])
    # The key is there, if only as null, for every model that was trained on frames as they are now.
    if "signal_profile" not in manifest and isinstance(features, SignalExtractor):
        features = features.in_float16()
    return features.after(preprocess, averaged)
