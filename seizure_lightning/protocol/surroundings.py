"""The time around a fold's test seizures, with which they are compared."""

from seizure_lightning.protocol.division import Fold, seizure_periods
from seizure_lightning.protocol.labels import Labels
from seizure_lightning.timeline import Spans, intersect, subtract


def context_time(labels: Labels, fold: Fold, ordered: bool) -> Spans:
    """Recorded time outside the fold's three parts on which its model also gives probabilities.

    It is the unlabelled time since the seizure before each test seizure, so no two folds share it.
    """
    tested = labels.seizures_in(fold.test)
    if set(tested) & set(labels.seizures_in((*fold.train, *fold.val))):
        return ()  # shuffled windows: nothing near a seizure is untrained
    if ordered:
        periods = zip(labels.usable, seizure_periods(labels), strict=False)
        around = [period for lead, period in periods if lead in tested]
    else:
        preictal = [span for lead in tested for span in lead.preictal]
        around = [block for block in labels.recorded if intersect([block], preictal)]
    free = subtract(labels.recorded, (*labels.labelled, *fold.train, *fold.val, *fold.test))
    return labels.without_seizures(intersect(around, free))
