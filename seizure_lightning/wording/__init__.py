"""All that words a result. It takes plain values, and computes no score."""
