"""The mean of several models, each on the scale of its own interictal time."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import torch
from torch import Tensor, nn

from seizure_lightning.data.datamodule import SeizureDataModule
from seizure_lightning.data.windows import Batch, InputShape
from seizure_lightning.errors import UserError, require, within
from seizure_lightning.evaluation.budget import MAX_LOGIT
from seizure_lightning.files.code import is_ours
from seizure_lightning.files.held import find
from seizure_lightning.files.values import recalled
from seizure_lightning.models.elsewhere import Elsewhere
from seizure_lightning.training.calibration import two_logits
from seizure_lightning.training.predictor import Predictor


@dataclass(eq=False, repr=False, kw_only=True)
class Ensemble(Predictor):
    """Trains each member alone, and averages their logits, standardised on interictal time.

    The optimiser's settings belong to each member.

    Args:
        members: Models on the same features, each a name or a class_path with init_args.
    """

    members: list[Any] = field(default_factory=list)

    accepts = ("spectrogram", "features", "waveform")

    def __post_init__(self) -> None:
        super().__post_init__()
        require(
            within("The number of model.members", len(self.members), 1, 100),
            *(
                (
                    getattr(self, name) == default.default,
                    f"Set model.{name} in each of the members.",
                )
                for name, default in Predictor.__dataclass_fields__.items()
                if name in self.hparams
            ),
        )
        self.parts = nn.ModuleList(map(_made, self.members))
        self.lines: Tensor
        self.register_buffer("lines", torch.tensor([[1.0, 0.0]] * len(self.members)))

    def build(self, shape: InputShape) -> None:
        for part in self._predictors:
            part.build(shape)
        self.shape = shape

    def adopt(self, trained: Sequence[Predictor], lines: Sequence[tuple[float, float]]) -> None:
        """Take the trained members, and the slope and intercept for the logit of each."""
        for part, model in zip(self.parts, trained, strict=True):
            part.load_state_dict(model.state_dict())
        self.lines.copy_(torch.tensor(lines))

    def forward(self, x: Tensor) -> Tensor:
        return self._mean([part(x) for part in self.parts])

    def logits(self, batch: Batch) -> Tensor:
        return self._mean([part.logits(batch) for part in self._predictors])

    def explain(self, x: Tensor) -> dict[str, Tensor]:
        return self._predictors[0].explain(x)

    def pass_size(self, data: SeizureDataModule) -> int:
        return min(part.pass_size(data) for part in self._predictors)

    def prepare(self, data: SeizureDataModule) -> None:
        raise UserError(
            "An Ensemble trains its members one by one, which one Trainer cannot. "
            "Use fit or run_experiment."
        )

    def _mean(self, of_members: Sequence[Tensor]) -> Tensor:
        """From each member's two logits to the ensemble's."""
        logits = torch.stack([each.float() for each in of_members], dim=1)
        odds = logits[..., 1] - logits[..., 0]
        slope, intercept = self.lines.unbind(dim=1)
        return two_logits((odds.clamp(-MAX_LOGIT, MAX_LOGIT) * slope + intercept).mean(dim=1))

    @property
    def _predictors(self) -> list[Predictor]:
        return [part for part in self.parts if isinstance(part, Predictor)]


def reads_signal(model: Predictor) -> bool:
    """False for the clock control, alone or among members."""
    return all(getattr(each, "reads_signal", True) for each in model.modules())


def _made(member: Any) -> Predictor:
    spec = member if isinstance(member, dict) else {"class_path": member}
    path = str(spec.get("class_path"))
    kind = find(path if "." in path else f"{__package__}.{path}")
    if not (isinstance(kind, type) and issubclass(kind, Predictor)):
        raise UserError(f"model.members has {path}, which is not a model that can be imported.")
    if issubclass(kind, Elsewhere):
        raise UserError("model.members cannot have Elsewhere, which we do not train. Remove it.")
    arguments = spec.get("init_args", {})
    return kind(**arguments if is_ours(kind) else recalled(arguments))
