"""Multi-head self-attention, shared by the transformers."""

from typing import NamedTuple

from einops import rearrange
from torch import Tensor, nn
from torch.nn.functional import scaled_dot_product_attention


class Heads(NamedTuple):
    """Each is (batch, head, token, feature)."""

    query: Tensor
    key: Tensor
    value: Tensor

    def attend(self, scale: float | None = None) -> Tensor:
        mixed = scaled_dot_product_attention(self.query, self.key, self.value, scale=scale)
        return rearrange(mixed, "batch head token feature -> batch token (head feature)")

    def weights(self) -> Tensor:
        """(batch, head, attending token, attended token)"""
        return (self.query @ self.key.mT / self.query.shape[-1] ** 0.5).softmax(dim=-1)


class SelfAttention(nn.Module):
    def __init__(self, width: int, heads: int, head_size: int, bias: bool) -> None:
        super().__init__()
        self.heads = heads
        self.to_heads = nn.Linear(width, 3 * heads * head_size, bias=bias)
        self.output = nn.Linear(heads * head_size, width)

    def forward(self, tokens: Tensor) -> tuple[Tensor, Heads]:
        pattern = "batch token (part head feature) -> part batch head token feature"
        heads = Heads(*rearrange(self.to_heads(tokens), pattern, part=3, head=self.heads))
        return self.output(heads.attend()), heads
