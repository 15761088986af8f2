"""Raw objects and DataFrames as sources."""

from datetime import timedelta
from zoneinfo import ZoneInfo

import mne
import numpy as np
import pandas as pd
import pytest

import seizure_lightning as sl
from seizure_lightning.sources import from_dataframe, from_mne
from tests.library.support import SEIZURES, START, raw, settings, table
from tests.support import NOON, noise, write_edf

BERLIN = ZoneInfo("Europe/Berlin")


def two_raws():
    later = raw(1, 100).set_meas_date(START + timedelta(seconds=980)).crop(20)
    return [later, raw(0, 100)]


@pytest.mark.parametrize(
    "onset",
    [
        1010,
        np.float32(1010),
        timedelta(seconds=1010),
        "2024-03-14 12:16:50",
        np.datetime64("2024-03-14T12:16:50.000000000"),
        pd.Timestamp("2024-03-14 13:16:50", tz=BERLIN),
    ],
    ids=repr,
)
def test_every_spelling_of_a_time_gives_one_clock(onset):
    patient = from_mne({1: two_raws()}, {1: [(onset, onset)]}).patient("1")
    assert [each.span for each in patient.recordings] == [(0, 100), (1000, 1080)]
    assert patient.seizures == ((1010, 1010),)


@pytest.mark.parametrize(
    "columns",
    [
        {"onset": [10], "duration": [60]},
        {"End (s)": [70], "start_s": [10]},
        {"onset": [START + timedelta(seconds=10)], "duration": [timedelta(minutes=1)]},
    ],
)
def test_a_table_of_seizures_is_read_by_its_names(columns):
    raws = {"p1": raw(0, 99)}
    assert from_mne(raws, {"p1": pd.DataFrame(columns)}).patient("p1").seizures == ((10, 70),)
    with pytest.raises(sl.UserError, match="two columns"):
        from_mne(raws, {"p1": pd.DataFrame(columns).assign(label="artefact")})


def test_annotations_and_samples_are_those_of_the_raw():
    later, _ = raws = two_raws()
    later.set_annotations(mne.Annotations([10, 40], [15, 0], ["Seizure", "eyes open"]))
    source = from_mne({"p1": raws})
    patient = source.patient("p1")
    assert patient.seizures == ((1010, 1025),)
    assert [x.name for x in patient.account if not x.used] == ["eyes open"]
    samples = source.open(patient.recordings[1].path).read([0, 1, 2], 0, later.n_times)
    np.testing.assert_allclose(samples, later.get_data() * 1e6, rtol=1e-6)
    assert "Seizure" in " ".join(from_mne({"p1": raws}, {"p1": []}).patient("p1").notes)


def test_a_files_clock_is_not_taken_for_utc(tmp_path):
    path = write_edf(tmp_path / "a.edf", noise(2, 60), ["C3", "C4"])
    raws = {"p1": mne.io.read_raw(path, verbose="error")}
    seizures = {"p1": [[(NOON + timedelta(seconds=20)).replace(tzinfo=BERLIN)] * 2]}
    with pytest.raises(sl.UserError, match="recorder's timezone"):
        from_mne(raws, seizures).patient("p1")
    assert from_mne(raws, seizures, timezone="Europe/Berlin").patient("p1").seizures == ((20, 20),)


@pytest.mark.parametrize(
    ("raws", "seizures", "message"),
    [
        (lambda: raw(0, 9), None, "no dict of patients"),
        (lambda: {"p1": np.zeros((2, 9))}, None, "p1 has ndarray"),
        (lambda: {"p1": raw(0, 9)}, {"P1": []}, "seizures names P1"),
        (lambda: {"p1": raw(0, 9)}, {"p1": [3, 4]}, r"\(onset, offset\) pairs"),
        (lambda: {"p1": raw(0, 9)}, {"p1": [(3, np.nan)]}, "nan is no time"),
        (lambda: {"p1": raw(0, 9)}, {"p1": [(3, pd.NaT)]}, "NaT is no time"),
        (lambda: {"p1": raw(0, 9)}, {"p1": [(5, 2)]}, "before it starts"),
        (lambda: {"p1": raw(0, 9)}, {"p1": [(1.7e9, 1.7e9)]}, "far outside"),
        (lambda: {"p1": [raw(0, 9), raw(1, 9)]}, None, "overlap"),
        (lambda: {"p1": [raw(0, 9).set_meas_date(None)] * 2}, None, "meas_date"),
    ],
)
def test_bad_recordings_get_a_clear_error(raws, seizures, message):
    with pytest.raises(sl.UserError, match=message):
        from_mne(raws(), seizures).patient("p1")


def dated(frame, start="2024-03-31 01:30"):
    """The clocks go forward after half an hour."""
    first = pd.Timestamp(start, tz=BERLIN)
    return frame.set_axis(first + pd.to_timedelta(frame.index, "s")), first


def test_every_kind_of_index_gives_the_same_windows(tmp_path):
    plain = table().drop(index=np.arange(100, 200, 10.0))
    stamped, first = dated(plain)
    in_utc = [[(first + timedelta(seconds=x)).tz_convert("UTC") for x in pair] for pair in SEIZURES]
    late = np.random.default_rng(0).uniform(0, 1e-4, len(plain)) * (plain.index % 200 > 0)
    forms = [
        (plain, SEIZURES),
        (stamped, pd.DataFrame(in_utc)),
        (stamped, SEIZURES),
        (plain.set_axis(pd.to_timedelta(plain.index, "s")), SEIZURES),
        (plain.set_axis(plain.index + 1.7e9), np.array(SEIZURES) + 1.7e9),
        (plain.set_axis(plain.index + late), SEIZURES),
        ([plain.iloc[10:], plain.iloc[:10, ::-1]], SEIZURES),
    ]
    for frames, seizures in forms:
        source = from_dataframe({"p1": frames}, {"p1": seizures})
        experiment = sl.load_experiment(settings(tmp_path, {"source": source}))
        (plan,) = sl.plan_experiment(experiment)
        assert plan.patient.channels == tuple(plain.columns)
        assert plan.patient.recorded == ((0, 100), (200, 6100))
        assert list(plan.patient.seizures) == SEIZURES
        for batch in experiment.datamodule(plan, 0).test_dataloader():
            np.testing.assert_allclose(batch.x.flatten(1), plain.loc[batch.start_s], rtol=1e-6)


def test_two_levels_are_channels_and_features(tmp_path):
    frame = pd.concat({"a": table(), "b": table(1)}, axis=1).swaplevel(axis=1)
    source = from_dataframe({"p1": frame}, {"p1": SEIZURES}, channels=["Fp1-F7"])
    experiment = sl.load_experiment(settings(tmp_path, {"source": source}))
    (plan,) = sl.plan_experiment(experiment)
    batch = next(iter(experiment.datamodule(plan, 0).test_dataloader()))
    np.testing.assert_allclose(batch.x[:, 0, 0], frame["Fp1-F7"].loc[batch.start_s], rtol=1e-6)
    assert "the features a, b" in " ".join(plan.patient.notes)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (
            lambda x: x.mask(x == x.iloc[3, 2]),
            "NaN or infinite, the first in the column line length",
        ),
        (lambda x: x[::-1], "not sorted"),
        (lambda x: pd.concat([x.iloc[:5], x.iloc[4:]]), "repeat"),
        (lambda x: x.reset_index(), "holds no times"),
        (lambda x: x.assign(who="p1"), "not numbers: who"),
        (lambda x: x.set_axis(["a", "a", "b"], axis=1), "a name of its own"),
        (lambda x: x.set_axis(x.index + 9 * (x.index == 50)), "not 10 s apart|overlap"),
        (lambda x: [x, x], "overlap"),
        (lambda x: [x.iloc[:9], x.iloc[9:, :2]], "differ in their columns"),
        (lambda x: x.to_numpy(), "has ndarray"),
        (lambda x: x.iloc[:0], "without rows"),
    ],
)
def test_a_bad_table_gets_a_clear_error(spoil, message):
    with pytest.raises(sl.UserError, match=message):
        from_dataframe({"p1": spoil(table())}, {"p1": SEIZURES})


def test_a_zone_is_never_guessed():
    frame, first = dated(table())
    with pytest.raises(sl.UserError, match="only one has a time zone"):
        from_dataframe({"p1": frame}, {"p1": [[first.tz_localize(None)] * 2]})


def test_data_is_known_by_its_content(tmp_path):
    def key(frame, seizures=SEIZURES):
        source = from_dataframe({"p1": frame}, {"p1": seizures})
        return sl.load_experiment(settings(tmp_path, {"source": source})).key()

    changed = table()
    changed.iloc[321, 0] += 1e-3
    others = [key(changed), key(table(), SEIZURES[:2]), key(table().add_suffix("x"))]
    assert key(table()) == key(table().copy())
    assert len({key(table()), *others}) == 4
