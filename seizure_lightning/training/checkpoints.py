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
        "hyper_parameters": dict(model.hparams),
        "state_dict": {name: value.cpu() for name, value in model.state_dict().items()},
    }
    model.on_save_checkpoint(checkpoint)
    buffer = io.BytesIO()  # torch reports a full disk as a RuntimeError, so it writes no file
    torch.save(checkpoint, buffer)
    return buffer.getvalue()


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
