"""IEC 61850 on the wire: sampled values, GOOSE, their settings, and the tables that the gateware works from."""
