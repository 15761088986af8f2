# BLS sizes, window length and the alarm rule together, on one simulated patient.
experiment: b2vit_demo
trials: 30
objective: events
fpr_budget_per_hour: 0.3
space:
  model.feature_groups: {low: 4, high: 15}
  model.nodes_per_group: {low: 5, high: 20}
  model.enhancement_nodes: {low: 10, high: 500, log: true}
  window.length_s: [10, 20, 30]
  alarm.threshold: {low: 0.3, high: 0.9}
  alarm.n: {low: 3, high: 20}
  alarm.k: {low: 2, high: 20}
