"""What a reader must know about a run that did not come from its config alone."""

from collections.abc import Sequence

from seizure_lightning.errors import listing

NOT_CHECKED = (
    "TRAINED ELSEWHERE: we could not check the training. These figures hold only if each fold's "
    "model, with all that was fitted or chosen for it, saw nothing but that fold's training and "
    "validation windows."
)


def from_memory(names: Sequence[str]) -> list[str]:
    return [
        f"This run cannot be made again from its config.yaml alone, as {listing(names)} came from "
        "memory. Keep the script or notebook that made it."
    ] * bool(names)
