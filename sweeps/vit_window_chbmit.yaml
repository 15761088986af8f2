# Shi and Liu (2024), Table IX: windows of 10 to 40 s for the ViT.
experiment: vit_chbmit
sampler: grid
objective: auc
space:
  window.length_s: [10, 20, 30, 40]
