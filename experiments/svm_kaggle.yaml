# Shi and Liu (2024), Table VIII: STFT + SVM on the Kaggle dogs.
extends: b2vit_kaggle
model: Svm
