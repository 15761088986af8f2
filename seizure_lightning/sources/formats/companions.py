"""The files that go with a recording, as Windows finds them: in any letter case."""

import re
import shutil
import tempfile
import weakref
from collections.abc import Sequence
from pathlib import Path


def beside(path: Path, *names: str) -> Path | None:
    """The first of `names` in the folder of `path`. Any folder in a name is another machine's."""
    for name in (re.split(r"[\\/:]", each.strip('" '))[-1] for each in names):
        if (exact := path.parent / name).is_file():
            return exact
        alike = (x for x in sorted(path.parent.iterdir()) if x.name.casefold() == name.casefold())
        if found := next(filter(Path.is_file, alike), None):
            return found
    return None


def with_suffixes(path: Path, suffixes: Sequence[str]) -> dict[str, Path]:
    """The files of the same stem, for each of `suffixes` that has one."""
    found = {suffix: beside(path, path.stem + suffix) for suffix in suffixes}
    return {suffix: each for suffix, each in found.items() if each}


class Respelled:
    """A recording under the suffixes that MNE insists on, through links where it has others."""

    def __init__(self, path: Path, own_suffix: str, companions: Sequence[str]) -> None:
        self._real: dict[Path, Path] = {}
        found = with_suffixes(path, companions) | {own_suffix: path}
        self.path = path.with_suffix(own_suffix)
        spelled = ((path.with_suffix(suffix), each) for suffix, each in found.items())
        if all(wanted.exists() and wanted.samefile(each) for wanted, each in spelled):
            return
        folder = Path(tempfile.mkdtemp(prefix="seizure_lightning-"))
        weakref.finalize(self, shutil.rmtree, folder, ignore_errors=True)
        self.path = folder / self.path.name
        for suffix, each in found.items():
            self.path.with_suffix(suffix).symlink_to(each.absolute())
            self._real[self.path.with_suffix(suffix)] = each

    def real(self, path: Path) -> Path:
        return self._real.get(path, path)
