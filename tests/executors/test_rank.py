from lightning.pytorch.utilities import rank_zero_only


def test_loggers_write_in_a_task_that_is_not_the_first(lab, monkeypatch):
    monkeypatch.setenv("SLURM_PROCID", "3")
    monkeypatch.setattr(rank_zero_only, "rank", 3)  # what Lightning makes of that on import
    logger = {"class_path": "CSVLogger", "init_args": {"save_dir": str(lab.folder / "logs")}}
    lab.fit({"trainer.logger": logger, "trainer.max_epochs": 1, "division": "Chronological"})
    assert list(lab.folder.glob("logs/**/metrics.csv"))
