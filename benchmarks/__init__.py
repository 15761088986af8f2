"""Measurements behind docs/performance.md and docs/results.md."""
