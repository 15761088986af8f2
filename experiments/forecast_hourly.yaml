# The risk of any seizure in the next hour, from a diary and whatever signals lie beside it.
# docs/results.md gives its figures on four people, and how it was chosen.
source:
  class_path: Diary
  init_args:
    root: data/diaries
scoring: forecast
protocol:
  sph_min: 0
  sop_min: 60
  lead_gap_min: 240  # every seizure is forecast; this only says which are also scored as lead ones
features:
  class_path: History
  init_args:
    frame_s: 3600
window:
  length_s: null  # one frame
division:
  class_path: Rolling
  init_args:
    first_days: 60
    every_days: 30
model: BayesianLogistic
alarm:  # alarms are scored only with a fpr_budget_per_hour
  k: 1
  n: 1
  refractory_min: 0
threads: 1  # so that every executor gives the same bits
