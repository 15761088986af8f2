"""What a reader may take from a run, and what it leaves open."""

from collections.abc import Mapping
from typing import Any

from seizure_lightning.wording import sentences
from seizure_lightning.wording.display import number

Document = Mapping[str, Any]


def shown(results: Document) -> list[str]:
    mean, pooled, lines = results["mean"], results["pooled"], []
    if mean["auc"] is not None:
        tested = "windows next to its training windows" if results["leaky"] else "held-out time"
        clock = f", where a clock has {number('auc', mean['clock_auc'])}"
        lines.append(
            f"On {tested}, the model ranks preictal against interictal windows with a mean AUC of "
            f"{number('auc', mean['auc'])}{clock if mean['clock_auc'] is not None else ''}."
        )
    if pooled["local_auc"] is not None:
        lines.append(
            f"Against the time just before them, {pooled['local_seizures']:g} of "
            f"{pooled['seizures']:g} seizures could be compared. Their local AUC is "
            f"{number('auc', pooled['local_auc'])}, where a level probability gives 0.5."
        )
    if pooled["above_chance"]:
        lines.append("That rise is more than slow drift or a daily rhythm explains.")
    return lines


def left_open(results: Document, settings: Document) -> list[str]:
    """`settings` has dotted keys."""
    pooled, lines = results["pooled"], []
    if results["simulated"]:
        lines.append("Anything about patients, since the EEG is simulated.")
    if pooled["clock_note"]:
        lines += [
            "Whether the AUC comes from the coming seizures or from the dates on which their "
            f"blocks were recorded. {pooled['clock_note']}",
            "Whether the model works on later recordings, since the blocks have no known order.",
        ]
    elif pooled["above_chance"] is False:
        lines.append(
            "Whether the model has no skill at all. A weak change, or one that builds over more "
            "than two hours, cannot be told from drift by this test."
        )
    if sentences.needs_chronological_check(results, settings):
        lines.append(
            "Whether the model works on later recordings, since its folds trained on the future. "
            f"Fit it again with {' '.join(sentences.CHECK_FLAGS)}."
        )
    if settings["scoring"] == "labelled" and not results["leaky"]:
        lines.append(
            "The false-alarm rate that a wearer would live with, since alarms within "
            f"{settings['protocol.interictal_gap_min']:g} min of a seizure are never counted as "
            "false."
        )
    return lines
