# The recommended predictor on the Kaggle challenge's clips, of all seven subjects.
# It has been run on band magnitudes of three dogs, not on the clips: see docs/results.md.
extends: recommended_features
source:
  class_path: Kaggle
  init_args:
    root: data/kaggle
features:
  class_path: Connectivity
  init_args:
    rate_hz: 400  # the dogs' own, which keeps the bands up to 180 Hz
    smooth_s: 90
