# A simple baseline under Shi and Liu's protocol: logistic regression on band power.
extends: b2vit_chbmit
features: BandPower
model: LogisticRegression
