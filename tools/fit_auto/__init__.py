"""Fits the constants of the auto method to simulated cases and recordings. docs/auto.md says when and how to run it."""
