"""The loss, the optimisers and the sign of divergence that the networks share."""

from collections.abc import Callable, Iterable
from typing import Any, Literal

import torch
from lightning import Trainer
from torch import Tensor, nn
from torch.nn.functional import cross_entropy

from seizure_lightning.data.windows import Batch
from seizure_lightning.errors import FoldError, UserError

Optimizer = Literal["adamw", "adam", "sgd", "adagrad", "rmsprop"]
Schedule = Literal["constant", "cosine"]
_OPTIMIZERS: dict[str, tuple[Any, dict[str, Any]]] = {
    "adamw": (torch.optim.AdamW, {}),
    "adam": (torch.optim.Adam, {}),
    "sgd": (torch.optim.SGD, {"momentum": 0.9}),
    "adagrad": (torch.optim.Adagrad, {}),
    "rmsprop": (torch.optim.RMSprop, {"alpha": 0.9}),
}


def make_optimizer(
    name: Optimizer, parameters: Iterable[nn.Parameter], trainer: Trainer | None, **settings: Any
) -> torch.optim.Optimizer:
    (kind, extra), parameters = _OPTIMIZERS[name], list(parameters)
    if name == "adamw":
        # Lightning will not clip for an optimiser that unscales gradients itself, as fused ones do.
        clips_mixed = trainer and trainer.gradient_clip_val and "mixed" in trainer.precision
        on_known_device = all(each.device.type in ("cpu", "cuda") for each in parameters)
        settings["fused"] = on_known_device and not clips_mixed
    return kind(parameters, **settings, **extra)


def compiled_loss(loss: Callable[[Batch], Tensor]) -> Callable[[Batch], Tensor]:
    """One program for every batch size, so that a resumed run rounds as a whole one does."""
    from torch._dynamo import exc, maybe_mark_dynamic

    program = torch.compile(loss)

    def run(batch: Batch) -> Tensor:
        for tensor in batch[:3]:
            maybe_mark_dynamic(tensor, 0)
        try:
            return program(batch)
        except exc.ShortenTraceback as error:  # the base of the compilers' failures
            cause = str(error).strip().partition("\n")[0]
            raise UserError(
                f"torch.compile failed ({cause}). Install a C++ compiler, or set model.compiled "
                "to false."
            ) from error

    return run


def preictal_probability(logits: Tensor) -> Tensor:
    return (logits[:, 1].float() - logits[:, 0].float()).sigmoid()


def weighted_cross_entropy(logits: Tensor, batch: Batch) -> Tensor:
    return (cross_entropy(logits.float(), batch.label, reduction="none") * batch.weight).mean()


def diverged(symptom: str) -> FoldError:
    return FoldError(f"training diverged: {symptom}. Lower model.learning_rate.")
