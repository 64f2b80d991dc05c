"""Sampled values and GOOSE over 100 Mbit/s Ethernet. See docs/sampled-values.md."""
