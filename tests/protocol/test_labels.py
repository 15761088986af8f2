import pytest

from seizure_lightning import Protocol, UserError
from seizure_lightning.timeline import Seizure, Span


def minutes(kind, *pairs):
    return tuple(kind(60 * start, 60 * end) for start, end in pairs)


SEIZURES = minutes(Seizure, (200, 201), (220, 222), (252, 253), (500, 501))
RECORDED = minutes(Span, (0, 480), (490, 700))


def test_a_worked_example():
    labels = Protocol(interictal_gap_min=60, min_preictal_min=21).label(SEIZURES, RECORDED)
    assert [(lead.seizure.onset_s / 60, lead.usable) for lead in labels.leads] == [
        (200, True),
        (252, True),  # exactly 30 min after the seizure at 220, which does not lead
        (500, False),  # 20 of its 30 min are recorded
    ]
    assert labels.preictal == minutes(Span, (165, 195), (222, 247))
    assert labels.interictal == minutes(Span, (0, 140), (313, 440), (561, 700))
    assert labels.interictal_before(labels.leads[2]) == minutes(Span, (313, 440))


def test_postictal_and_trailing_time_are_left_out():
    protocol = Protocol(interictal_gap_min=60, postictal_min=4, trailing_interictal=False)
    labels = protocol.label(SEIZURES, RECORDED)
    assert labels.leads[1].preictal == minutes(Span, (226, 247))
    assert labels.interictal[-1].end_s == 60 * 440


def test_a_short_gap_never_makes_preictal_time_interictal():
    labels = Protocol(interictal_gap_min=0).label(SEIZURES[:1], RECORDED)
    assert labels.interictal[:2] == minutes(Span, (0, 165), (201, 480))


def test_all_problems_are_reported_at_once():
    with pytest.raises(UserError, match=r"(?s)sph_min must be.*min_preictal_min \(20\) is more"):
        Protocol(sph_min=-1, sop_min=10)
