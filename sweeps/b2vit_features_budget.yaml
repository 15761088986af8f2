# The BLS head and the alarm rule, judged on out-of-fold time. The budget sets every threshold.
experiment: b2vit_features_budget
trials: 12
objective: events
space:
  model.ridge: [1, 10, 100]
  alarm.n: {low: 3, high: 10}
  alarm.k: {low: 1, high: 10}
