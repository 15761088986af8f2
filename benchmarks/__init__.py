"""Measurements behind docs/performance.md and docs/results.md. All EEG here is simulated."""
