# Zheng et al., section 4.1: an alarm after 1 to 4 minutes of unbroken positive windows.
experiment: set_transformer_chbmit
sampler: grid
objective: events
space:
  alarm.n: [60, 120, 180, 240]
  alarm.k: {same_as: alarm.n}
