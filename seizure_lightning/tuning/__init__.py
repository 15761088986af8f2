"""Optuna sweeps that choose on validation data and test once."""
