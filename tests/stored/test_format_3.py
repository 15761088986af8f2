"""A predictor with a profile of its simulated training signal, and a model in a skops file."""

import json
from importlib.metadata import version

import pytest

import seizure_lightning as sl
from tests.stored.test_stored import FORMAT_1, probabilities
from tests.support import noise

FORMAT_3 = FORMAT_1.with_name("format-3")


@pytest.mark.skipif(
    tuple(map(int, version("scikit-learn").split(".")[:2])) < (1, 9),
    reason="scikit-learn 1.9 fitted it, and an older one need not run what a newer one stored",
)
@pytest.mark.filterwarnings("ignore::sklearn.exceptions.InconsistentVersionWarning")
def test_it_gives_the_same_probabilities_and_still_knows_its_training_signal():
    expected = json.loads((FORMAT_3 / "expected.json").read_text())["probability"]
    assert probabilities(FORMAT_3 / "predictor") == pytest.approx(expected, abs=1e-3)
    stream = sl.StreamingPredictor(FORMAT_3 / "predictor")
    stream.push(10 * noise(2, 60), 0)
    assert "times the usual amplitude" in stream.warnings[0]
