"""Our checkpoints: Lightning's format, with tensors and plain values only."""

import io
from pathlib import Path
from typing import Any

import lightning
import torch

from seizure_lightning.errors import UserError
from seizure_lightning.training.predictor import Predictor


def serialise(model: Predictor) -> bytes:
    """What `load_from_checkpoint` reads: settings, input shape, normalisation and weights."""
    checkpoint = {
        "pytorch-lightning_version": lightning.__version__,
        "hyper_parameters": {name: x for name, x in model.hparams.items() if _is_plain(x)},
        "state_dict": {name: value.cpu() for name, value in model.state_dict().items()},
    }
    model.on_save_checkpoint(checkpoint)
    buffer = io.BytesIO()  # torch reports a full disk as a RuntimeError, so it writes no file
    torch.save(checkpoint, buffer)
    return buffer.getvalue()


def as_weights(state: object) -> bytes | None:
    """`state` as a file's content, or None if loading it would take more than weights only."""
    buffer = io.BytesIO()
    try:
        torch.save(state, buffer)
        buffer.seek(0)
        needs_more = torch.serialization.get_unsafe_globals_in_checkpoint(buffer)
    except Exception:  # what cannot be pickled raises several kinds
        return None
    return None if needs_more else buffer.getvalue()


def _is_plain(setting: object) -> bool:
    """A user's model may have a class or a function as a setting's default."""
    return isinstance(setting, str | int | float | None) or as_weights(setting) is not None


def restore(model: Predictor, path: Path) -> Predictor:
    """Build `model` and give it the weights at `path`. No code in the file can run."""
    try:
        checkpoint: dict[str, Any] = torch.load(path, map_location="cpu", weights_only=True)
        model.on_load_checkpoint(checkpoint)
        model.load_state_dict(checkpoint["state_dict"])
    except UserError:
        raise
    except Exception as error:  # torch raises several kinds for a damaged file
        raise UserError(
            f"{path} is damaged, or is not a checkpoint of {type(model).__name__} "
            f"({type(error).__name__}). Run the same fit command again to restore it."
        ) from error
    return model.eval()
