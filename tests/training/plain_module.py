"""A LightningModule that knows nothing of this package."""

import lightning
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
