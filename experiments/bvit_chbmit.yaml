# Shi and Liu (2024), Table V: broad attention without the BLS, on CHB-MIT.
extends: b2vit_chbmit
model: BViT
