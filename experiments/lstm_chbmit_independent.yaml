# Zheng et al., solution 4 of Table 4: an LSTM in the place of the first stage.
extends: set_transformer_chbmit_independent
model.temporal: lstm
