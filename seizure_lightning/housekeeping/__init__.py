"""What lies in a folder of runs, and what of it can go."""
