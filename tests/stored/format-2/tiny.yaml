alarm:
  k: 2
  n: 3
  refractory_min: 5
batch_size: 16
division: Chronological
features: BandPower
model:
  class_path: B2ViT
  init_args:
    depth: 1
    embedding_width: 4
    enhancement_nodes: 5
    feature_groups: 2
    head_size: 4
    heads: 1
    learning_rate: 0.01
    mlp_width: 4
    nodes_per_group: 3
    optimizer: adamw
    width: 4
protocol:
  interictal_gap_min: 8
  lead_gap_min: 8
  min_preictal_min: 3
  sop_min: 5
  sph_min: 1
source:
  class_path: Simulated
  init_args:
    file_min: 30
    hours_between: 0.6
    n_channels: 2
    n_seizures: 3
    preictal_min: 7
    strength: 4
threads: 1
tracking:
  mode: disabled
trainer:
  max_epochs: 2
window:
  length_s: 30
