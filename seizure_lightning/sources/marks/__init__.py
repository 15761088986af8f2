"""The rules for seizure marks: what a text means, how marks pair up, and users' lists."""
