# The three-tower transformer of Yan et al. (2022) under their protocol, leaving one seizure out.
# three_tower_chbmit_random has the paper's own, leaky, division.
source:
  class_path: ChbMit
  init_args:
    root: data/chbmit
    channels: bipolar18
protocol:
  sph_min: 3
  sop_min: 30
  interictal_gap_min: 240
  lead_gap_min: 30
  min_preictal_min: 20
features:
  class_path: Stft
window:
  length_s: 5
division:
  class_path: Even
model:
  class_path: ThreeTower
batch_size: 100
trainer:
  max_epochs: 20
alarm:
  threshold: 0.5
  k: 24
  n: 30
  refractory_min: 30
