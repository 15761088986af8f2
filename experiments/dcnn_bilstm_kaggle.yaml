# Shi and Liu (2024), Table IV: Daoud and Bayoumi's DCNN + BiLSTM on the Kaggle dogs.
extends: b2vit_kaggle
features: Raw
window:
  length_s: 5
model: DcnnBiLstm
model.readout: final  # as published
alarm: {k: 24, n: 30}  # the same 2 of 2.5 minutes as 4 of 5 windows of 30 s
