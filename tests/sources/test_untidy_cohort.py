import numpy as np
import pytest

from seizure_lightning.sources.datasets.simulated import Cohort
from seizure_lightning.sources.datasets.synthesis import Synthesiser


def onsets_h(**settings):
    seizures, _ = Cohort(n_seizures=400, file_min=240, **settings).timeline(0)
    return np.array([seizure.onset_s for seizure in seizures]) / 3600


def test_the_released_cohort_keeps_its_key_and_its_timeline():
    assert Cohort().key == "497cedc8528a"
    assert Cohort().timeline(0)[0][-1] == (75147, 75198)
    assert len({Cohort(**{x: 0.5}).key for x in ("clustering", "long_gaps", "daily_rhythm")}) == 3


def test_clusters_keep_the_mean_interval():
    intervals = np.diff(onsets_h(clustering=0.6))
    assert intervals.mean() == pytest.approx(4.5, rel=0.1)
    assert np.mean(intervals < 3) == pytest.approx(0.6, abs=0.07)


def test_a_daily_rhythm_gives_seizures_a_favourite_hour_and_the_signal_a_cycle():
    def concentration(hours):
        return abs(np.exp(2j * np.pi * hours / 24).mean())

    assert concentration(onsets_h(daily_rhythm=1)) > 0.25 > 0.1 > concentration(onsets_h())
    synthesiser = Synthesiser((0, 0), 4, 64, 0, [], [], 0, 1, drift=0, daily_rhythm=50)
    size = [np.median(abs(synthesiser.signal(at * 43200, 300)), axis=1) for at in range(3)]
    same_hour, other_hour = (abs(np.log(size[0] / each)).mean() for each in (size[2], size[1]))
    assert other_hour > 3 * same_hour


def test_long_gaps_never_hide_an_onset():
    seizures, starts_s = Cohort(n_seizures=60, clustering=0.5, long_gaps=0.5).timeline(0)
    assert np.diff(starts_s).max() > 6 * 3600
    assert all(any(0 <= at - start <= 3600 for start in starts_s) for at, _ in seizures)
