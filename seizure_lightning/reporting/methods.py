"""A run's methods, as an author would write them. What does not apply is left out."""

from collections.abc import Callable, Sequence

from seizure_lightning.evaluation.clock import DAILY_SCALE_H, SCALE_H
from seizure_lightning.protocol.labels import Protocol
from seizure_lightning.protocol.surroundings import REACH_MIN, least_min
from seizure_lightning.reporting import methods_of_forecasts as forecasts
from seizure_lightning.reporting import methods_of_training as training
from seizure_lightning.reporting.prose import (
    Flat,
    Used,
    class_name,
    counted,
    duration,
    group,
    joined,
)
from seizure_lightning.reporting.used_settings import merged
from seizure_lightning.wording import controls, signal
from seizure_lightning.wording.display import lacks_aucs

_DATASETS = {
    "ChbMit": "the CHB-MIT Scalp EEG Database (Shoeb 2009; Guttag 2010)",
    "Kaggle": "the American Epilepsy Society challenge data (Brinkmann et al. 2016)",
    "Melbourne": "the Melbourne 2016 challenge data (Kuhlmann et al. 2018)",
    "Features": "precomputed features",
    "TableData": "precomputed features",
    "Bids": "a BIDS dataset",
    "Diary": "seizure diaries",
}
_NO_SAMPLES = ("Precomputed", "History")
_FEATURES = {
    "Stft": "its log-magnitude spectrogram",
    "BandPower": "its band powers, relative powers and their ratios",
    "Connectivity": "the correlations between its channels and their eigenvalues",
    "Raw": "its waveform",
}


def methods(settings: Flat, results: Flat, used: Used = (), is_checked: bool = False) -> list[str]:
    """Three paragraphs: the data, the training and the evaluation.

    After a sweep, `used` has the winners' settings, which are told in place of `settings`.
    `is_checked` if the run made the signal check.
    """
    checked = [lambda *_: [signal.METHOD]] * (
        is_checked and settings["features"] not in _NO_SAMPLES
    )
    paragraphs: Sequence[Sequence[Callable[[Flat, Flat], list[str]]]] = (
        (_data, _labels, *checked, _cleaning, _windows),
        (training.folds, training.model, training.transfer, training.choosing),
        (_alarms, training.out_of_fold, _scores, _controls, _software),
    )
    if settings["scoring"] == "forecast":
        windows = forecasts.history if settings["features"] == "History" else _windows
        alarms = [_alarms] * bool(settings.get("alarm.fpr_budget_per_hour"))
        paragraphs = (
            (_data, forecasts.labels, *checked, _cleaning, windows),
            paragraphs[1],
            (forecasts.scores, *alarms, training.out_of_fold, _software),
        )
    return [
        " ".join(
            sentence
            for part in parts
            for sentence in merged((part(x, results), n) for x, n in used or [(settings, 1)])
        )
        for parts in paragraphs
    ]


def _data(settings: Flat, results: Flat) -> list[str]:
    dataset = _DATASETS.get(settings["source"], "our own recordings")
    if results["simulated"]:
        kinds = {"Features": "features", "Diary": "diaries"}
        dataset = f"simulated {kinds.get(settings['source'], 'EEG')}"
    patients, channels = results["patients"], settings["source.channels"]
    scored = sum(bool(each["folds_done"]) for each in patients)
    who = counted(len(patients), "patient")
    used = {"common": "", "bipolar18": ", on 18 bipolar channels"}
    named = used.get(channels, "") if isinstance(channels, str) else f", on {joined(channels)}"
    said = [f"We analysed {who} from {dataset}{named}."]
    if scored < len(patients):
        said = [
            f"We analysed {scored} of {who} from {dataset}{named}. Patients needed "
            f"{counted(settings['division.min_seizures'], 'usable seizure')}, and both preictal "
            "and interictal time to train on."
        ]
    if results["folds_done"] < results["folds_planned"]:
        said.append(f"Only {results['folds_done']} of {results['folds_planned']} folds finished.")
    return said


def _labels(settings: Flat, results: Flat) -> list[str]:
    p = Protocol(**group(settings, "protocol"))
    needs = {
        "began at least {} after the previous one": p.lead_gap_min,
        "had {} of this period recorded": p.min_preictal_min,
    }
    conditions = [text.format(duration(minutes)) for text, minutes in needs.items() if minutes]
    said = [
        f"The preictal period ran from {p.sph_min + p.sop_min:g} to {p.sph_min:g} min before "
        f"onset, for a seizure prediction horizon (SPH) of {p.sph_min:g} min and a seizure "
        f"occurrence period (SOP) of {p.sop_min:g} min."
    ]
    if conditions:
        said.append(f"We used the seizures that {joined(conditions)}.")
    away = f"at least {duration(p.interictal_gap_min)} from every seizure"
    said.append(
        f"Interictal time lay {away if p.interictal_gap_min else 'outside these periods'}"
        f"{'' if p.trailing_interictal else ' and before the last lead seizure'}."
    )
    if p.postictal_min:
        said.append(f"We left out the {duration(p.postictal_min)} after each seizure.")
    return said


def _cleaning(settings: Flat, results: Flat) -> list[str]:
    cleaning, said = {k: x for k, x in group(settings, "preprocess").items() if x}, []
    if reference := cleaning.get("reference"):
        to = "their average" if reference == "average" else "their neighbours on each shaft"
        said.append(f"Channels were re-referenced to {to}.")
    filters = {
        "highpass_hz": "a fourth-order Butterworth high-pass at {:g} Hz",
        "lowpass_hz": "a fourth-order Butterworth low-pass at {:g} Hz",
        "notch_hz": "notches 2 Hz wide at {:g} Hz and its multiples",
    }
    if used := [text.format(cleaning[key]) for key, text in filters.items() if key in cleaning]:
        said.append(f"The signal was filtered causally, with {joined(used)}.")
    if limit := cleaning.get("reject_uv"):
        said.append(f"Windows in which it went beyond ±{limit:g} µV were rejected.")
    return said


def _windows(settings: Flat, results: Flat) -> list[str]:
    length_s, step_s = settings["window.length_s"], settings["window.step_s"]
    length = f"{length_s:g} s" if length_s else "the fewest whole frames that last 30 s"
    cut = f"consecutive windows of {length}"
    if step_s not in (None, length_s):
        cut = f"windows of {length}, one every {step_s:g} s"
    name = settings["features"]
    described = f", and described each by {_FEATURES.get(name, f'{name} features')}"
    if name == "Connectivity" and settings["features.magnitudes"]:
        described += ", with each channel's band magnitudes"
    if name == "Function":
        own = class_name(settings["features.function"]).partition("@")[0]
        described = f", and described each by features from our own function, {own}"
    if settings["model"] == "Elsewhere":
        return [f"We cut the recordings into {cut}."]
    said = [f"We cut the recordings into {cut}{'' if name == 'Precomputed' else described}."]
    if smooth_s := settings.get("features.smooth_s"):
        said.append(f"Features were averaged over the preceding {smooth_s:g} s.")
    return said


def _alarms(settings: Flat, results: Flat) -> list[str]:
    alarm = group(settings, "alarm")
    level = f"a probability of {alarm['threshold']:g}"
    if alarm.get("fpr_budget_per_hour"):
        level = "the fold's threshold"
    if results["leaky"]:
        return [f"A window was positive at {level}. Shuffled windows give no alarms to score."]
    votes = f"{alarm['k']} of the last {alarm['n']} windows" if alarm["n"] > 1 else "a window"
    rest = f", and no other could follow for {duration(alarm['refractory_min'])}"
    scope = {
        "labelled": "We ran this rule over the preictal and interictal test windows, and counted "
        "an alarm on an interictal window as false.",
        "continuous": "We ran this rule over all test time outside seizures, and counted every "
        "alarm that predicted no seizure as false.",
    }["labelled" if settings["scoring"] == "labelled" else "continuous"]
    return [
        f"An alarm fired when {votes} reached {level}{rest if alarm['refractory_min'] else ''}.",
        "It predicted a seizure that began between SPH and SPH + SOP later.",
        scope,
    ]


def _scores(settings: Flat, results: Flat) -> list[str]:
    pooled, said = results["pooled"], ["The area under the ROC curve (AUC) is the mean over folds."]
    if lacks_aucs(pooled):
        said = [
            "The area under the ROC curve (AUC) is the mean over the "
            f"{pooled['auc_folds']:g} of {pooled['scored_folds']:g} folds that test both classes. "
            "The pooled AUC ranks the windows of all folds together."
        ]
    if not results["leaky"]:
        said += ["False-alarm rates do not discount refractory time.", controls.INTERVAL_METHOD]
    return said


def _controls(settings: Flat, results: Flat) -> list[str]:
    pooled, said = results["pooled"], []
    if pooled["clock_auc"] is not None:
        said.append(controls.clock_method(SCALE_H, DAILY_SCALE_H))
    if pooled["local_auc"] is not None:
        said.append(
            "The local AUC compares each test seizure's preictal windows with the untrained time "
            f"in the {REACH_MIN:g} min before them, where at least "
            f"{least_min(Protocol(**group(settings, 'protocol'))):.3g} min lay away from seizures."
        )
    if pooled["chance_p_value"] is not None:
        said.append(controls.chance_method(settings["protocol.sop_min"]))
    return said


def _software(settings: Flat, results: Flat) -> list[str]:
    versions = results["versions"]
    used = (
        f"We used seizure-lightning {versions['seizure-lightning']}, torch {versions['torch']} and "
        f"Lightning {versions['lightning']}"
    )
    if "seeds" not in results:
        return [f"{used}, with seed {settings['seed']}."]
    return [
        f"We repeated the experiment with {counted(len(results['seeds']), 'seed')}, and give means "
        "and standard deviations over them. Their p-values were combined by Rüger's rule, which "
        "does not take them for independent.",
        f"{used}.",
    ]
