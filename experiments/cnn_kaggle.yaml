# Shi and Liu (2024), Table IV: the CNN of Truong et al. (2018) on the Kaggle dogs.
extends: b2vit_kaggle
model: TruongCnn
batch_size: 32
trainer:
  max_epochs: 50
