"""The sentences of the methods that tell how models were trained and chosen."""

from seizure_lightning.reporting.prose import (
    Flat,
    chosen,
    class_name,
    counted,
    duration,
    group,
    joined,
    model_name,
)
from seizure_lightning.reporting.used_settings import winners

_DIVISIONS = {
    "Even": "We left out one seizure at a time, with an equal, consecutive share of the interictal "
    "time, and trained on the rest, including later recordings.",
    "SeizureIndependent": "We left out one seizure at a time, with all the time since the one "
    "before it, and trained on the rest, including later recordings.",
    "Chronological": "We tested each seizure, with the time since the one before it, on a model "
    "trained on the past only, which held at least {first}.",
    "Rolling": "After the first {days[0]:g} days, we trained on {past} and tested until the next "
    "refit, every {days[1]:g} days.",
    "CrossPatient": "We tested each patient on a model trained on all other people{adapted}.",
    "RandomWindows": "We tested on a random {share:g}% of the windows. This leaks, since test "
    "windows have training windows for neighbours.",
}
_MODELS = {
    "B2ViT": "B2-ViT (Shi and Liu 2024)",
    "BViT": "BViT (Shi and Liu 2024)",
    "ViT": "a vision transformer",
    "SetTransformer": "a Set Transformer (Zheng et al.)",
    "ThreeTower": "a three-tower transformer (Yan et al. 2022)",
    "TruongCnn": "the convolutional network of Truong et al. (2018)",
    "LogisticRegression": "logistic regression",
    "Discriminant": "a linear discriminant with shrinkage",
    "ExtraTrees": "extremely randomised trees",
    "BayesianLogistic": "logistic regression with Gaussian priors, whose widths the evidence set,",
    "Svm": "a support vector machine",
}
_BALANCED = (
    "Classes were balanced by weights, or by thinning the larger one where the classifier takes "
    "none."
)
_OPTIMISERS = {"adamw": "AdamW", "sgd": "SGD", "adagrad": "AdaGrad", "rmsprop": "RMSprop"}
_AUGMENTATIONS = {
    "TimeMask": "time masks",
    "FrequencyMask": "frequency masks",
    "ChannelDropout": "channel dropout",
    "Noise": "Gaussian noise",
    "Gain": "random gains",
    "Mixup": "mixup",
}


def folds(settings: Flat, results: Flat) -> list[str]:
    name, division = settings["division"], group(settings, "division")
    own = division.get("adapt_seizures")
    scheme = _DIVISIONS.get(name, "").format(
        first=counted(division.get("first_seizures", 0), "seizure"),
        adapted=f" and on the patient's own first {counted(own, 'seizure')}" if own else "",
        days=(division.get("first_days"), division.get("every_days")),
        past=f"the last {last:g} days"
        if (last := division.get("last_days"))
        else "all of the past",
        share=100 * division.get("test_fraction", 0),
    )
    share = f"{100 * division['val_fraction']:g}%"
    held_out = {
        "tail": f"The last {share} of each training span",
        "seizures": f"The last {share} of the training seizures and interictal time",
    }[division["validation"]]
    if results["leaky"]:
        held_out = f"A random {share} of the other windows"
    said = [scheme or f"The folds came from {name}."]
    said += [f"{held_out} served for validation."] * (settings["model"] != "Elsewhere")
    if buffer_min := division["buffer_min"]:
        said.append(f"Training, validation and test time lay {duration(buffer_min)} apart.")
    if count := division.get("train_seizures"):
        said.append(f"Each fold learnt from no more than its last {counted(count, 'seizure')}.")
    if minutes := division.get("train_preictal_min"):
        said.append(f"In training only, the {duration(minutes)} before the SPH were preictal.")
    return said


def model(settings: Flat, results: Flat) -> list[str]:
    name, own = settings["model"], group(settings, "model")
    if name == "Clock":
        by = "on the 24 h dial" if own["time_of_day"] else "in time"
        return [f"The model read no EEG. It weighed the training labels by their distance {by}."]
    if name == "Elsewhere":
        return [
            "The model was trained outside seizure-lightning, which gave out the folds and scored "
            "the probabilities that came back. We could not check that training kept to each "
            "fold's training time."
        ]
    is_standard = name != "Sklearn" or own["standardise"]
    said = ["Features were standardised on interictal training windows."] * is_standard
    if settings["window.overlap_preictal"] and settings["scoring"] != "forecast":
        said.append("Preictal training windows overlapped where that evened out the classes.")
    if name == "Ensemble":
        members = joined(_MODELS.get(x, x) for x in map(class_name, own["members"]))
        said.append(f"The model averaged the standardised logits of {members}, trained apart.")
    elif name == "Custom":
        said.append(f"The model was our own network, {class_name(own['module'])}.")
    elif "max_windows" in own:  # fitted at once, with no optimiser and no epochs
        fitted = _MODELS.get(name, model_name(settings))
        said.append(f"We fitted {fitted} to each window's mean features.")
        said += [_BALANCED] * (name == "Sklearn")
        said += ["It learnt from the validation time as well."] * (
            name in ("Discriminant", "BayesianLogistic")
        )
    else:
        optimiser = _OPTIMISERS.get(own["optimizer"], own["optimizer"].capitalize())
        decay = " with cosine decay" if own["schedule"] == "cosine" else ""
        epochs = settings.get("trainer.max_epochs")
        limit = f" for up to {counted(epochs, 'epoch')}" if epochs else ""
        said.append(
            f"We trained {_MODELS.get(name, name)} with equally weighted classes, using "
            f"{optimiser} at a learning rate of {own['learning_rate']:g}{decay} in batches of "
            f"{settings['batch_size']}{limit}, and kept the epoch with the lowest validation loss."
        )
    if augment := settings.get("augment"):
        names = joined(_AUGMENTATIONS.get(x, x) for x in map(class_name, augment))
        said.append(f"Training batches were augmented with {names}.")
    return said


def transfer(settings: Flat, results: Flat) -> list[str]:
    if settings.get("pretrain.enabled"):
        start = "was pretrained on all other people in the experiment"
    elif settings.get("model.init_from"):
        start = "started from stored weights"
    else:
        return []
    tuned = "only its classifier" if settings.get("model.finetune") == "head" else "all its layers"
    return [f"The network {start}, and each fold then fine-tuned {tuned}."]


def choosing(settings: Flat, results: Flat) -> list[str]:
    said = []
    if settings["channel_selection.enabled"]:
        said.append(
            f"In each fold we kept up to {settings['channel_selection.max_channels']} channels "
            f"with over {settings['channel_selection.dominance']:g} times the median attention on "
            "preictal validation windows, and over half the strongest one's excess, and trained "
            "the model again on them."
        )
    if sweep := results.get("sweep"):
        inner = any(x.get("decision") for each in results["patients"] for x in each["folds"])
        data = "out-of-fold training data" if inner else "validation data"
        where = f"each fold's own {data}"
        if sweep["mode"] == "patients":
            where = f"the {data} of {joined(sweep['tuning_patients'])}, who are not reported"
        aim = f"sensitivity within {sweep['fpr_budget_per_hour']:g} false alarms an hour"
        said.append(
            f"We tuned {joined(sweep['space'])} for {'AUC' if sweep['objective'] == 'auc' else aim}"
            f" in {counted(sweep['trials'], 'trial')} ({sweep['sampler']} sampler) on {where}, and "
            "scored the test data once, with the winner."
        )
        if won := winners(results):
            values = (f"{key} was {chosen([x[key] for x in won])}" for key in won[0])
            ranges = " A range in this text spans the folds." * any(x != won[0] for x in won)
            said.append(f"As tested, {'; '.join(values)}.{ranges}")
    return said


def out_of_fold(settings: Flat, results: Flat) -> list[str]:
    inner, budget = group(settings, "out_of_fold"), settings.get("alarm.fpr_budget_per_hour")
    uses = []
    if budget:
        uses.append(f"set its threshold for at most {budget:g} false alarms an hour")
    if inner.get("calibrate"):
        uses.append("calibrated its probabilities to the natural prevalence (Platt scaling)")
    said = []
    if uses:
        said.append(
            f"Each fold {joined(uses)}, using only out-of-fold probabilities from "
            f"{inner['folds']} inner folds of its training time."
        )
    if inner.get("final") == "mean":
        said.append("The model that was tested was the mean of the inner folds' models.")
    return said
