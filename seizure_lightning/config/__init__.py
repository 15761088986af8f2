"""Reading an experiment's settings: YAML files, overrides and classes by name."""
