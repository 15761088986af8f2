# The same network, with each training window changed at random.
extends: set_transformer_features
augment:
  - {class_path: TimeMask, init_args: {max_share: 0.25}}
  - FrequencyMask
  - ChannelDropout
  - Noise
  - Gain
  - Mixup
