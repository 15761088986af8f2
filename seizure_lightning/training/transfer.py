"""Starting from another network's weights: `model.init_from` and `model.finetune`."""

import re
from collections import defaultdict
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import safetensors.torch
import torch
from torch import Tensor, nn

from seizure_lightning.errors import UserError, listing

NOTHING_TO_FREEZE = (
    'model.finetune is "head", but no weights are loaded for the other layers. '
    'Set model.init_from or pretrain, or set model.finetune to "whole".'
)
_WRAPPERS = re.compile(r"^(network\.)?(module\.)?")


def weights_file(path: Path) -> Path:
    """`path` itself, or the weights in an exported predictor's folder."""
    return path / "model.safetensors" if path.is_dir() else path


def read_weights(path: Path) -> dict[str, Tensor]:
    """The tensors of a checkpoint, a safetensors file or an exported predictor. No code can run."""
    path = weights_file(path)
    if not path.is_file():
        raise UserError(
            f"model.init_from: there is no file {path}. Give a checkpoint, a safetensors file or "
            "the folder of an exported predictor."
        )
    try:
        with path.open("rb") as file:
            is_safetensors = file.read(9)[8:] == b"{"
        found: Any
        if is_safetensors:
            found = safetensors.torch.load_file(path)
        else:
            found = torch.load(path, map_location="cpu", weights_only=True)
        found = found.get("state_dict", found)
        return {str(name): x for name, x in found.items() if isinstance(x, Tensor)}
    except Exception as error:  # each reader raises several kinds
        raise UserError(
            f"model.init_from: {path} is damaged, or holds more than weights and plain values "
            f"({type(error).__name__}). Save the network's state_dict() alone, with torch.save "
            "or safetensors."
        ) from error


def start_from(network: nn.Module, path: Path, head_only: bool) -> str:
    """Load every layer whose name and sizes match, and say which did.

    With `head_only`, the loaded layers before the head are frozen. A layer that got no weights is
    always trained, as it would otherwise stay random.
    """
    theirs = _layers(read_weights(path))
    theirs.pop("normaliser", None)  # another patient's
    ours = _layers(network.state_dict(keep_vars=True))
    matched = [name for name in ours if _sizes(ours[name]) == _sizes(theirs.get(name, {}))]
    if not matched:
        raise UserError(
            f"model.init_from: the weights in {path} fit no layer of this model. The file has "
            f"{_described(theirs)}, and the model has {_described(ours)}. Choose the model and "
            "the sizes that the file was trained with."
        )
    head = _head(ours)
    frozen = [name for name in matched if head_only and name not in head]
    with torch.no_grad():
        for name in matched:
            for key, tensor in ours[name].items():
                if not theirs[name][key].isfinite().all():
                    raise UserError(
                        f"model.init_from: {path} has NaN or infinite weights in {name}. "
                        "Give the weights of a training that did not diverge."
                    )
                tensor.copy_(theirs[name][key])
                if name in frozen:
                    tensor.requires_grad_(False)
    for name, layer in network.named_modules():
        if _WRAPPERS.sub("", name) in frozen and getattr(layer, "track_running_stats", False):
            layer.register_forward_pre_hook(_keep_statistics)
    parts = {
        f"{len(matched)} of {len(ours)} layers start from {path.name}": matched,
        "These start at random": [name for name in ours if name not in matched],
        "These of the file are not used": [name for name in theirs if name not in matched],
        "Only these are trained": [name for name in ours if frozen and name not in frozen],
    }
    return " ".join(f"{what}: {listing(names, 100)}." for what, names in parts.items() if names)


def _layers(state: Mapping[str, Tensor]) -> dict[str, dict[str, Tensor]]:
    """Tensors by layer, so that a bias is never loaded without its weight."""
    layers: dict[str, dict[str, Tensor]] = defaultdict(dict)
    for name, tensor in state.items():
        layer, _, key = _WRAPPERS.sub("", name).rpartition(".")
        layers[layer or key][key] = tensor
    return dict(layers)


def _head(layers: Mapping[str, Mapping[str, Tensor]]) -> list[str]:
    """The part that is named `classify`, or else the last layer that has parameters."""
    trained = [
        name for name, layer in layers.items() if any(x.requires_grad for x in layer.values())
    ]
    return [name for name in trained if name.split(".")[0] == "classify"] or trained[-1:]


def _sizes(layer: Mapping[str, Tensor]) -> dict[str, list[int]]:
    return {key: list(tensor.shape) for key, tensor in layer.items()}


def _described(layers: Mapping[str, Mapping[str, Tensor]]) -> str:
    return listing((f"{name} {max(_sizes(x).values(), key=len)}" for name, x in layers.items()), 4)


def _keep_statistics(layer: nn.Module, inputs: object) -> None:
    layer.eval()
