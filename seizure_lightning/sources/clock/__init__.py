"""The rules for time: placing files and seizures on one clock, and refusing what does not fit."""

from seizure_lightning.sources.clock.bounds import checked_seizure, seizure_in_file
from seizure_lightning.sources.clock.order import HEADER_RESOLUTION_S, in_order, start_times

__all__ = ["HEADER_RESOLUTION_S", "checked_seizure", "in_order", "seizure_in_file", "start_times"]
