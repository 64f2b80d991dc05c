"""A serial flash at its pins."""
