# A small B2-ViT on precomputed features of the Kaggle dogs: frames of 75 s, in hour-long blocks.
source:
  class_path: Features
  init_args:
    root: data/dog_features
    ordered: false  # the blocks lie on a nominal clock
protocol:
  sph_min: 5
  sop_min: 30
  interictal_gap_min: 240
  lead_gap_min: 30
  min_preictal_min: 20
features:
  class_path: Precomputed
window:
  length_s: 300
  step_s: 75
division:
  class_path: Even
model:
  class_path: B2ViT
  init_args:
    width: 32
    depth: 2
    heads: 2
    head_size: 16
    mlp_width: 64
    embedding_width: 32
    optimizer: adamw
    learning_rate: 0.001
    weight_decay: 0.01
    feature_groups: 20
    nodes_per_group: 25
    enhancement_nodes: 100
    ridge: 10
trainer:
  max_epochs: 3
alarm:
  threshold: 0.5
  k: 4
  n: 5
  refractory_min: 30
threads: 1  # so that every executor gives the same bits
