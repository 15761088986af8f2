"""The figures of a page. Each is shown on it, and saved as a vector file for a paper."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from seizure_lightning.files.atomic import write_bytes
from seizure_lightning.files.identity import digest, file_name
from seizure_lightning.reporting.drawing import COLUMN, CREATOR, WIDTH, data_url, rendered
from seizure_lightning.runs.folder import Run


@dataclass(frozen=True)
class Picture:
    name: str
    """Of its file, without the suffix."""
    description: str
    url: str
    is_wide: bool


def stamp_of(results: Sequence[Mapping[str, Any]]) -> str:
    """What a figure of these runs must say of itself, as a file travels alone."""
    marks = {"simulated": "Simulated data", "leaky": "Leaky division"}
    return ". ".join(
        words if all(x[key] for x in results) else f"{words} in some runs"
        for key, words in marks.items()
        if any(x[key] for x in results)
    )


@dataclass(frozen=True)
class Gallery:
    folder: Path
    stamp: str
    kinds: Sequence[str] = ("pdf",)
    _saved: set[Path] = field(default_factory=set)

    @classmethod
    def of_run(cls, run: Run, results: Mapping[str, Any]) -> "Gallery":
        return cls(run.path / "figures", stamp_of([results]))

    def add(self, name: str, description: str, figure: Figure | None) -> Picture | None:
        """For a figure of a column's width."""
        if figure is None:
            return None
        picture = Picture(file_name(name), description, data_url(figure), is_wide=False)
        self._save(picture, lambda: figure)
        return picture

    def add_wide(
        self, name: str, description: str, draw: Callable[[float], Figure | None]
    ) -> Picture | None:
        """`draw` takes a width. It is called for the page, and again for a column."""
        if (wide := draw(WIDTH)) is None:
            return None
        picture = Picture(file_name(name), description, data_url(wide), is_wide=True)
        self._save(picture, lambda: draw(COLUMN))
        return picture

    def tidy(self) -> None:
        """Delete the figures of an earlier page that this one lacks. A user's own files stay."""
        for path in set(self.folder.glob("*.pdf")) - self._saved:
            if _says(path, f"/Creator ({CREATOR})"):
                path.unlink()

    def _save(self, picture: Picture, draw: Callable[[], Figure | None]) -> None:
        """Embedding a font is slow, so a file that is of this very picture stays as it is."""
        key = digest(picture.url, self.stamp)
        paths = {kind: self.folder / f"{picture.name}.{kind}" for kind in self.kinds}
        self._saved.update(paths.values())
        if not all(_says(path, key) for path in paths.values()) and (figure := draw()):
            for kind, path in paths.items():
                write_bytes(path, rendered(figure, kind, self.stamp, key))


def _says(path: Path, text: str) -> bool:
    return path.is_file() and text.encode() in path.read_bytes()
