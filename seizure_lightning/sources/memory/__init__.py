"""Data that is given as Python objects: MNE's recordings, and pandas' tables of features."""
