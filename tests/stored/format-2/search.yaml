experiment: tiny.yaml
space:
  alarm.k:
  - 1
  - 2
  model.enhancement_nodes:
  - 5
  - 9
trials: 2
