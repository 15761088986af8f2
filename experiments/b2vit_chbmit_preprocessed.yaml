# B2-ViT on CHB-MIT without slow drift, mains hum and saturated stretches.
extends: b2vit_chbmit
preprocess:
  highpass_hz: 0.5
  notch_hz: 60
  reject_uv: 1000
