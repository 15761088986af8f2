"""Plain networks, one architecture a file.

Each takes `n_channels`, `n_frames` and `n_bins`, and maps (batch, channel, frame, bin) to two
logits: interictal, preictal.
"""
