# Shi and Liu (2024), Fig. 5: the grid of BLS sizes on chb01. One backbone serves each fold.
experiment:
  extends: b2vit_chbmit
  source.patients: [chb01]
sampler: grid
objective: auc
space:
  model.feature_groups: {low: 10, high: 15}
  model.enhancement_nodes: [1, 100, 500, 1000, 5000]
