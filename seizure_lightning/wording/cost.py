"""What a run is expected to cost."""

from collections.abc import Mapping


def expected_cost(estimate: Mapping[str, float]) -> str:
    return (
        f"On this machine, in one process, the run takes about {_time(estimate['hours'])} for "
        f"{estimate['trainings']} trainings, of which {_time(estimate['frames_hours'])} make the "
        f"missing frames. It needs about {_size(estimate['disk_bytes'])} more on disk. Expect half "
        "to twice that time, and less if training stops early or finished stages are found."
    )


def _time(hours: float) -> str:
    if hours >= 1.5:
        return f"{hours:.1f} h"
    return f"{60 * hours:.0f} min" if hours >= 0.03 else f"{3600 * hours:.0f} s"


def _size(size_bytes: float) -> str:
    return (
        f"{size_bytes / 1e9:.1f} GB" if size_bytes >= 1e9 else f"{max(size_bytes / 1e6, 1):.0f} MB"
    )
