"""All of Weights & Biases."""
