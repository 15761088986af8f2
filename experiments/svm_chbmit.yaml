# Shi and Liu (2024), Table VIII: STFT + SVM on CHB-MIT.
extends: b2vit_chbmit
model: Svm
