"""A methods paragraph that states a run's protocol in full."""

from collections.abc import Mapping
from typing import Any

Flat = Mapping[str, Any]
_DATASETS = {
    "ChbMit": "the CHB-MIT Scalp EEG Database (Shoeb 2009; Guttag 2010)",
    "Kaggle": "the American Epilepsy Society challenge data (Brinkmann et al. 2016)",
    "Features": "precomputed features",
    "Bids": "a BIDS dataset",
}
_OF_THE_OPTIMISER = ("optimizer", "learning_rate", "weight_decay", "schedule", "patience")
_DIVISIONS = {
    "Even": "Each fold tested one seizure and an equal, consecutive share of the interictal time, "
    "and trained on the rest, which includes later recordings.",
    "SeizureIndependent": "Time was cut only at seizures. Each fold tested one seizure with the "
    "time since the one before, and trained on the rest, which includes later recordings.",
    "Chronological": "Each fold trained on the past only and tested the next seizure, starting "
    "after {first_seizures} seizures.",
    "CrossPatient": "Each patient was tested by a model trained on all other people and on "
    "{adapt_seizures} of the patient's own first seizures.",
    "RandomWindows": "Windows were dealt at random, with a share of {test_fraction} for testing. "
    "This leaks: test windows have training windows for neighbours.",
}


def methods(settings: Flat, results: Flat) -> str:
    """`settings` has dotted keys."""
    parts = (_data, _labels, _training, _model, _choosing, _scoring)
    versions = results["versions"]
    software = (
        f"We used seizure-lightning {versions['seizure-lightning']}, torch {versions['torch']} and "
        f"Lightning {versions['lightning']}, with seed {settings['seed']}."
    )
    return " ".join([*filter(None, (part(settings, results) for part in parts)), software])


def _group(settings: Flat, name: str) -> dict[str, Any]:
    prefix = f"{name}."
    return {key.removeprefix(prefix): x for key, x in settings.items() if key.startswith(prefix)}


def _spelt(values: Flat) -> str:
    said = [f"{key} {x:g}" if isinstance(x, float) else f"{key} {x}" for key, x in values.items()]
    return f" ({', '.join(said)})" if said else ""


def _data(settings: Flat, results: Flat) -> str:
    dataset = _DATASETS.get(settings["source"], "our own recordings")
    patients, channels = results["patients"], settings["source.channels"]
    scored = sum(bool(each["folds_done"]) for each in patients)
    used = {
        "common": "the channels common to each patient's files",
        "bipolar18": "18 bipolar channels",
    }
    named = used[channels] if isinstance(channels, str) else ", ".join(channels)
    return (
        f"We analysed {'simulated EEG' if results['simulated'] else dataset}, and scored {scored} "
        f"of {len(patients)} patients in {results['folds_done']} of {results['folds_planned']} "
        f"planned folds, on {named}."
    )


def _labels(settings: Flat, results: Flat) -> str:
    p = _group(settings, "protocol")
    return (
        f"The seizure prediction horizon (SPH) was {p['sph_min']:g} min and the seizure occurrence "
        f"period (SOP) {p['sop_min']:g} min. A lead seizure began {p['lead_gap_min']:g} min or "
        f"more after the previous one ended, and was used if {p['min_preictal_min']:g} min of "
        "its preictal period, the SOP that ends one SPH before onset, was recorded. The "
        f"{p['postictal_min']:g} min after each seizure were postictal. Interictal time lay at "
        f"least {p['interictal_gap_min']:g} min from every seizure"
        f"{'' if p['trailing_interictal'] else ' and before the last lead seizure'}. "
        f"Patients needed {settings['division.min_seizures']} usable seizures."
    )


def _training(settings: Flat, results: Flat) -> str:
    window, division = _group(settings, "window"), _group(settings, "division")
    step_s = window["step_s"] or window["length_s"]
    name = settings["division"]
    scheme = _DIVISIONS.get(name, "").format(**division)
    held_out = {
        "tail": "the end of each training span",
        "seizures": "the last training seizures, whole, with the last interictal time",
    }[division["validation"]]
    return (
        f"Windows of {window['length_s']:g} s, every {step_s:g} s, were described by "
        f"{settings['features']} features{_spelt(_group(settings, 'features'))}. "
        f"{scheme or f'The division was {name}{_spelt(division)}.'} "
        f"Validation took {100 * division['val_fraction']:g}% of the training data: "
        f"{'random windows' if results['leaky'] else held_out}. A buffer of "
        f"{division['buffer_min']:g} min separated the parts, which shared no sample. Training "
        f"windows were taken every {window['train_step_s'] or step_s:g} s"
        f"{', and more densely in preictal time' if window['overlap_preictal'] else ''}, and the "
        "classes were weighted equally. Normalisation was fitted on interictal training data."
    )


def _model(settings: Flat, results: Flat) -> str:
    arguments = _group(settings, "model")
    if "max_windows" in arguments:  # scikit-learn fits it, with no optimiser and no epochs
        own = {key: value for key, value in arguments.items() if key not in _OF_THE_OPTIMISER}
        return f"The model was {settings['model']}{_spelt(own)} on each window's mean frame."
    return (
        f"The model was {settings['model']}{_spelt(arguments)}, trained in batches of "
        f"{settings['batch_size']}{_spelt(_group(settings, 'trainer'))}, and the epoch with the "
        "lowest validation loss was kept."
    )


def _choosing(settings: Flat, results: Flat) -> str:
    sentences = []
    if settings["channel_selection.enabled"]:
        sentences.append(
            f"In each fold, up to {settings['channel_selection.max_channels']} channels with over "
            f"{settings['channel_selection.dominance']:g} times the median attention on preictal "
            "validation windows, and over half the strongest one's excess, were "
            "kept, and the model was trained again on them."
        )
    if sweep := results.get("sweep"):
        where = "each fold's own validation data"
        if sweep["mode"] == "patients":
            people = ", ".join(map(str, sweep["tuning_patients"]))
            where = f"the validation data of {people}, who are not reported"
        aim = f"sensitivity within {sweep['fpr_budget_per_hour']:g} false alarms an hour"
        sentences.append(
            f"The values given for {', '.join(sweep['space'])} are the untuned ones. These keys "
            f"were tuned in {sweep['trials']} trials ({sweep['sampler']} sampler) on {where}, for "
            f"{'AUC' if sweep['objective'] == 'auc' else aim}, and the test data was scored once, "
            "with the winner."
        )
    return " ".join(sentences)


def _scoring(settings: Flat, results: Flat) -> str:
    alarm = _group(settings, "alarm")
    if results["leaky"]:
        return f"Windows were scored at a threshold of {alarm['threshold']:g}; alarms were not."
    scope = {
        "labelled": "The rule ran over preictal and interictal test windows, and an alarm on an "
        "interictal window was false.",
        "continuous": "The rule ran over all test time outside seizures and postictal time, and "
        "an alarm that predicted no seizure was false.",
    }[settings["scoring"]]
    return (
        f"An alarm fired when {alarm['k']} of the last {alarm['n']} windows reached a probability "
        f"of {alarm['threshold']:g}, at least {alarm['refractory_min']:g} min after the previous "
        f"alarm; gaps over {alarm['max_gap_s']:g} s emptied the history. A seizure was predicted "
        f"if it began between SPH and SPH + SOP after an alarm. {scope} False alarms an hour do "
        "not discount refractory time. AUC is the mean over folds. Intervals are exact 95% "
        "intervals (Clopper-Pearson; Poisson). A patient was above chance at p <= 0.05 in a rank "
        "test against 999 circular shifts of the alarm condition within each fold's scored time."
    )
