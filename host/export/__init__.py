"""What `ctsat export` writes: a core for another design, and all that goes with it."""
