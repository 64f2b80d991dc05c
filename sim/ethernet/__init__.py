"""The Ethernet side of a simulated board."""
