"""A program that was written against a release keeps working."""

import json
from importlib import import_module
from pathlib import Path
from pkgutil import resolve_name

import pytest

import seizure_lightning as sl
from seizure_lightning.files.dotted import flattened
from tests.stored.surface import PACKAGES, digest_of, flags, signatures

RELEASES = sorted(Path(__file__).parent.glob("surface-*.json"))


@pytest.fixture(params=RELEASES, ids=lambda path: path.stem)
def released(request):
    return json.loads(request.param.read_text())


def accepts(now, before):
    """Arguments keep their names, places and defaults, and new ones are optional."""
    by_place = [each for each in before if not each.startswith("*")]
    kept = [each.lstrip("*") for each in before]
    plain = [each.lstrip("*") for each in now]
    return (
        all(
            new == old or new.startswith(f"{old}=") for old, new in zip(by_place, now, strict=False)
        )
        and all(any(new == old or new.startswith(f"{old}=") for new in plain) for old in kept)
        and all(each in kept or "=" in each for each in plain)
    )


def test_the_check_of_signatures_can_fail():
    assert accepts(["a", "b=1", "c=2"], ["a", "*b=1"])
    for now in (["a"], ["b=1", "a"], ["a", "b=2"], ["a", "b=1", "*c"], ["*a", "b=1"]):
        assert not accepts(now, ["a", "b=1"])


def test_every_module_imports(released):
    assert [import_module(name).__name__ for name in released["modules"]] == released["modules"]


def test_everything_that_a_package_exports_exists():
    for package in (import_module(f"seizure_lightning{suffix}") for suffix in PACKAGES):
        assert all(hasattr(package, name) for name in package.__all__), package


def test_names_and_signatures_stay(released):
    changed = {}
    for path, before in released["names"].items():
        thing = resolve_name(path)
        if before and not accepts(now := signatures(path, thing)[path], before):
            changed[path] = now
    assert not changed


def test_flags_and_config_keys_stay(released):
    for verb, before in released["flags"].items():
        assert set(before) <= set(flags(verb)), verb
    assert set(released["keys"]) <= set(flattened(sl.load_experiment("b2vit_chbmit").settings))


def test_shipped_experiments_find_their_stored_runs(released):
    assert {name: digest_of(name) for name in released["digests"]} == released["digests"]


def test_old_class_paths_name_the_same_experiment():
    old = {
        "model": "seizure_lightning.training.vit.B2ViT",
        "source": "seizure_lightning.sources.simulated.Simulated",
        "executor": "seizure_lightning.experiment.executors.Processes",
    }
    assert sl.load_experiment("b2vit_demo", old).key() == sl.load_experiment("b2vit_demo").key()
