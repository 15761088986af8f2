"""Send run folders to W&B."""

import logging
import sys
from collections.abc import Sequence
from contextlib import ExitStack

from seizure_lightning import cli
from seizure_lightning.errors import UserError
from seizure_lightning.runs.folder import Record, Run, open_run
from seizure_lightning.tracking.client import NotSentError
from seizure_lightning.tracking.entries import Entries, with_seeds
from seizure_lightning.tracking.sender import Sender
from seizure_lightning.tracking.tracker import require_key

PATIENCE_S = 120.0
"""Longer than a run's, as nothing else is waiting."""

log = logging.getLogger("seizure_lightning.sync")


def sync(
    runs: list[str], entity: str | None = None, project: str | None = None, again: bool = False
) -> cli.Output:
    """Send to W&B what it lacks of these run folders, whatever tracking.mode they were made in.

    Args:
        entity: The W&B user or team; each run's own by default.
        project: The W&B project; each run's own by default.
        again: Also send what was sent before, as after deleting runs in W&B.
    """
    opened = [each for path in dict.fromkeys(runs) for each in with_seeds(open_run(path))]
    senders: dict[tuple[str | None, str], Sender] = {}
    done = []
    with ExitStack() as stack:
        for run in opened:
            own = run.settings["tracking"]
            where = (entity or own["entity"], project or own["project"])
            if where not in senders:
                senders[where] = Sender("online", *where, PATIENCE_S)
                stack.callback(senders[where].abandon)
            done.append(
                {"run": str(run.path), "project": where[1]} | _send(senders[where], run, again)
            )
        for sender in senders.values():
            sender.close()
    lines = [
        f"{x['run']}: sent {x['sent']} of its {x['total']} W&B runs to {x['project']}."
        + " The others were sent before." * (x["sent"] < x["total"])
        for x in done
    ]
    return cli.Output({"runs": done}, "\n".join(lines))


def _send(sender: Sender, run: Run, again: bool) -> Record:
    entries = Entries(run).finished()
    require_key(sender.client, "set WANDB_API_KEY")
    log.info("Sending %s to %s.", run.path, sender.client.login["host"])
    try:
        return {"sent": sender.send(run, entries, whole=True, again=again), "total": len(entries)}
    except NotSentError as error:
        raise UserError(
            f"W&B did not take all of {run.path} ({error}). Check the network, the key, --entity "
            "and --project, then run the same command again. It goes on from here."
        ) from error


def main(argv: Sequence[str] | None = None) -> int:
    return cli.run(lambda words: cli.call(sync, words, "runs..."), argv)


if __name__ == "__main__":
    sys.exit(main())
