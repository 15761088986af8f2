# Zheng et al., solution 1 of Table 4: a depth-wise CNN on spectrograms as the first stage.
extends: set_transformer_chbmit
features: Stft
window.train_step_s: 19
model.temporal: depthwise
batch_size: 64
