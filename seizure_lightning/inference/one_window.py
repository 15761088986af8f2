"""The network on a single window, which is nearly all that a stream asks of it."""

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
import torch
from torch import Tensor
from torch.overrides import TorchFunctionMode

from seizure_lightning.inference.bundle import Bundle
from seizure_lightning.inference.onnx_export import plausible_windows
from seizure_lightning.training import Predictor

_MOST_WEIGHTS = 2_000_000
"""In a larger network the arithmetic takes the time, and one graph saves nothing."""
_TOLERANCE = 1e-5
_INTO_PYTHON = "__array__ __bool__ __float__ __index__ __int__ allclose equal item numpy tolist"


class OneWindow:
    """Reuses one input, and runs a small network as one graph with no Python between layers."""

    def __init__(self, bundle: Bundle) -> None:
        assert bundle.model.shape is not None
        self._bundle, self._input = bundle, torch.zeros(1, *bundle.model.shape[:3])
        self._as_stored = self._input[0].transpose(0, 1)
        self.graph = None if bundle.session else _graph(bundle.model)

    def __call__(self, frames: np.ndarray) -> np.ndarray:
        """From (frame, channel, bin) to an array of one probability."""
        self._as_stored.copy_(torch.from_numpy(frames))
        if self.graph is None:
            return self._bundle.probability(self._input)
        with torch.inference_mode():
            return self.graph(self._input).numpy()


class _OnlyShapes(TorchFunctionMode):
    """Lets shapes into Python as constants, and no value.

    A trace would keep a value, and any branch on it, for every later window.
    """

    def __torch_function__(self, func: Any, types: Any, args: Any = (), kwargs: Any = None) -> Any:
        # While it traces, sizes are tensors too, so values are watched in a plain pass before.
        if func.__name__ in _INTO_PYTHON.split() and not torch.jit.is_tracing():
            raise RuntimeError("The model reads a tensor's value.")
        result = func(*args, **kwargs or {})
        return tuple(map(int, result)) if isinstance(result, torch.Size) else result


def _graph(model: Predictor) -> Callable[[Tensor], Tensor] | None:
    """None unless a trace is safe: our layers only, no branch on a value, and equal results."""
    packages = {type(each).__module__.partition(".")[0] for each in model.modules()}
    if (
        model.device.type != "cpu"
        or not packages <= {"seizure_lightning", "torch", "einops"}
        or sum(each.numel() for each in model.state_dict().values()) > _MOST_WEIGHTS
    ):
        return None
    model.requires_grad_(False)  # so that the weights become constants, which the graph folds
    first, *others = plausible_windows(model, 3).split(1)

    def probability(x: Tensor) -> Tensor:
        with _OnlyShapes():
            return model.probability(x)

    try:
        with warnings.catch_warnings(), torch.no_grad():
            warnings.simplefilter("ignore")
            probability(first)
            graph = torch.jit.trace(probability, first, check_trace=False)
            equal = all(
                torch.allclose(graph(x), model.probability(x), rtol=0, atol=_TOLERANCE)
                for x in others
            )
    except Exception:  # the model itself then runs, only more slowly
        return None
    return graph if equal else None
