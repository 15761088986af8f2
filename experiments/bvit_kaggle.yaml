# Shi and Liu (2024), Table VI: broad attention without the BLS, on the Kaggle dogs.
extends: b2vit_kaggle
model: BViT
