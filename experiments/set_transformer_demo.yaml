# The Set Transformer with channel selection, on one simulated patient.
extends: b2vit_demo
features: BandPower
window:
  length_s: 38
  step_s: 5
  train_step_s: 10
model:
  class_path: SetTransformer
  init_args:
    patience: 3
channel_selection:
  enabled: true
alarm: {k: 48, n: 60}
