# A simple baseline under Shi and Liu's protocol: logistic regression on band power.
extends: b2vit_kaggle
features: BandPower
model: LogisticRegression
