name: search_sweep
seed: 0
out: runs
cache: cache
batch_size: 64
threads: 1
scoring: labelled
source:
  class_path: seizure_lightning.sources.Simulated
  init_args:
    root: null
    patients: null
    channels: common
    skip: []
    n_patients: 1
    n_channels: 2
    n_seizures: 3
    hours_between: 0.6
    strength: 4.0
    preictal_channels: null
    preictal_min: 7.0
    drift: 1.0
    file_min: 15.0
    rate_hz: 256
    mains_hz: 60.0
    seed: 0
features:
  class_path: seizure_lightning.features.Stft
  init_args:
    rate_hz: 256.0
    frame_s: 1.0
    hop_s: 0.5
    mains_hz: 60.0
division:
  class_path: seizure_lightning.protocol.Chronological
  init_args:
    validation: seizures
    val_fraction: 0.25
    buffer_min: 0.0
    min_seizures: 2
    max_seizures_per_day: null
    first_seizures: 2
model:
  class_path: seizure_lightning.training.B2ViT
  init_args:
    optimizer: adamw
    learning_rate: 0.01
    weight_decay: 5.0e-05
    schedule: cosine
    patience: 10
    width: 4
    depth: 1
    heads: 2
    head_size: 4
    mlp_width: 4
    embedding_width: 4
    embedding: frames
    dropout: 0.0
    gamma: 0.4
    feature_groups: 2
    nodes_per_group: 3
    enhancement_nodes: 4
    ridge: 0.01
executor:
  class_path: seizure_lightning.experiment.executors.Serial
  init_args: {}
protocol:
  sph_min: 1.0
  sop_min: 5.0
  interictal_gap_min: 8.0
  lead_gap_min: 8.0
  min_preictal_min: 3.0
  postictal_min: 0.0
  trailing_interictal: true
window:
  length_s: 10.0
  step_s: 30.0
  train_step_s: 10.0
  overlap_preictal: true
alarm:
  threshold: 0.5
  k: 4
  n: 5
  refractory_min: 5.0
  max_gap_s: 60.0
channel_selection:
  enabled: false
  dominance: 1.25
  max_channels: 5
tracking:
  mode: disabled
  project: seizure-lightning
  entity: null
trainer:
  max_epochs: 2
