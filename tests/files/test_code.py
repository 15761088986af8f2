"""A user's code is known by what was loaded."""

import importlib
import os
import subprocess
import sys
from functools import partial

import numpy as np
import pytest

from seizure_lightning.files.code import code_identity, loaded_code, pinned_code
from seizure_lightning.models import Discriminant

FILES = {
    "mine.py": """
import functools, logging, re, threading
import numpy as np, torch
import ours_too.deep
from helper import scale

GAINS, TABLE, NAMES = {"a": 11}, np.array([12.0]), {"x", "y", "z13"}
WEIGHT, PATTERN = torch.tensor([14.0]), re.compile("15")
log, lock = logging.getLogger("mine"), threading.Lock()
UNUSED = 99

class Base:
    shift = 16

@functools.lru_cache
def cached(x, by=17):
    return x * by

class Net(Base, torch.nn.Module):
    @torch.no_grad()
    def forward(self, x):
        from lazy import late
        log.debug("%s", (lock, NAMES, WEIGHT, PATTERN))
        return [scale(y) * 18 for y in x], GAINS, TABLE, cached(x), late, ours_too.deep.depth()

    @property
    def width(self):
        return 19

    @staticmethod
    def fixed():
        return 20
""",
    "helper.py": "FACTOR = 21\ndef scale(x):\n    return x * FACTOR\n",
    "lazy.py": "late = 22\n",
    "ours_too/__init__.py": "",
    "ours_too/deep.py": "def depth():\n    return 23\n",
}


@pytest.fixture
def load(tmp_path, monkeypatch):
    """Writes the user's files with one edit, and imports them afresh."""

    def forget():
        for name in ("mine", "helper", "lazy", "ours_too", "ours_too.deep"):
            sys.modules.pop(name, None)

    def load(old="", new="", again=True):
        for name, text in FILES.items():
            (tmp_path / name).parent.mkdir(exist_ok=True)
            (tmp_path / name).write_text(text.replace(old, new))
        if again:
            forget()
        importlib.invalidate_caches()
        return importlib.import_module("mine").Net

    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    yield load
    forget()


@pytest.mark.parametrize("number", range(11, 24))
def test_an_edit_to_anything_that_a_class_reaches_counts_once_it_is_loaded(load, number):
    before = code_identity(load())
    assert code_identity(load(str(number), "77", again=False)) == before
    assert code_identity(load(str(number), "77")) != before


@pytest.mark.parametrize("edit", [("99", "98"), ("class Net", "# A remark.\n\nclass Net")])
def test_comments_and_what_is_not_reached_do_not_count(load, edit):
    assert code_identity(load()) == code_identity(load(*edit))


def test_every_process_finds_the_same_identity(load, tmp_path):
    code = loaded_code(load())
    assert {x.name for x in code.files} == {
        "mine.py",
        "helper.py",
        "lazy.py",
        "deep.py",
        "__init__.py",
    }
    script = "import mine, seizure_lightning.files.code as x; print(x.loaded_code(mine.Net).digest)"
    environment = os.environ | {"PYTHONHASHSEED": "1"}
    other = subprocess.run(
        [sys.executable, "-c", script], cwd=tmp_path, env=environment, capture_output=True
    )
    assert other.stdout.decode().strip() == code.digest


def test_a_cell_that_is_run_again_is_its_earlier_self_only_if_nothing_changed():
    notebook = {"__name__": "__main__"}

    def after(cell):
        exec(cell, notebook)
        return code_identity(notebook["f"])

    first = after("SIGN = 1\ndef f(x): return SIGN * x")
    assert after("def f(x): return SIGN * x") == first
    others = [after("SIGN = -1"), after("SIGN = 1\ndef f(x): return SIGN + x")]
    assert len({x[1] for x in (first, *others)}) == 3


def test_closures_and_partials_count_with_their_values():
    def times(factor):
        return lambda x: factor * x

    for make in (times, lambda q: partial(np.quantile, q=q)):
        assert code_identity(make(0.5)) == code_identity(make(0.5)) != code_identity(make(0.25))


def test_code_that_keeps_state_has_one_identity_while_it_is_pinned():
    calls = []

    def counted():
        calls.append(1)

    with pinned_code():
        before = code_identity(counted)
        counted()
        assert code_identity(counted) == before
    assert code_identity(counted) != before


def test_our_own_classes_go_by_name():
    assert code_identity(Discriminant) == ["Discriminant"]
