# Shi and Liu (2024), Tables IV and VI: the plain ViT on the Kaggle dogs.
extends: b2vit_kaggle
model: ViT
