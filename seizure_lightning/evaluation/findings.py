"""What the signal check finds, in the form in which runs keep it."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Literal

from seizure_lightning.timeline import Span, Spans, shift

Kind = Literal[
    "dropout", "missing", "flat", "rail", "faint", "noise", "hum", "scale", "filter", "rate"
]
LEFT_OUT = ("dropout", "missing")
"""The kinds that no window may hold. Windows with any other are used."""


@dataclass(frozen=True)
class Finding:
    """One kind of fault in one recording."""

    kind: Kind
    file: str
    channels: tuple[str, ...]
    """Empty where it concerns them all."""
    spans: Spans
    value: float = 0.0
    """For "rate" in Hz. For "scale", "filter" and "hum", a multiple of what is usual."""
    is_plain: bool = True
    """False for what sound EEG may show too. The equipment control sees it, and no note is made."""

    def shifted(self, by_s: float) -> "Finding":
        return replace(self, spans=shift(self.spans, by_s))

    @classmethod
    def of(cls, record: Mapping[str, Any]) -> "Finding":
        """From what `vars` gave, after a time as JSON."""
        spans = tuple(Span(*each) for each in record["spans"])
        return cls(**{**record, "channels": tuple(record["channels"]), "spans": spans})
