# How much time before the horizon each patient's model should learn as preictal.
# What is tested stays the protocol's 30 min.
experiment: recommended_features
sampler: grid
objective: auc
space:
  division.train_preictal_min: [15, 30, 45, 60]
