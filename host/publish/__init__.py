"""Recordings and results as sampled values in a capture, one stream for each three-phase set."""
