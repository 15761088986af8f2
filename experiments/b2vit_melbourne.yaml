# B2-ViT with the settings of Shi and Liu (2024), on the Melbourne 2016 challenge's clips.
# Their paper has no figures for these data.
extends: b2vit_chbmit
source:
  class_path: Melbourne
  init_args:
    root: data/melbourne
features:
  class_path: Stft
  init_args:
    mains_hz: 50
