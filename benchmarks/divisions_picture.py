"""Draws docs/divisions.svg: python -m benchmarks.divisions_picture"""

from pathlib import Path

from matplotlib.patches import Patch

from seizure_lightning import protocol
from seizure_lightning.protocol.audit import audited_folds
from seizure_lightning.reporting.drawing import new_figure, rendered, styled
from seizure_lightning.reporting.timeline_figure import PARTS, TimeAxis, draw_folds
from seizure_lightning.timeline import Seizure, Span, intersect

SEIZURES = [Seizure(3600 * hour, 3600 * hour + 60) for hour in (5, 9, 16, 21)]
RECORDED = [Span(0, 23 * 3600)]


@styled()
def main() -> None:
    labels = protocol.Protocol(interictal_gap_min=60).label(SEIZURES, RECORDED)
    context = protocol.Context(others={"other": labels}, window_s=300)
    divisions = {
        "Even": protocol.Even(),
        "SeizureIndependent": protocol.SeizureIndependent(),
        "Chronological": protocol.Chronological(),
        "Rolling with first_days 0.5 and every_days 0.25": (
            protocol.Rolling(first_days=0.5, every_days=0.25)
        ),
        "CrossPatient with adapt_seizures 1; it also trains on all other people": (
            protocol.CrossPatient(adapt_seizures=1)
        ),
        "RandomWindows, which leaks": protocol.RandomWindows(),
    }
    figure, axis = new_figure(6.0, width=9), TimeAxis(RECORDED)
    panels = figure.subplots(6, sharex=True, height_ratios=[4, 4, 2, 2, 1, 1])
    for axes, (title, division) in zip(panels, divisions.items(), strict=True):
        folds = [
            {"train": x.train, "val": x.val, "test": intersect(x.test, labels.labelled)}
            for x in audited_folds(division, labels, context)
        ]
        draw_folds(axes, axis, folds)
        axes.vlines(axis([onset_s for onset_s, _ in SEIZURES]), -0.5, len(folds), color="black")
        axes.set_title(title, loc="left")
    axis.label(axes)
    handles = [
        Patch(color=colour, label=name) for name, colour in (PARTS | {"seizure": "k"}).items()
    ]
    figure.legend(handles=handles, loc="outside upper right", ncols=4)
    Path("docs/divisions.svg").write_bytes(rendered(figure, "svg"))


if __name__ == "__main__":
    main()
