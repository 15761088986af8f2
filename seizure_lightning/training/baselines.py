"""The convolutional baselines of Shi and Liu (2024), Tables III and IV."""

from dataclasses import dataclass
from typing import Literal

from torch import Tensor, nn

from seizure_lightning.models.adder import AdderNetwork, supervised_contrastive_loss
from seizure_lightning.models.dcnn_bilstm import ConvolutionalBiLstm
from seizure_lightning.models.truong_cnn import ThreeBlockCnn
from seizure_lightning.training.predictor import Optimizer, Predictor, weighted_cross_entropy
from seizure_lightning.training.windows import Batch, InputShape


@dataclass(eq=False, repr=False, kw_only=True)
class TruongCnn(Predictor):
    """The three-block CNN of Truong et al. (2018).

    Args:
        hidden: Units of the dense layer.
        dropout: Before each dense layer.
    """

    hidden: int = 256
    dropout: float = 0.5
    optimizer: Optimizer = "adam"
    learning_rate: float = 5e-4

    accepts = ("spectrogram",)

    def make_network(self, shape: InputShape) -> nn.Module:
        return ThreeBlockCnn(*shape[:3], hidden=self.hidden, dropout=self.dropout)


@dataclass(eq=False, repr=False, kw_only=True)
class DcnnBiLstm(Predictor):
    """The deep CNN with a bidirectional LSTM of Daoud and Bayoumi (2019).

    Args:
        filters: In each of the four convolutions.
        hidden: LSTM units in each direction.
        dropout: Before the LSTM.
        readout: "final" takes each direction's last state, as published, and so hears little of
            the window's middle. "mean" averages the states, and learns weaker changes.
    """

    filters: int = 32
    hidden: int = 20
    dropout: float = 0.1
    readout: Literal["mean", "final"] = "mean"
    optimizer: Optimizer = "rmsprop"

    accepts = ("waveform",)

    def make_network(self, shape: InputShape) -> nn.Module:
        return ConvolutionalBiLstm(
            shape.n_channels,
            filters=self.filters,
            hidden=self.hidden,
            dropout=self.dropout,
            final=self.readout == "final",
        )


@dataclass(eq=False, repr=False, kw_only=True)
class AdderNet(Predictor):
    """Adder layers with a supervised contrastive loss, after Zhao et al. (2022).

    Args:
        filters: In the first two stages; the third has twice as many.
        projection_width: The size of the embeddings that the contrastive loss compares.
        temperature: Of the contrastive loss.
        contrastive_weight: Its share of the loss; cross-entropy has the rest.
    """

    filters: int = 16
    projection_width: int = 128
    temperature: float = 0.08
    contrastive_weight: float = 0.5
    optimizer: Optimizer = "adam"
    weight_decay: float = 1e-4

    accepts = ("waveform",)

    def make_network(self, shape: InputShape) -> nn.Module:
        return AdderNetwork(
            shape.n_channels, filters=self.filters, projection_width=self.projection_width
        )

    def loss(self, batch: Batch) -> Tensor:
        assert isinstance(self.network, AdderNetwork)
        encoded = self.network.encode(self.normaliser(batch.x))
        projected = self.network.project(encoded)
        contrastive = supervised_contrastive_loss(projected, batch.label, self.temperature)
        entropy = weighted_cross_entropy(self.network.classify(encoded), batch)
        return entropy.lerp(contrastive.float(), self.contrastive_weight)
