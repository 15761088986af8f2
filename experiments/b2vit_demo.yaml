# A small B2-ViT on one simulated patient. It also runs on any other source of EEG:
#   --source Folder --source.root DIR
source:
  class_path: Simulated
protocol:
  sph_min: 5
  sop_min: 30
  interictal_gap_min: 60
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
    width: 32
    depth: 2
    heads: 2
    head_size: 16
    mlp_width: 64
    embedding_width: 32
    optimizer: adamw
    learning_rate: 0.003
    weight_decay: 0.01
    patience: 3
trainer:
  max_epochs: 8
alarm:
  threshold: 0.5
  k: 8
  n: 10
  refractory_min: 30
threads: 1  # so that every executor gives the same bits
