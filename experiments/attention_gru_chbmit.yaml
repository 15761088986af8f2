# Zheng et al., solution 2 of Table 4: the attention MLP with GRU of Affes et al. (2022).
extends: depthwise_chbmit
model: AttentionGru
