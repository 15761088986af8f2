from seizure_lightning.experiment.runner import fit_experiment

run_experiment = fit_experiment
