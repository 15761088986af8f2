"""Any nn.Module or LightningModule, by its import path."""

import inspect
from dataclasses import dataclass, field
from typing import Any

from lightning import LightningModule
from lightning.pytorch.utilities.model_helpers import is_overridden
from torch import Tensor, nn

from seizure_lightning.data.windows import InputShape
from seizure_lightning.errors import UserError, listing
from seizure_lightning.files.held import find
from seizure_lightning.files.values import recalled
from seizure_lightning.training.calibration import two_logits
from seizure_lightning.training.predictor import Predictor

_OF_OUR_TRAINING = ("optimizer", "learning_rate", "weight_decay", "schedule", "compiled")


@dataclass(eq=False, repr=False, kw_only=True)
class Custom(Predictor):
    """Trains a plain network that gives two logits, or one.

    It gets (batch, channel, frame, bin), or (batch, channel, time) with Raw features. Those of
    n_channels, n_frames, n_bins, and braindecode's n_chans, n_times, n_outputs and sfreq that
    its constructor names are filled in. A LightningModule with a training_step is trained by that,
    on batches of (x, y), with its own optimiser and hooks.

    Args:
        module: The import path of the nn.Module or LightningModule.
        module_args: Its other arguments.
    """

    module: str = ""
    module_args: dict[str, Any] = field(default_factory=dict)

    accepts = ("spectrogram", "features", "waveform")

    @property
    def module_class(self) -> type[nn.Module]:
        found = find(self.module)
        if not (isinstance(found, type) and issubclass(found, nn.Module)):
            raise UserError(
                f'model.module is "{self.module}", which is not the import path of an nn.Module. '
                "Write it as package.module.Class, and check that the package is installed."
            )
        return found

    def make_network(self, shape: InputShape) -> nn.Module:
        waveform = shape.kind == "waveform"
        n_times = shape.n_frames * shape.n_bins
        known = dict(zip(("n_channels", "n_frames", "n_bins"), shape, strict=False))
        known |= {"n_chans": shape.n_channels, "n_outputs": 2}
        if waveform:
            known |= {"n_times": n_times, "sfreq": n_times / shape.length_s}
        named = inspect.signature(self.module_class).parameters
        arguments = {name: value for name, value in known.items() if name in named}
        module = self.module_class(**arguments | recalled(self.module_args))
        if _trains_itself(module) and not is_overridden("configure_optimizers", module):
            raise UserError(f"{self.module} has a training_step, so give it configure_optimizers.")
        return _Adapter(module, waveform)

    def trained_module(self) -> LightningModule:
        module: Any = self.network.module
        if not _trains_itself(module):
            return self
        # Not in `build`, as the first release applied these and its runs must go on opening.
        if idle := [x for x in _OF_OUR_TRAINING if getattr(self, x) != getattr(Predictor, x)]:
            raise UserError(
                f"{listing(f'model.{name}' for name in idle)} would have no effect, as "
                f"{self.module} has its own training_step and optimiser. Leave that out, or make "
                "it an argument of the module's constructor."
            )
        return module

    def module_input(self, x: Tensor) -> Tensor:
        x = self.normaliser(x)
        return x.flatten(2) if self.network.waveform else x


def _trains_itself(module: nn.Module) -> bool:
    return isinstance(module, LightningModule) and is_overridden("training_step", module)


class _Adapter(nn.Module):
    def __init__(self, module: nn.Module, waveform: bool) -> None:
        super().__init__()
        self.module, self.waveform = module, waveform

    def forward(self, x: Tensor) -> Tensor:
        logits = self.module(x.flatten(2) if self.waveform else x).reshape(x.shape[0], -1)
        return two_logits(logits[:, 0]) if logits.shape[1] == 1 else logits
