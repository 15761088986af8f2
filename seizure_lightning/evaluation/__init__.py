"""Alarms, event scores and tests against chance."""
