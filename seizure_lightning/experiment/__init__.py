"""The config, the fold loop, the run folder, executors and W&B."""
