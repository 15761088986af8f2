import pytest

from seizure_lightning import api


@pytest.fixture
def no_report(monkeypatch):
    """Drawing one takes longer than these runs do."""
    monkeypatch.setattr(api, "write_report", lambda run: None)
