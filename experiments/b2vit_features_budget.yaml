# A small B2-ViT in the recommended recipe, in place of the discriminants.
extends: recommended_features
window:
  train_step_s: 150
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
  max_epochs: 1
out_of_fold:
  final: mean
