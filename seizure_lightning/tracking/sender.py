"""Sending to W&B what it lacks of a run folder."""

import shlex
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path

from seizure_lightning.files.atomic import locked, read_record, write_json
from seizure_lightning.files.identity import digest
from seizure_lightning.runs.folder import RUN_FORMAT, Record, Run
from seizure_lightning.tracking.client import Client, NotSentError
from seizure_lightning.tracking.entries import Entry

OFFLINE = "offline"


class Sender:
    """Each run folder notes in wandb/sent.json what went where, so that nothing goes twice."""

    def __init__(self, mode: str, entity: str | None, project: str, patience_s: float) -> None:
        self._mode, self._patience_s = mode, patience_s
        self._project = {"entity": entity, "project": project}
        self._client: Client | None = None

    @property
    def client(self) -> Client:
        self._client = self._client or Client(self._mode, self._patience_s)
        return self._client

    def send(self, run: Run, entries: Sequence[Entry], whole: bool, again: bool = False) -> int:
        """Return how many were sent. If they are the `whole` folder, others are withdrawn."""
        with locked(_ledger(run).with_name(".lock")):
            ledger = _read(run)
            sent = ledger.setdefault(self._destination(), {})
            due = {x.id: x for x in entries if again or sent.get(x.id, {}).get("key") != _key(x)}
            gone = sent.keys() - {entry.id for entry in entries} if whole else set()
            messages = []
            for name in (*due, *gone):
                note = sent.setdefault(name, {"generation": 0})
                note["key"] = None  # until it has arrived whole
                if entry := due.get(name):
                    note["naming"] = entry.naming
                init = note["naming"] | self._project | {"dir": str(run.path.absolute())}
                messages.append(
                    note | {"id": name, "init": init, "content": entry and entry.content}
                )
            if messages:
                try:
                    for reply in self.client.send(messages):
                        if entry := due.get(reply["id"]):
                            sent[entry.id] |= {
                                "key": _key(entry),
                                "generation": reply["generation"],
                            }
                        else:
                            del sent[reply["id"]]
                finally:
                    write_json(_ledger(run), {"format": RUN_FORMAT, "sent": ledger})
        return len(due)

    def close(self) -> None:
        if client := self._client:
            self._client = None
            client.close()

    def abandon(self) -> None:
        """End the client without waiting. The next `send` starts another."""
        if client := self._client:
            self._client = None
            client.kill()

    def _destination(self) -> str:
        entity, host = self._project["entity"], OFFLINE
        if self._mode != OFFLINE:
            login = self.client.login
            if not login["logged_in"]:
                raise NotSentError(f"it has no API key for {login['host']}")
            entity, host = entity or login["entity"], login["host"]
        return f"{host} {entity or ''}/{self._project['project']}"


def was_sent(run: Run, entry: Entry, project: str) -> bool:
    """Whether the entry, as it is now, went from this folder to a server's project of that name."""
    return any(
        sent.get(entry.id, {}).get("key") == _key(entry)
        for destination, sent in _read(run).items()
        if destination.endswith(f"/{project}") and not destination.startswith(OFFLINE)
    )


def sync_command(*arguments: object) -> str:
    """Quoted for the user's shell."""
    words = ["seizure-lightning", "sync", *map(str, arguments)]
    return subprocess.list2cmdline(words) if sys.platform == "win32" else shlex.join(words)


def _key(entry: Entry) -> str:
    return digest(entry.naming, entry.content)


def _ledger(run: Run) -> Path:
    return run.path / "wandb" / "sent.json"


def _read(run: Run) -> Record:
    return (read_record(_ledger(run)) or {}).get("sent", {})
