# The recommended predictor on the Melbourne 2016 challenge's clips.
# It has not been run on that signal: see docs/results.md.
extends: recommended_features
source:
  class_path: Melbourne
  init_args:
    root: data/melbourne
features:
  class_path: Connectivity
  init_args:
    rate_hz: 400  # the implant's own, which keeps the bands up to 180 Hz
    mains_hz: 50
    smooth_s: 90
