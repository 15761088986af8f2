# Shi and Liu (2024), Tables III and V: B2-ViT on CHB-MIT, leaving one seizure out.
source:
  class_path: ChbMit
  init_args:
    root: data/chbmit
protocol:
  sph_min: 5
  sop_min: 30
  interictal_gap_min: 240
  lead_gap_min: 30
  min_preictal_min: 20
features:
  class_path: Stft
window:
  length_s: 30
division:
  class_path: Even
model:
  class_path: B2ViT
  init_args:
    width: 512
    depth: 6
    heads: 8
    head_size: 64
    feature_groups: 11
    nodes_per_group: 15
    enhancement_nodes: 100
    optimizer: sgd
    learning_rate: 0.001
    weight_decay: 5.0e-5
    schedule: cosine
    patience: 10
trainer:
  max_epochs: 100
alarm:
  threshold: 0.5
  k: 4
  n: 5
  refractory_min: 30
