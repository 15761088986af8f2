# Shi and Liu (2024), Table III: the CNN of Truong et al. (2018) on CHB-MIT.
extends: b2vit_chbmit
model: TruongCnn
batch_size: 32
trainer:
  max_epochs: 50
