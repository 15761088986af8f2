"""The Experiment, its plans, and the stages that make each fold. See CONTRIBUTING.md."""
