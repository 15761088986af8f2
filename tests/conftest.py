import gc
import json
import logging
import os

import pytest
import torch
from hypothesis import HealthCheck, settings
from threadpoolctl import threadpool_limits

from seizure_lightning.__main__ import main
from seizure_lightning.reporting.gallery import Gallery
from seizure_lightning.training import loop
from tests.support import Lab

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=60,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")
torch.set_num_threads(1)
threadpool_limits(1, "blas")  # idle threads spin on the other worker's core
gc.set_threshold(20_000)  # each full collection walks all of torch's objects
os.environ.pop("WANDB_MODE", None)


@pytest.fixture(scope="session", autouse=True)
def vector_files():
    """Embedding fonts doubles a report's time. A test that needs the files takes `with_pdfs`."""
    with pytest.MonkeyPatch.context() as patch:
        save = Gallery._save
        patch.setattr(Gallery, "_save", lambda *_: None)
        yield save


@pytest.fixture
def with_pdfs(vector_files, monkeypatch):
    monkeypatch.setattr(Gallery, "_save", vector_files)


@pytest.fixture(scope="session")
def cache(tmp_path_factory):
    return tmp_path_factory.mktemp("cache")


@pytest.fixture
def lab(tmp_path, cache):
    return Lab(tmp_path, cache)


@pytest.fixture(scope="session")
def shared_lab(tmp_path_factory, cache):
    """For runs that tests only read."""
    return Lab(tmp_path_factory.mktemp("lab"), cache)


@pytest.fixture(scope="session")
def run(shared_lab):
    return shared_lab.fit()


@pytest.fixture
def trainings(monkeypatch):
    """The models that are trained while the test runs."""
    seen, train = [], loop.train

    def counted(model, *arguments, **keywords):
        seen.append(model)
        return train(model, *arguments, **keywords)

    monkeypatch.setattr(loop, "train", counted)
    return seen


class Cli:
    def __init__(self, capsys):
        self.capsys = capsys

    def __call__(self, *words):
        self.capsys.readouterr()
        status = main([str(word) for word in words])
        captured = self.capsys.readouterr()
        return status, captured.out, captured.err

    def json(self, *words):
        status, out, err = self(*words, "--json")
        assert status == 0, err
        return json.loads(out)

    def error(self, *words):
        status, _, err = self(*words)
        assert status == 2, err
        return err


@pytest.fixture
def cli(capsys):
    yield Cli(capsys)
    logger = logging.getLogger("seizure_lightning")
    logger.handlers, logger.propagate = [], True
