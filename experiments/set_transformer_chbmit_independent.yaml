# Zheng et al., solution 5 of Table 4: the seizure-independent division.
extends: set_transformer_chbmit
division:
  class_path: SeizureIndependent
  init_args:
    min_periods: 3
    max_seizures_per_day: 10
