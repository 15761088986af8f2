"""The run folder, the stage store and the results, as files."""
