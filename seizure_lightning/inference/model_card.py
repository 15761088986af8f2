"""What a reader should know before using an exported predictor."""

from collections.abc import Iterable, Iterator
from typing import Any

from seizure_lightning.features.window import Grid, Window
from seizure_lightning.files.markup import markdown, markdown_table
from seizure_lightning.wording import display


def model_card(manifest: dict[str, Any]) -> str:
    origin, learnt, alarm = manifest["origin"], manifest["trained_on"], manifest["alarm"]
    protocol, found, validated = manifest["protocol"], manifest["scores"], manifest["validated_by"]
    model, features = (
        manifest[key]["class_path"].rpartition(".")[2] for key in ("model", "features")
    )
    length_s = Window(**manifest["window"]).on(Grid(**manifest["grid"])).length_s
    smooth_s = manifest["features"]["init_args"].get("smooth_s")
    cleaning = manifest.get("preprocess", {})
    averaged = manifest["patient_channels"] if cleaning.get("reference") == "average" else ()
    members = manifest["model"]["init_args"].get("members", ())
    decision = manifest.get("decision") or {}
    if found.get("chance_p_value") is None:  # an earlier release's verdict had no such control
        found = found | {"above_chance": None}
    which = "all labelled data" if origin["fold"] is None else f"fold {origin['fold']}"
    facts = {
        "Run": origin["run"],
        "Source": learnt["source"],
        "Trained on": f"{which}: {learnt['train_hours']:.1f} h for the weights, and "
        f"{learnt['val_hours']:.1f} h for stopping and calibration",
        "Also trained on": ", ".join(learnt["other_patients"]),
        "Channels": ", ".join(manifest["channels"]),
        "Preprocessing": ", ".join(f"{key} = {value}" for key, value in cleaning.items() if value),
        "Averaged over": ", ".join(averaged),
        "Input": f"{features} features of {length_s:g} s windows"
        + (f", each frame the mean of the last {smooth_s:g} s" if smooth_s else ""),
        "Alarm": f"{alarm['k']} of {alarm['n']} windows at {alarm['threshold']:.9g} or above, "
        f"then none for {alarm['refractory_min']:g} min",
        "Threshold": _threshold(alarm, decision),
        "Probabilities": "calibrated out of fold, at the training time's share of preictal windows"
        if decision.get("calibration")
        else "",
        "Members": ", ".join(dict.fromkeys(_names(members))),
        "An alarm means": f"a seizure is expected {protocol['sph_min']:g} to "
        f"{protocol['sph_min'] + protocol['sop_min']:g} min later",
        "Tuned": ", ".join(f"{key} = {value}" for key, value in manifest["tuned"].items()),
    }
    columns = display.columns({"pooled": found, "leaky": manifest["leaky"]})
    if validated["scoring"] == "forecast":
        span = f"{protocol['sph_min']:g} to {protocol['sph_min'] + protocol['sop_min']:g} min"
        facts["Probabilities"] = f"of any seizure {span} after a window's end"
        if learnt["source"] == "Diary":
            facts["Alarm"] = facts["An alarm means"] = ""
    paragraphs = [
        f"# {markdown(model)} for {markdown(origin['patient'])}",
        "**For research use only. It is not a medical device, and must not guide care.**",
        *(f"**{markdown(warning)}**" for warning in manifest["warnings"]),
        markdown_table(["Item", "Value"], [[name, text] for name, text in facts.items() if text]),
        "## Cross-validated scores",
        f"From the {markdown(validated['division'])} division with {validated['scoring']} scoring, "
        "over all of this patient's folds. They describe the method; these weights have not been "
        "tested on later recordings.",
        markdown_table(
            [display.title(key) for key in columns],
            [[display.cell(found, key) for key in columns]],
        ),
    ]
    return "\n\n".join(paragraphs) + "\n"


def _threshold(alarm: dict[str, Any], decision: dict[str, Any]) -> str:
    if not (budget := alarm.get("fpr_budget_per_hour")):
        return ""
    hours = f", on {decision['hours']:.1f} h" if decision else ""
    return f"set out of fold for {budget:g} false alarms an hour{hours}"


def _names(models: Iterable[Any]) -> Iterator[str]:
    """Of the models that are not themselves ensembles."""
    for model in models:
        spec = model if isinstance(model, dict) else {"class_path": model}
        members = spec.get("init_args", {}).get("members")
        yield from _names(members) if members else [spec["class_path"].rpartition(".")[2]]
