"""Fetching CHB-MIT from PhysioNet or a mirror."""

import logging
import re
import time
from collections.abc import Sequence
from pathlib import Path
from urllib.parse import quote

from rich.console import Console
from rich.progress import track

from seizure_lightning.errors import UserError, listing
from seizure_lightning.files.atomic import atomic, locked, remove_scratch
from seizure_lightning.files.text import read_text

PHYSIONET_URL = "https://physionet.org/files/chbmit/1.0.0/"
_CHECKSUMS = "SHA256SUMS.txt"
# A name from the server becomes a path here, so it may hold one case folder and no more.
_ENTRY = re.compile(r"^([0-9a-fA-F]{64}) +\*?((?:chb\d+/)?\w[\w.+-]*) *$", re.MULTILINE)
_PAUSES_S = (1.0, 4.0, 16.0)
"""Before each further attempt, unless the server asks for a longer one."""
_MAX_PAUSE_S = 300.0

log = logging.getLogger(__name__)


def download_chbmit(root: Path, cases: Sequence[str] | None, url: str) -> dict[str, list[str]]:
    """Fetch what `root` lacks of `cases`. Returns the files `fetched` and those `kept`."""
    import pooch  # slow to import

    if not url.startswith(("http://", "https://")):
        raise UserError(f'url must begin with http:// or https://, but is "{url}".')
    with locked(root / ".download.lock", f"the download into {root}"):
        _fetch(url, root, _CHECKSUMS, None)
        sums = {name: sha for sha, name in _ENTRY.findall(read_text(root / _CHECKSUMS, 2**22))}
        known = sorted({name.partition("/")[0] for name in sums if "/" in name})
        if not known:
            raise UserError(f"{_CHECKSUMS} at {url} lists no CHB-MIT case. Check --url.")
        if unknown := [case for case in cases or () if case not in known]:
            raise UserError(f"There is no case {listing(unknown)}. Use {listing(known, 30)}.")
        names = [
            name
            for name in sorted(sums)
            if name.partition("/")[0] in (cases or known) or "/" not in name
        ]
        done: dict[str, list[str]] = {"fetched": [], "kept": []}
        for name in track(names, "Downloading", console=Console(stderr=True)):
            path = root / name
            if path.exists() and pooch.file_hash(str(path)) == sums[name].lower():
                done["kept"].append(name)
            elif _fetch(url, root, name, sums[name].lower()):
                done["fetched"].append(name)
    return done


def _fetch(url: str, root: Path, name: str, sha256: str | None) -> bool:
    """False if a file that no experiment needs cannot be had."""
    import pooch

    path, address = root / name, f"{url.rstrip('/')}/{quote(name)}"
    remove_scratch(path.parent, path.name)
    for pause_s in (*_PAUSES_S, 0.0):
        try:
            with atomic(path) as scratch:
                pooch.HTTPDownloader(chunk_size=2**20, timeout=60)(address, str(scratch), None)
                if sha256 and pooch.file_hash(str(scratch)) != sha256:
                    raise OSError(f"its checksum differs from the one in {_CHECKSUMS}")
            return True
        except OSError as error:
            if error.filename:  # the disk failed, not the network
                raise
            cause = error
        wait_s = _wait_s(cause, pause_s)
        if not (pause_s and wait_s):
            break
        log.warning("%s: %s. Trying again in %g s.", name, cause, wait_s)
        time.sleep(wait_s)
    if not name.endswith((".edf", "-summary.txt", _CHECKSUMS)):
        log.warning("%s could not be fetched. No experiment needs it.", name)
        return False
    raise UserError(
        f"{address} could not be fetched: {cause}. Run the same command again, which keeps the "
        "finished files, or give a mirror with --url."
    )


def _wait_s(error: OSError, pause_s: float) -> float | None:
    """The time to wait before another attempt; None if the server's refusal is final."""
    response = getattr(error, "response", None)
    if response is None:
        return pause_s
    response.close()  # pooch leaves it open
    if response.status_code < 500 and response.status_code not in (408, 429):
        return None
    asked = response.headers.get("Retry-After", "").strip()
    return min(max(pause_s, int(asked) if asked.isdecimal() else 0), _MAX_PAUSE_S)
