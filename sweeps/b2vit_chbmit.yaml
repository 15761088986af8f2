# BLS sizes, window length and the alarm rule together, on CHB-MIT at the paper's size.
experiment: b2vit_chbmit
trials: 60
objective: events
fpr_budget_per_hour: 0.15
space:
  model.feature_groups: {low: 10, high: 15}
  model.nodes_per_group: {low: 10, high: 20}
  model.enhancement_nodes: {low: 1, high: 5000, log: true}
  window.length_s: [10, 20, 30, 40]
  alarm.threshold: {low: 0.3, high: 0.9}
  alarm.n: {low: 3, high: 20}
  alarm.k: {low: 2, high: 20}
