"""What each epoch logged."""

from collections.abc import Callable

from lightning import Callback, LightningModule, Trainer


class LogEpochs(Callback):
    """Hands each epoch's losses and validation scores to `send`."""

    def __init__(self, send: Callable[[dict[str, float]], None]) -> None:
        self._send = send
        self._epoch: int | None = None

    def on_train_epoch_end(self, trainer: Trainer, pl_module: LightningModule) -> None:
        # The module logs train/loss after this hook, so the epoch is sent when the next begins.
        self._epoch = trainer.current_epoch

    def on_train_epoch_start(self, trainer: Trainer, pl_module: LightningModule) -> None:
        if self._epoch is not None:
            metrics = {key: float(value) for key, value in trainer.callback_metrics.items()}
            self._send({"epoch": self._epoch} | metrics)
        self._epoch = None

    on_train_end = on_train_epoch_start
