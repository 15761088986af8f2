"""A sweep's trials as the rows of a table."""

import json
from collections.abc import Mapping
from typing import Any


def trial_row(trial: Mapping[str, Any]) -> dict[str, Any]:
    """A trial of trials.json, without its error."""
    settings = {
        key: json.dumps(value) if isinstance(value, list | dict) else value
        for key, value in trial["settings"].items()
    }
    scores = {f"val_{key}": value for key, value in trial["scores"].items()}
    return {"trial": trial["trial"], "state": trial["state"], **settings, **scores}
