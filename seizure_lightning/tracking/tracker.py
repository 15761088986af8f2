"""The settings for Weights & Biases, and the one call by which a run is tracked."""

import os
from collections.abc import Iterator
from contextlib import closing, contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, get_args

from seizure_lightning.errors import UserError
from seizure_lightning.tracking.client import Client, NotSentError

if TYPE_CHECKING:
    from seizure_lightning.runs.folder import Run
    from seizure_lightning.tracking.follower import Follower

Mode = Literal["offline", "online", "disabled"]
PATIENCE_S = 20.0
"""How long a run waits for W&B to answer."""
_OLD_MODES = {"dryrun": "offline", "run": "online"}
_following: ContextVar["Follower | None"] = ContextVar("following", default=None)


@dataclass(frozen=True)
class Tracking:
    """Where runs are logged. Settings and scores are; signal never is.

    Args:
        mode: By default WANDB_MODE, or else offline, which uses no network.
        project: The W&B project.
        entity: The W&B user or team.
    """

    mode: Mode | None = None
    project: str = "seizure-lightning"
    entity: str | None = None

    @property
    def effective_mode(self) -> Any:
        mode = self.mode or os.environ.get("WANDB_MODE") or "offline"
        return _OLD_MODES.get(mode, mode)

    def check(self) -> None:
        if self.effective_mode not in get_args(Mode):
            raise UserError(
                f'WANDB_MODE is "{self.effective_mode}". Use offline, online or disabled.'
            )
        if self.effective_mode == "online":
            require_login("set tracking.mode to offline and sync later")


def require_login(otherwise: str) -> None:
    """Refuse now, or W&B would prompt for a key. It asks wandb, and uses no network."""
    with closing(Client("online", PATIENCE_S)) as client:
        require_key(client, otherwise)


def require_key(client: Client, otherwise: str) -> None:
    try:
        if client.login["logged_in"]:
            return
        problem = f"W&B has no API key for {client.login['host']}"
    except NotSentError as error:
        problem = f"W&B cannot log in ({error})"
    raise UserError(f"{problem}. Run `wandb login`, or {otherwise}.")


@contextmanager
def tracked(tracking: Tracking, run: "Run") -> Iterator[None]:
    """Send each fold that is finished inside the block, and the rest of the folder after it.

    The block must write results.json. Blocks inside it, as for seeds, share its one wait.
    """
    if tracking.effective_mode == "disabled":
        yield
        return
    with _follower(tracking, run.path) as follower:
        follower.add(run)
        yield
        follower.complete(run)


@contextmanager
def _follower(tracking: Tracking, folder: Path) -> Iterator["Follower"]:
    # Imported here so that reading the settings, as `plan` does, needs no scoring code.
    from seizure_lightning.tracking.follower import Follower
    from seizure_lightning.tracking.sender import Sender

    if outer := _following.get():
        yield outer
        return
    sender = Sender(tracking.effective_mode, tracking.entity, tracking.project, PATIENCE_S)
    follower = Follower(sender, folder)
    token = _following.set(follower)
    try:
        yield follower
        follower.close()
    finally:
        follower.abort()
        _following.reset(token)
