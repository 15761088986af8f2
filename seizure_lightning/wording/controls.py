"""Why a control or a verdict is missing, and what to run to get it."""

STORED_WITHOUT_CONTROLS = (
    "The folds were stored by an earlier release, whose test took drift for skill, and they hold "
    "no probabilities for the time before each seizure. Run the same fit or sweep again, which "
    "adds them without training."
)
NOMINAL_TIME = (
    "The time between this dataset's blocks is nominal, so no clock can be scored, and nothing "
    "shows how far the date of a block gives away its label."
)
NO_TRAINING = "The clock learns from training labels, and probabilities alone come with none."
SHUFFLED = (
    "Shuffled windows leave no untrained time to compare a seizure with. "
    "Run the Even or the Chronological division."
)
NO_RISE_IN_BLOCKS = (
    "Within their own blocks, seizures show no clear rise, and between blocks time is nominal, so "
    "a change that lasts a whole block cannot be told from drift. Test on later recordings, or "
    "on recordings with real times."
)
POOL = "Test more seizures or more patients: the pooled verdict counts every seizure."
SHORTEN_SOP = "That time must lie in the seizure's own block: try a shorter protocol.sop_min."


def give_more(reach_min: float) -> str:
    return (
        "Give held-out probabilities for more seizures, and for all the time between them, "
        f"above all the {reach_min:g} min before each preictal span."
    )


def widen_gap(gap_min: float) -> str:
    return (
        f"Raise protocol.interictal_gap_min above {gap_min:.3g}, so that no fold trains on "
        "that time, or run the Chronological division."
    )


def too_few_seizures(needed: int, least_min: float, advice: str) -> str:
    return (
        f"Fewer than {needed} test seizures have {least_min:.3g} min of recorded, untrained time "
        f"just before their preictal spans and away from other seizures. {advice}"
    )


def too_few_shams(shams: int, seizures: int) -> str:
    return (
        f"The untrained time away from seizures holds {shams} sham onsets, too few for {seizures} "
        "seizures to stand out from. Add recordings of such time, or test more seizures."
    )


def chance_method(sop_min: float) -> str:
    """For a paper's methods."""
    return (
        "We measured how far the logit rose into each preictal span, against up to "
        f"{7 * sop_min:g} min before it, by generalised least squares that allowed for noise, "
        "drift and a trend. Sham onsets were measured alike, and a daily rhythm that "
        "was fitted to them was removed. We called a result above chance when the seizures "
        "outranked the nearest shams (one-sided Wilcoxon rank-sum test within patients, p ≤ 0.05). "
        "This does not rule out a change of sleep state before seizures, or late onset marks."
    )


def clock_method(scale_h: float, daily_scale_h: float) -> str:
    return (
        "As controls, we scored two clocks on the same folds. They saw no EEG, and weighed the "
        f"training labels by their distance in time (exponential, {scale_h:g} h) or in the time of "
        f"day ({daily_scale_h:g} h)."
    )


INTERVAL_METHOD = (
    "The 95% interval of a sensitivity is Clopper and Pearson's. That of a false-alarm rate is "
    "Poisson's, widened by the spread between at least four blocks of each patient's time."
)
SHAM_NOTE = (
    "The verdict ranks each seizure's rise among those of the same patient's sham onsets, where no "
    "seizure follows. A rise is what is left after the trend and the daily rhythm are allowed for. "
    "So a high local AUC does not pass if the probability was climbing already, or if it moves as "
    "much at other times, and a modest one passes if the shams are calm."
)
FILES_MISSING = (
    "The run was scored by an earlier release, whose test does not hold under a daily rhythm, and "
    "its probabilities cannot be read to test it anew. Restore its folders, or run it again."
)
