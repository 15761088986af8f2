"""Faults of the equipment before seizures, on made-up noise, from the files to the verdict."""

from datetime import timedelta

import numpy as np
import pytest

from seizure_lightning.evaluation.equipment import Equipment, EquipmentControl, with_equipment
from seizure_lightning.evaluation.findings import Finding
from seizure_lightning.experiment.planning import plan_experiment
from seizure_lightning.experiment.signal_check import check_patient
from seizure_lightning.timeline import Span
from tests.support import NOON, Lab, noise, write_edf

LABELS, RATE_HZ, FILE_S = ["C3", "C4", "P3", "P4"], 128, 900
BEFORE = slice(350 * RATE_HZ, 800 * RATE_HZ)
PASSED = {"above_chance": True, "chance_note": None}


def write_stay(lab, spoil=None, rate_hz=RATE_HZ, files=(2, 5, 8)):
    """Nine files of noise. Every third has a seizure, and `files` have the fault and the rate."""
    folder = lab.folder / "data" / "p"
    for index in range(9):
        own_hz = rate_hz if index in files else RATE_HZ
        signal = noise(4, FILE_S, own_hz, seed=index)
        if spoil and index in files:
            spoil(signal)
        start = NOON + timedelta(seconds=FILE_S * index)
        write_edf(folder / f"f{index}.edf", signal, LABELS, start, own_hz)
    rows = "".join(f"f{index}.edf,800,810\n" for index in (2, 5, 8))
    (folder / "seizures.csv").write_text("file,onset_s,offset_s\n" + rows)
    return {"source": "Folder", "source.root": str(folder.parent)}


def verdict(plan, equipment, found=PASSED, passes_without=lambda left_out: len(left_out) < 2):
    folds = [EquipmentControl.of_fold(equipment, plan, k) for k in range(len(plan.folds))]
    return with_equipment(found, folds, passes_without)


def checked(lab, *arguments, **keywords):
    experiment = lab.experiment(write_stay(lab, *arguments, **keywords))
    (plan,) = plan_experiment(experiment)
    document = check_patient(experiment, plan, plan.patient.recordings)
    return verdict(plan, Equipment.of(document)), document["notes"]


def changed(rows, change, when=BEFORE):
    def spoil(signal):
        signal[rows, when] = change(signal[rows, when])

    return spoil


def dropouts(signal):
    for second in range(350, 800, 25):
        signal[:, second * RATE_HZ :][:, :16] = 41


def hum(hz, size_uv):
    return lambda x: x + size_uv * np.sin(2 * np.pi * hz / RATE_HZ * np.arange(x.shape[-1]))


def burst(x):
    return x + np.random.default_rng(9).normal(0, 300, x.shape)


ALL = slice(None)
FAULTS = {
    "in 18 drop-outs": dropouts,
    "dead lead, in C4 for 450 s": changed(1, lambda x: 0 * x + 3000),
    "clipped at the rail in C4": changed(1, lambda x: x.clip(-40, 40)),
    "nearly flat in C4": changed(1, lambda x: x / 30),
    "noise than usual in C4": changed(1, burst),
    "noise than usual in C3, C4": changed(slice(2), burst),
    "more mains hum than usual in C4": changed(1, hum(50.03, 200)),
    "more mains hum than usual in C3, C4, P3, P4": changed(ALL, hum(60, 12)),
    "1.4": changed(ALL, lambda x: 1.45 * x, ALL),
    "times the usual amplitude in P3": changed(2, lambda x: 2.5 * x, ALL),
    "another bandwidth": changed(ALL, lambda x: (x + np.roll(x, 1, -1)) / 2**0.5, ALL),
}
BRAINS = {
    "nothing": None,
    "all louder": changed(ALL, lambda x: 5 * x),
    "half louder": changed(slice(2), lambda x: 4 * x),
    "one louder": changed(0, lambda x: 2.5 * x),
    "louder to the file's end": changed(ALL, lambda x: 2 * x, slice(100 * RATE_HZ, None)),
    "a focal rhythm": changed(0, hum(9, 150)),
}


@pytest.mark.parametrize("cause", FAULTS)
def test_a_fault_before_seizures_withholds_the_verdict_and_is_named(lab, cause):
    found, _ = checked(lab, FAULTS[cause])
    assert found["above_chance"] is None
    assert cause in found["chance_note"]
    assert "before 3 of 3 seizures" in found["chance_note"]
    assert found["equipment_auc"] > 0.9


@pytest.mark.parametrize("name", BRAINS)
def test_the_brains_changes_are_no_finding(lab, name):
    assert checked(lab, BRAINS[name]) == (PASSED | {"equipment_auc": None}, [])


def test_a_rise_that_outlasts_a_whole_file_is_no_change_of_scale(lab):
    parts = iter([slice(450 * RATE_HZ, None), ALL, slice(810 * RATE_HZ)])
    found = checked(lab, lambda x: changed(ALL, lambda y: 3 * y, next(parts))(x), files=(3, 4, 5))
    assert found == (PASSED | {"equipment_auc": None}, [])


def test_a_file_in_another_unit_far_from_seizures_is_named_and_costs_no_verdict(lab):
    found, notes = checked(lab, changed(ALL, lambda x: 20 * x, ALL), files=[0])
    assert (found["above_chance"], len(notes)) == (True, 1)
    assert notes[0].startswith("f0.edf has 20")


def test_a_seizure_that_loses_its_windows_is_named_with_whether_it_counts(lab):
    _, notes = checked(lab, changed(ALL, lambda x: 0 * x - 7, slice(750 * RATE_HZ)), files=[5])
    assert notes[0] == (
        "The seizure at 5300 s has no preictal window on sound signal in f5.edf. "
        "It still counts in its fold, as missed unless an alarm predicts it."
    )


def test_faults_that_ignore_seizures_seldom_cost_a_verdict(lab):
    (plan,) = plan_experiment(lab.experiment({"source.n_seizures": 4, "source.hours_between": 3}))
    rng, (first, *_, last) = np.random.default_rng(0), [x.span for x in plan.patient.recordings]
    verdicts = []
    for _ in range(60):
        spans = tuple(Span(x, x + 1) for x in np.sort(rng.uniform(first[0], last[1], 160)))
        equipment = Equipment((Finding("dropout", "a", (), spans),), plan.labels.recorded)
        verdicts.append(verdict(plan, equipment)["above_chance"])
    assert verdicts.count(True) >= 52


def test_noise_is_not_above_chance_where_the_seizures_files_have_another_rate(tmp_path, cli):
    lab = Lab(tmp_path, tmp_path / "cache")
    settings = write_stay(lab, rate_hz=200) | {
        "model": "LogisticRegression",
        "features": "BandPower",
    }
    pooled = lab.fit(settings).results["pooled"]
    assert (pooled["auc"] > 0.9, pooled["equipment_auc"] > 0.9) == (True, True)
    assert pooled["above_chance"] is None
    assert "f2.edf is sampled at 200 Hz" in pooled["chance_note"]
    words = ["--source", "Folder", "--source.root", settings["source.root"], "--signal"]
    (patient,) = cli.json("plan", "--config", lab.config, *words)["patients"]
    assert [list(x["found"]) for x in patient["signal"]["files"]] == [[], [], ["rate"]] * 3
