"""Sampling in step with an outside clock."""
