"""Fetch CHB-MIT."""

import sys
from collections.abc import Sequence
from pathlib import Path

from seizure_lightning import cli
from seizure_lightning.sources.datasets.physionet import PHYSIONET_URL, download_chbmit


def download(
    root: str = "data/chbmit", patients: list[str] | str | None = None, url: str = PHYSIONET_URL
) -> cli.Output:
    """Fetch CHB-MIT (Shoeb 2009; Guttag 2010; ODC-By) and verify its checksums.

    Args:
        root: Where the cases go. Files that are already there and sound are kept.
        patients: The cases, as '[chb01, chb02]'; all 24 (46 GB) by default.
        url: PhysioNet, or a mirror with the same layout.
    """
    cases = [patients] if isinstance(patients, str) else patients
    done = download_chbmit(Path(root).expanduser(), cases, url)
    summary = f"{root}: fetched {len(done['fetched'])} files, and kept {len(done['kept'])}."
    return cli.Output({"root": root} | done, summary)


def main(argv: Sequence[str] | None = None) -> int:
    return cli.run(lambda words: cli.call(download, words), argv)


if __name__ == "__main__":
    sys.exit(main())
