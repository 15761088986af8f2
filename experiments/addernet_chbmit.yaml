# Shi and Liu (2024), Table III: AdderNet with the supervised contrastive loss on CHB-MIT.
extends: b2vit_chbmit
features: Raw
window:
  length_s: 4
model: AdderNet
batch_size: 32
trainer:
  max_epochs: 30
alarm: {k: 30, n: 38}  # about the same 2 of 2.5 minutes as 4 of 5 windows of 30 s
