"""The network as ONNX: normalisation, backbone and head, from frames to a probability."""

import logging
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import torch
from torch import Tensor, nn

from seizure_lightning.data.normaliser import Normaliser
from seizure_lightning.errors import UserError
from seizure_lightning.files.atomic import write_bytes
from seizure_lightning.training import Predictor
from seizure_lightning.training.classical import Classical

_TOLERANCE = 1e-3


class _Probability(nn.Module):
    def __init__(self, model: Predictor) -> None:
        super().__init__()
        self.model = model

    def forward(self, frames: Tensor) -> Tensor:
        return self.model.probability(frames)


def plausible_windows(model: Predictor, count: int) -> Tensor:
    """Noise on the scale of the training data, for comparing two forms of one model."""
    assert model.shape is not None
    normaliser = next(each for each in model.modules() if isinstance(each, Normaliser))
    noise = torch.randn(count, *model.shape[:3], generator=torch.Generator().manual_seed(0))
    return normaliser.mean + noise / normaliser.scale


def check_exportable(model: Predictor) -> None:
    for part in model.modules():
        if isinstance(part, Classical):
            raise UserError(
                f"ONNX export is for neural models, not {type(part).__name__}. Drop --onnx."
            )
    try:
        import onnxruntime  # noqa: F401
        import onnxscript  # noqa: F401
    except ImportError as error:
        raise UserError('ONNX export needs its extra: pip install ".[onnx]".') from error


def open_session(content: bytes) -> Any:
    try:
        import onnxruntime
    except ImportError as error:
        raise UserError('ONNX Runtime is in the extra: pip install ".[onnx]".') from error
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = 1  # a stream's batches are of one window
    return onnxruntime.InferenceSession(content, options, providers=["CPUExecutionProvider"])


def write_onnx(model: Predictor, path: Path) -> None:
    """Write the file only if ONNX Runtime agrees with torch, at another batch size too."""
    wrapped = _Probability(model.cpu()).eval()
    frames = plausible_windows(model, 5)
    chatter = logging.getLogger("torch.onnx")
    level = chatter.level
    chatter.setLevel(logging.ERROR)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            program = torch.onnx.export(
                wrapped,
                (frames[:3],),
                input_names=["frames"],
                output_names=["probability"],
                dynamic_shapes=({0: torch.export.Dim("batch")},),
                dynamo=True,
                verbose=False,
            )
        assert program is not None
        proto = program.model_proto
        for node in proto.graph.node:
            del node.metadata_props[:]  # stack traces, with the paths of this machine
        content = proto.SerializeToString()
        (theirs,) = open_session(content).run(None, {"frames": frames.numpy()})
    except Exception as error:  # the exporter and the runtime each have their own
        cause = str(error).strip().partition("\n")[0]
        raise UserError(
            f"{type(model).__name__} does not export to ONNX ({cause}). Drop --onnx."
        ) from error
    finally:
        chatter.setLevel(level)
    with torch.no_grad():
        difference = np.abs(theirs - wrapped(frames).numpy()).max()
    if not difference <= _TOLERANCE:
        raise UserError(f"ONNX Runtime differs from torch by {difference:.2g}. Drop --onnx.")
    write_bytes(path, content)
