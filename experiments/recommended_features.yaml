# The best predictor that we know, on precomputed features of any frame length.
# It was chosen on three Kaggle dogs: docs/results.md gives its figures.
source:
  class_path: Features
  init_args:
    root: data/kaggle_features
    ordered: false  # the blocks lie on a nominal clock
protocol:
  sph_min: 5
  sop_min: 30
  interictal_gap_min: 240
  lead_gap_min: 30
  min_preictal_min: 20
features:
  class_path: Precomputed
  init_args:
    smooth_s: 90
window:
  length_s: null  # the fewest whole frames that last 30 s
  overlap_preictal: false
division:
  class_path: Even
  init_args:
    train_preictal_min: 60
model:
  class_path: Ensemble
  init_args:
    members:
      - {class_path: Discriminant, init_args: {shrinkage: 0.01}}  # predicts most within a budget
      - {class_path: Discriminant, init_args: {shrinkage: 0.2}}  # holds up best under drift
alarm:
  fpr_budget_per_hour: 0.15
  k: 3
  n: 5
  refractory_min: 30
out_of_fold:
  calibrate: true
threads: 1  # so that every executor gives the same bits
