"""The board's configuration flash, as a store for its settings."""
