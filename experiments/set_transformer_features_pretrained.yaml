# The same network, trained first on the other dogs, and then as a whole on each fold.
extends: set_transformer_features
pretrain:
  enabled: true
