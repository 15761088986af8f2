# Shi and Liu (2024), Tables IV and VI: B2-ViT on the five Kaggle dogs.
# The challenge itself keeps interictal hours a week from any seizure.
extends: b2vit_chbmit
source:
  class_path: Kaggle
  init_args:
    root: data/kaggle
    patients: [Dog_1, Dog_2, Dog_3, Dog_4, Dog_5]
