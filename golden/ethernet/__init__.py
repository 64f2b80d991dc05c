"""Bit-exact models of the subscriber, the merger and the publisher. They know order, but not time."""
