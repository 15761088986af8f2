# The recommended predictor on CHB-MIT. It has not been run on that signal: see docs/results.md.
extends: recommended_features
source:
  class_path: ChbMit
  init_args:
    root: data/chbmit
features:
  class_path: Connectivity
  init_args:
    smooth_s: 90
