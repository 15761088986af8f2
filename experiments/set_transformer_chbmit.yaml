# Zheng et al., Table 1 and solution 3 of Table 4: the Set Transformer with channel selection.
source:
  class_path: ChbMit
  init_args:
    root: data/chbmit
    channels: bipolar18
protocol:
  sph_min: 3
  sop_min: 30
  interictal_gap_min: 60
  lead_gap_min: 60
  min_preictal_min: 15
  trailing_interictal: false
features:
  class_path: BandPower
window:
  length_s: 38
  step_s: 1
division:
  class_path: Even
model:
  class_path: SetTransformer
channel_selection:
  enabled: true
batch_size: 256
trainer:
  max_epochs: 30
alarm:
  threshold: 0.5
  k: 240
  n: 240
  refractory_min: 30
