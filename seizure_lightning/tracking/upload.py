"""The only process that logs to W&B. `client.py` runs this file, and talks to it in JSON lines.

It first says who it is logged in as, then reads an entry a line and answers each with its id.
It imports nothing of the package, so it starts whatever the caller's import path was.
"""

import base64
import json
import os
import re
import shutil
import sys
import threading
import time
import urllib.request
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from http.client import HTTPException
from itertools import count
from pathlib import Path
from typing import Any

Message = dict[str, Any]
_AT_ONCE = 6
"""Online, most of a run's time is spent waiting for the server."""
_SLOWEST_S = 120
_DELETED = "previously created and deleted"
_LOST = re.compile(r'"level":"ERROR[^"]*","msg":"(?!api:|featurechecker|monitor|.*analytics)')
"""When the server refuses data, W&B logs an error and finishes the run as though it had been sent.
Errors of the parts that carry no data do not count, nor a request's, which its sender repeats."""
_TRIPS_TO_OPEN, _TRIPS_TO_FILL, _TRIPS_FOR_A_TABLE = 6, 30, 8
"""Twice the requests that the client makes one after another, and tells us nothing of."""


def main() -> None:
    replies, lock = os.fdopen(os.dup(1), "w", encoding="utf-8"), threading.Lock()
    os.dup2(2, 1)

    def say(message: Message) -> None:
        with lock:
            print(json.dumps(message), file=replies, flush=True)

    def answer(work: Iterator[Message]) -> None:
        try:
            for message in work:
                say(message)
        except Exception as error:  # the client, its transport and GraphQL each have their own
            say({"error": str(error).partition("\nConsider")[0] or type(error).__name__})

    online = os.environ["WANDB_MODE"] == "online"
    answer(_log_in(online))
    # wandb has read the caller's settings. It would add their config-defaults.yaml to every run.
    os.chdir(Path(__file__).parent)
    with ThreadPoolExecutor(_AT_ONCE if online else 1) as pool:
        for line in sys.stdin:
            if not line.strip():
                return
            pool.submit(answer, (_send if online else _store)(json.loads(line)))
        os._exit(1)  # the caller was killed


def _log_in(online: bool) -> Iterator[Message]:
    import wandb

    logged_in = online and wandb.login(prompt=False, verify=False)
    settings = wandb.setup().settings
    yield {"host": settings.base_url, "entity": settings.entity, "logged_in": logged_in}


def _store(entry: Message) -> Iterator[Message]:
    """Offline, the entry's earlier W&B run is replaced."""
    for earlier in Path(entry["init"]["dir"]).glob(f"wandb/offline-run-*-{entry['id']}-0*"):
        shutil.rmtree(earlier)
    if entry["content"]:
        _fill(_open(entry, 0), entry["content"])
    yield {"id": entry["id"], "generation": 0}


def _send(entry: Message) -> Iterator[Message]:
    """Bring the entry's W&B run up to date, or withdraw it if the entry has no content.

    W&B neither rewrites a history nor reuses a deleted id. In those cases the next id takes over,
    and a message with no id shows the caller that the server is answering, and how slowly.
    """
    import wandb

    content, usual = entry["content"], wandb.setup().settings
    trips = _TRIPS_TO_FILL + _TRIPS_FOR_A_TABLE * len(content["tables"] if content else ())
    for generation in count(entry["generation"]):
        if trip_s := _round_trip_s(usual.base_url, usual.api_key):
            yield {"needs_s": trips * trip_s}
        settings = {"init_timeout": usual.init_timeout + _TRIPS_TO_OPEN * trip_s}
        try:
            run = _open(entry, generation, resume="allow", settings=settings)
        except Exception as error:
            if _DELETED not in str(error):
                raise
        else:
            is_current, sent = run.config.get("current", True), run.summary.get("history_key")
            if is_current and content and (sent is None or sent in content["history_keys"]):
                _fill(run, content)
                break
            run.config.update({"current": False}, allow_val_change=True)
            _finish(run)
        if not content:
            break
        yield {}
    yield {"id": entry["id"], "generation": generation}


def _round_trip_s(host: str, key: str | None) -> float:
    """How long the server takes to answer; 0 if it does not, which the client will explain."""
    query = json.dumps({"query": "query Viewer { viewer { id } }"}).encode()
    request = urllib.request.Request(f"{host}/graphql", query, {"Content-Type": "application/json"})
    if key:
        login = base64.b64encode(f"api:{key}".encode()).decode()
        request.add_unredirected_header("Authorization", f"Basic {login}")
    began = time.monotonic()
    with suppress(OSError, HTTPException), urllib.request.urlopen(request, timeout=_SLOWEST_S):
        return time.monotonic() - began
    return 0.0


def _open(entry: Message, generation: int, **more: Any) -> Any:
    import wandb

    return wandb.init(
        id=f"{entry['id']}-{generation}", reinit="create_new", **entry["init"], **more
    )


def _fill(run: Any, content: Message) -> None:
    import wandb

    run.config.update(content["config"] | {"current": True}, allow_val_change=True)
    summary = content["summary"] | {"history_key": content["history_keys"][-1]}
    before = dict(run.summary)
    for key in before.keys() - summary.keys() - content["tables"].keys():
        if not key.startswith("_"):
            del run.summary[key]
    run.summary["history_key"] = summary["history_key"]  # first, in case the rest is cut short
    for step in range(run.step, len(content["history"])):
        run.log(content["history"][step], step=step, commit=True)
    if not content["history"] and any(before.get(key) != x for key, x in summary.items()):
        run.log(content["summary"])  # W&B's automatic panels show only what was logged
    for name, rows in content["tables"].items():
        columns = list(dict.fromkeys(key for row in rows for key in row))
        data = [[row.get(column) for column in columns] for row in rows]
        summary[name] = wandb.Table(columns, data, allow_mixed_types=True)
    run.summary.update(summary)
    _finish(run)


def _finish(run: Any) -> None:
    log = Path(run.settings.log_internal)
    run.finish()
    if log.exists() and _LOST.search(log.read_text(encoding="utf-8", errors="replace")):
        raise OSError(f"the server refused some data; see {log}")


if __name__ == "__main__":
    main()
