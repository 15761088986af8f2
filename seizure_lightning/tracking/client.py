"""W&B's client, in a process of its own.

Some of the client's waits have no limit, a start that failed keeps its run's id for as long as the
process lives, and its service is advertised in the environment, where jobs would inherit it. A
process can be ended, and leaves the caller's environment and W&B runs alone.
"""

import json
import os
import re
import subprocess
import sys
import threading
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from queue import Empty, SimpleQueue
from typing import Any

Message = dict[str, Any]
_START_S = 120.0
"""For importing wandb, which uses no network but can be slow on a cluster's disk."""
_SETTINGS = {
    "WANDB_SILENT": "true",
    "WANDB_CONSOLE": "off",
    "WANDB_SAVE_CODE": "false",
    "WANDB_DISABLE_GIT": "true",
    "WANDB_PROGRAM": "seizure-lightning",
    "WANDB_SYMLINK": "false",
    "WANDB_SAGEMAKER_DISABLE": "true",
    "WANDB__DISABLE_MACHINE_INFO": "true",
    "WANDB__DISABLE_META": "true",
    "WANDB__DISABLE_STATS": "true",
    "WANDB__DISABLE_VIEWER": "true",
    "WANDB__SAVE_REQUIREMENTS": "false",
}
_CALLERS_OWN = re.compile(
    r"WANDB_(SERVICE|SWEEP_.*|RESUME.*|FORK_FROM|LAUNCH.*|CONFIG(_PATHS|_\d+)?|NOTES|CODE_DIR)"
)
"""These are about the caller's own W&B runs, and would change ours or be sent with them."""
_PATHS = re.compile(r"WANDB_\w*(DIR|FILE)|NETRC")
"""The client leaves the working directory."""


class NotSentError(Exception):
    """W&B refused, or did not answer in time."""


class Client:
    """It gives up when W&B has answered nothing for `patience_s`, beyond what a slow one needs."""

    def __init__(self, mode: str, patience_s: float) -> None:
        environment = {
            key: str(Path(x).expanduser().absolute()) if x and _PATHS.fullmatch(key) else x
            for key, x in os.environ.items()
            if not _CALLERS_OWN.fullmatch(key)
        }
        environment |= _SETTINGS | {"WANDB_MODE": mode}
        # A start that times out first can say why.
        environment["WANDB_INIT_TIMEOUT"] = str(min(0.75 * patience_s, 30))
        if mode == "offline":
            environment["WANDB_ERROR_REPORTING"] = "false"
        self._patience_s = patience_s
        self._replies: SimpleQueue[Message] = SimpleQueue()
        self._process = subprocess.Popen(
            [sys.executable, "-P", str(Path(__file__).with_name("upload.py"))],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env=environment,
            start_new_session=True,  # Ctrl-C is for the caller to handle
        )
        threading.Thread(target=self._listen, daemon=True).start()

    @cached_property
    def login(self) -> Message:
        """The `host` and `entity` that wandb is set up for, and whether it is `logged_in`."""
        return self._reply(_START_S)

    def send(self, entries: Sequence[Message]) -> Iterator[Message]:
        """The `id` and `generation` of each entry, as it arrives."""
        _ = self.login
        self._write("".join(json.dumps(entry) + "\n" for entry in entries))
        needs_s = 0.0
        for _entry in entries:
            while "id" not in (reply := self._reply(self._patience_s + needs_s)):
                needs_s = max(needs_s, reply.get("needs_s", 0))
            yield reply

    def close(self) -> None:
        """Let the client flush its files."""
        self._write("\n")
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(self._patience_s)
        self.kill()

    def kill(self) -> None:
        self._process.kill()  # W&B's service ends with its parent
        self._process.wait()
        with suppress(OSError):
            self._process.stdin.close()  # type: ignore[union-attr]

    def _write(self, text: str) -> None:
        assert self._process.stdin
        with suppress(OSError, ValueError):  # it has ended, which the next reply says
            self._process.stdin.write(text.encode())
            self._process.stdin.flush()

    def _listen(self) -> None:
        assert self._process.stdout
        with self._process.stdout as lines, suppress(ValueError):
            for line in lines:
                self._replies.put(json.loads(line))
        self._replies.put({"error": "its client ended"})

    def _reply(self, timeout_s: float) -> Message:
        try:
            reply = self._replies.get(timeout=timeout_s)
        except Empty:
            reply = {"error": f"no answer for {timeout_s:.0f} s"}
        if "error" in reply:
            raise NotSentError(" ".join(reply["error"].split()))
        return reply
