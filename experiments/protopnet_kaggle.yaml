# Shi and Liu (2024), Table IV: the multi-scale ProtoPNet on the Kaggle dogs.
extends: b2vit_kaggle
model: ProtoPNet
batch_size: 80
