"""A LightningModule that knows nothing of this package."""

from fractions import Fraction

import lightning
import numpy as np
import torch


class Plain(lightning.LightningModule):
    def __init__(self, n_channels, n_bins, rate=0.01):
        super().__init__()
        self.rate, self.layer = rate, torch.nn.Linear(n_channels * n_bins, 1)

    def forward(self, x):
        return self.layer(x.mean(dim=2).flatten(1))[:, 0]

    def training_step(self, batch, batch_idx):
        x, y = batch
        loss = torch.nn.functional.binary_cross_entropy_with_logits(self(x), y.float())
        self.log("my_loss", loss)
        return loss

    def configure_optimizers(self):
        return torch.optim.SGD(self.parameters(), self.rate)


class Busy(Plain):
    """Steps its optimiser itself, validates under our name for the loss, and counts in a hook."""

    def __init__(self, n_channels, n_bins):
        super().__init__(n_channels, n_bins)
        self.automatic_optimization = False
        self.register_buffer("starts", torch.zeros(()))

    def on_fit_start(self):
        self.starts += 1

    def training_step(self, batch, batch_idx):
        self.optimizers().zero_grad()
        self.manual_backward(super().training_step(batch, batch_idx))
        self.optimizers().step()

    def validation_step(self, batch, batch_idx):
        _, y = batch
        self.log("val/loss", 7.0 - self.current_epoch, batch_size=len(y))


class Untidy(Plain):
    """Logs a NaN, keeps a class among its settings, and has a schedule that uses NumPy."""

    def __init__(self, n_channels, n_bins, activation=torch.nn.ReLU):
        super().__init__(n_channels, n_bins)
        self.save_hyperparameters()

    def training_step(self, batch, batch_idx):
        self.log("precision", float("nan"), on_epoch=True)
        return super().training_step(batch, batch_idx)

    def configure_optimizers(self):
        optimizer = super().configure_optimizers()
        return [optimizer], [torch.optim.lr_scheduler.LambdaLR(optimizer, lambda x: np.cos(x / 4))]


class Secretive(Plain):
    """Puts an object of its own into every checkpoint."""

    def on_save_checkpoint(self, checkpoint):
        checkpoint["mine"] = Fraction(1, 3)


class Ending(torch.nn.Module):
    def __init__(self, n_channels, n_bins, outputs=1, ending="x"):
        super().__init__()
        self.ending = ending
        self.layers = torch.nn.Sequential(
            *(torch.nn.Linear(n_channels * n_bins, 4), torch.nn.LayerNorm(4), torch.nn.ReLU()),
            torch.nn.Linear(4, outputs),
        )

    def forward(self, x):
        return eval(self.ending, {"x": self.layers(x.mean(dim=2).flatten(1)), "torch": torch})


class OnPlateau(Plain):
    """Halves its rate after each epoch but the first, as no fall of the loss is large enough."""

    def configure_optimizers(self):
        optimizer = super().configure_optimizers()
        plateau = torch.optim.lr_scheduler.ReduceLROnPlateau(optimizer, "min", 0.5, 0, 0.9)
        return {"optimizer": optimizer, "lr_scheduler": plateau, "monitor": "val/loss"}
