import sys

import pytest

from tests.tracking.stand_in import KEY, serving


@pytest.fixture
def server(tmp_path, monkeypatch):
    """The stand-in, with every client of this test logged in to it."""
    with serving() as server:
        server.point(monkeypatch, tmp_path / "home")
        monkeypatch.setenv("WANDB_API_KEY", KEY)
        forget_settings()
        yield server
        forget_settings()


def forget_settings():
    """wandb reads the environment once in a process."""
    if wandb := sys.modules.get("wandb"):
        wandb.teardown()
