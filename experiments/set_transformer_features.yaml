# A small Set Transformer on precomputed features of the Kaggle dogs, in frames of 30 s.
# It does not depend on the order of channels, so dogs with different implants can share weights.
source:
  class_path: Features
  init_args:
    root: data/kaggle_features
    patients: [Dog_2, Dog_3, Dog_4]
    ordered: false  # the blocks lie on a nominal clock
features:
  class_path: Precomputed
window:
  length_s: 120
  train_step_s: 600
division:
  class_path: Even
model:
  class_path: SetTransformer
  init_args:
    temporal_width: 16
    width: 32
    heads: 2
    learning_rate: 0.003
    weight_decay: 0.01
batch_size: 128
trainer:
  max_epochs: 6
alarm:
  k: 2
  n: 2
seeds: [0, 1, 2]
threads: 1  # so that every executor gives the same bits
