# A simple baseline under Shi and Liu's protocol: extra trees on band power.
extends: logistic_chbmit
model: ExtraTrees
