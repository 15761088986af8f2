"""The settings for Weights & Biases, and the one call by which a run is tracked."""

import logging
import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, Self, get_args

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

log = logging.getLogger(__name__)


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


class Tracker:
    """One W&B run, grouped with the others of its run folder."""

    def __init__(
        self, tracking: Tracking, folder: Path, job_type: str, name: str, config: Mapping[str, Any]
    ) -> None:
        self._tracking, self._folder, self._config = tracking, folder, dict(config)
        self._job_type, self._name = job_type, name
        self._run: Any = None
        self._failed = tracking.effective_mode == "disabled"

    def __enter__(self) -> Self:
        if not self._failed:
            with self._guarded():
                self._run = self._start()
        return self

    def __exit__(self, kind: type | None, *_: object) -> None:
        if self._run is not None:
            with self._guarded():
                self._run.finish(exit_code=int(kind is not None))

    def log(self, values: Mapping[str, Any]) -> None:
        if not self._failed:
            with self._guarded():
                self._run.log({key: value for key, value in values.items() if value is not None})

    def summarise(self, groups: Mapping[str, Mapping[str, Any]]) -> None:
        """Log each group's numbers as group/name."""
        self.log(
            {
                f"{group}/{key}": float(value)
                for group, values in groups.items()
                for key, value in values.items()
                if isinstance(value, int | float)
            }
        )

    def table(self, name: str, rows: Sequence[Mapping[str, Any]]) -> None:
        if rows and not self._failed:
            with self._guarded():
                import wandb

                columns: list[Any] = list(dict.fromkeys(key for row in rows for key in row))
                data = [[row.get(column) for column in columns] for row in rows]
                self._run.log({name: wandb.Table(columns, data, allow_mixed_types=True)})

    def configure(self, values: Mapping[str, Any]) -> None:
        if not self._failed:
            with self._guarded():
                self._run.config.update(dict(values), allow_val_change=True)

    def _start(self) -> Any:
        if self._tracking.effective_mode == "offline":
            os.environ["WANDB_ERROR_REPORTING"] = "false"
        import wandb  # slow to import, and not needed when disabled

        marks = [mark for mark in ("simulated", "leaky") if self._config[mark]]
        return wandb.init(
            project=self._tracking.project,
            entity=self._tracking.entity,
            mode=self._tracking.effective_mode,
            dir=self._folder,
            group=self._folder.name,
            job_type=self._job_type,
            name=" ".join([self._config["experiment"], self._name, *(f"({x})" for x in marks)]),
            tags=marks,
            config=self._config,
            reinit="create_new",
            settings=wandb.Settings(
                silent=True,
                console="off",
                save_code=False,
                disable_git=True,
                x_disable_stats=True,
                x_disable_meta=True,
                x_save_requirements=False,
            ),
        )

    @contextmanager
    def _guarded(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            if not self._failed:
                log.warning(
                    "W&B failed (%s). The run goes on, and its folder has everything.", error
                )
            self._failed = True
