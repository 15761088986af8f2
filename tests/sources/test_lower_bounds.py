"""The lowest versions that we declare. `make test-oldest` runs every other test on them."""

import tomllib

import pytest
from packaging.requirements import Requirement

from tests.oldest import ROOT, lowest

PYPROJECT = (ROOT / "pyproject.toml").read_text()
PROJECT = tomllib.loads(PYPROJECT)["project"]
DECLARED = {
    requirement.name: requirement.specifier
    for group in (PROJECT["dependencies"], *PROJECT["optional-dependencies"].values())
    for requirement in map(Requirement, group)
}


@pytest.mark.parametrize(
    ("name", "version"),
    [
        ("mne", "1.10.2"),  # scales renamed Nihon Kohden electrodes 3,750 times too high
        ("openpyxl", "3.1.2"),  # turns durations into dates
        ("submitit", "1.5.3"),  # needs pkg_resources
        ("pandas", "2.2.1"),  # does not install beside NumPy 2
    ],
)
def test_a_version_that_is_known_to_fail_is_not_allowed(name, version):
    assert version not in DECLARED[name]


def test_the_oldest_environment_has_every_lower_bound_but_that_of_torch():
    pins = dict(pin.split("==") for pin in lowest(PYPROJECT, "torchmetrics==9\ntorch==2.99\n"))
    bounds = {x: y.version for x, each in DECLARED.items() for y in each if y.operator == ">="}
    assert pins == bounds | {"torch": "2.99"}
