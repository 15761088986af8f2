# Shi and Liu (2024), Table III: the multi-scale ProtoPNet on CHB-MIT.
extends: b2vit_chbmit
model: ProtoPNet
batch_size: 80
