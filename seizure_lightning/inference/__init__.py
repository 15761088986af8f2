"""From a finished run to alarms on new EEG."""
