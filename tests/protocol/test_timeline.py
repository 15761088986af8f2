"""Arithmetic on spans, against sets of whole seconds."""

import pickle

from hypothesis import given
from hypothesis import strategies as st

from seizure_lightning.timeline import ALWAYS, Span, intersect, merge, subtract


@st.composite
def spans(draw):
    """Few or many, as the two take different paths."""
    rng, count = draw(st.randoms(use_true_random=False)), draw(st.sampled_from([0, 3, 20, 90]))
    return [Span(at := rng.randrange(600), at + rng.randrange(8)) for _ in range(count)]


def whole_seconds(found):
    return {second for start_s, end_s in found for second in range(start_s, end_s)}


@given(spans(), spans())
def test_it_is_that_of_sets_and_keeps_whole_numbers_whole(first, second):
    a, b = whole_seconds(first), whole_seconds(second)
    for found, expected in (
        (merge(first), a),
        (intersect(first, second), a & b),
        (subtract(first, second), a - b),
        (subtract(first, subtract([ALWAYS], second)), a & b),
    ):
        assert whole_seconds(found) == expected
        assert found == merge(list(found)) == pickle.loads(pickle.dumps(found))
