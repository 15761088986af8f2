# Logistic regression on band power, on one simulated patient.
extends: b2vit_demo
features: BandPower
model: LogisticRegression
