"""The `source.channels` setting, resolved against a patient's files."""

from collections import Counter
from collections.abc import Sequence

from seizure_lightning.errors import UserError, listing
from seizure_lightning.sources.channels import spelling
from seizure_lightning.sources.channels.derivation import common_channels, recipe, recipes
from seizure_lightning.sources.channels.rows import name_rows, used_names
from seizure_lightning.sources.channels.strays import as_electrode
from seizure_lightning.timeline import Recording, Row

BIPOLAR18 = (
    *("FP1-F7", "F7-T7", "T7-P7", "P7-O1", "FP1-F3", "F3-C3", "C3-P3", "P3-O1"),
    *("FP2-F4", "F4-C4", "C4-P4", "P4-O2", "FP2-F8", "F8-T8", "T8-P8", "P8-O2"),
    *("FZ-CZ", "CZ-PZ"),
)


def standard_names(labels: Sequence[str], wanted: Sequence[str] = ()) -> tuple[str, ...]:
    """The name of each label: "EEG T3-Ref" is "T7". Rows that are not EEG, or repeat, get "".

    Rows that give one of the channels `wanted` are named, whatever they hold.
    """
    return used_names(brought_back(name_rows(tuple(labels)), wanted))


def brought_back(rows: Sequence[Row], wanted: Sequence[str]) -> tuple[Row, ...]:
    """`rows`, with those in use that the channels `wanted` need."""
    rows = list(rows)
    everything = tuple(row.name for row in rows)
    former = tuple(row.former_name for row in rows)
    last_words = tuple(name.rpartition(" ")[2] for name in everything)
    for label in wanted:
        exact = [i for i, row in enumerate(rows) if row.name and label == row.label]
        if exact and all(rows[i].left_out for i in exact):
            rows[exact[0]] = rows[exact[0]]._replace(left_out="", doubtful=False)
        if found := recipe(label, used_names([as_electrode(row) for row in rows])):
            for i, _ in found:
                rows[i] = as_electrode(rows[i])
            continue
        # A predictor asks by the very name that it was exported with.
        names, name = former, label if recipe(label, former) else None
        for others in (used_names(rows), everything, last_words):
            if not name:
                names, name = others, _find(label, [others])
        for i, _ in (name and recipe(name, names)) or ():
            changed = names is former and spelling.spelled(names[i]) != rows[i].name
            doubtful = changed or (rows[i].doubtful and not rows[i].left_out)
            rows[i] = rows[i]._replace(name=names[i], left_out="", doubtful=doubtful)
    return tuple(rows)


def _spellings(label: str, montage: Sequence[str]) -> list[str]:
    """The names that `label` may mean, the most literal first."""
    name = spelling.spelled(spelling.without_copy_number(label, ()))
    names = [each for each in (label, label.upper()) if each and each in montage] + [name]
    if not spelling.is_implanted(montage):
        names.append(spelling.modern(name, spelling.electrodes(montage) - {"O1", "O2"}))
    return names


def _find(label: str, montages: Sequence[tuple[str, ...]]) -> str | None:
    names = filter(None, _spellings(label, montages[0]))
    return next((name for name in names if all(recipe(name, each) for each in montages)), None)


def choose_channels(
    wanted: str | Sequence[str], recordings: Sequence[Recording]
) -> tuple[str, ...]:
    """Resolve the `source.channels` setting against a patient's recordings."""
    montages = [each for each, _ in Counter(each.channels for each in recordings).most_common()]
    if wanted == "common":
        if names := common_channels([recording.channels for recording in recordings]):
            return names
        odd = dict.fromkeys(each.path.name for each in recordings if each.channels != montages[0])
        raise UserError(
            f"The files in {recordings[0].path.parent} share no EEG channel ({listing(odd)} "
            'differ from the rest). Set source.channels to "bipolar18", or leave files out with '
            "source.skip."
        )
    labels = BIPOLAR18 if wanted == "bipolar18" else wanted
    names = tuple(_find(each, montages) or _spellings(each, montages[0])[-1] for each in labels)
    if refused := [x for i, x in enumerate(labels) if not names[i] or names[i] in names[:i]]:
        raise UserError(f"source.channels: {listing(refused)} is repeated or empty. Remove it.")
    for recording in recordings:
        way_out = 'Set source.channels to "common", or leave the file out with source.skip.'
        if doubted := [row for row in recording.rows if row.left_out and row.doubtful]:
            way_out += f" Left out: {listing(f'{x.label} ({x.left_out})' for x in doubted)}."
        recipes(names, recording.channels, str(recording.path), way_out)
    return names
