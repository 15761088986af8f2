# Shi and Liu (2024), Tables III and V: the plain ViT on CHB-MIT.
extends: b2vit_chbmit
model: ViT
