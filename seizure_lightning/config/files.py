"""Finding config files, and the files that they extend."""

from pathlib import Path

from seizure_lightning.errors import UserError, did_you_mean, listing
from seizure_lightning.files.documents import read_yaml
from seizure_lightning.files.dotted import Settings

Layers = list[tuple[Path, Settings]]
"""Documents with their files. Each overrides those before it."""
_MAX_EXTENDS = 16


def shipped(kind: str) -> Path:
    """The folder of our "experiments" or "sweeps": inside a wheel, or beside a checkout."""
    package = Path(__file__).parents[1]
    inside = package / "shipped" / kind
    return inside if inside.is_dir() else package.parent / kind


def find_file(name: str | Path, kind: str, named_in: Path | None = None) -> Path:
    """A path, tried first beside the file that it is `named_in`, or the name of a shipped file."""
    path = Path(name).expanduser()
    folders = [named_in.parent, Path()] if named_in else [Path()]
    candidates = [folder / spelling for folder in folders for spelling in (path, f"{path}.yaml")]
    if path.parent.name in ("", kind):
        candidates.append(shipped(kind) / f"{path.name.removesuffix('.yaml')}.yaml")
    for candidate in filter(Path.is_file, candidates):
        # A sweep, or a user's variant, may have the same name as the shipped experiment.
        if not (named_in and (_is_same(candidate, named_in) or "space" in read_yaml(candidate))):
            return candidate
    known = sorted(each.stem for each in shipped(kind).glob("*.yaml"))
    raise UserError(
        f"{name} is neither a file nor one of the shipped {kind}.{did_you_mean(path.stem, known)} "
        f"They are: {listing(known, 50)}."
    )


def _is_same(candidate: Path, named_in: Path) -> bool:
    """Settings that were given as a dict have no file."""
    return named_in.exists() and candidate.samefile(named_in)


def layers_of(path: Path, document: Settings | None = None) -> Layers:
    """The file, or a `document` within it, after those that it extends. No name is inherited."""
    layers = [(path, {"name": path.stem} | read_yaml(path) if document is None else dict(document))]
    while (parent := layers[0][1].pop("extends", None)) is not None:
        if len(layers) > _MAX_EXTENDS:
            raise UserError(f"{path} extends itself, directly or through others. Break the circle.")
        try:
            found = find_file(str(parent), "experiments", named_in=layers[0][0])
        except UserError as error:
            raise UserError(f"{layers[0][0]}: {error}") from None
        layers.insert(0, (found, {key: x for key, x in read_yaml(found).items() if key != "name"}))
    return layers
