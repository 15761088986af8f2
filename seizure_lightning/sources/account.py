"""The account of a patient's input: what was used, what was left out, and why."""

from collections.abc import Iterable, Mapping
from typing import Any

from seizure_lightning.errors import UserError, listing
from seizure_lightning.timeline import Item, Patient

_KINDS = {"files": "files", "channels": "channels", "annotations": "annotation texts"}


class UnusablePatientError(UserError):
    """A patient's files give no timeline. `patient` holds the notes and the account so far."""

    patient: Patient


def account_document(items: Iterable[Item]) -> dict[str, Any]:
    """The whole account, as plan.json holds it."""
    document: dict[str, Any] = {kind: {"used": [], "left_out": []} for kind in _KINDS}
    for kind, name, used, reason in items:
        document[kind]["used" if used else "left_out"].append({"name": name, "reason": reason})
    return document


def brief_account(patient: Mapping[str, Any]) -> str:
    """One line on a patient of plan.json; empty if it has no account."""
    counts, left_out = [], []
    for kind, sides in patient.get("account", {}).items():
        names = list(dict.fromkeys(item["name"] for item in sides["left_out"]))
        if total := len(sides["used"]) + len(names):
            counts.append(f"{len(sides['used'])} of {total} {_KINDS[kind]}")
        if names:
            left_out.append(listing((name[:40] for name in names), 3))
    if not counts:
        return ""
    line = f"{patient['id']} uses {', '.join(counts)}."
    return f"{line} Left out: {'; '.join(left_out)}" if left_out else line
