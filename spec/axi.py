"""The AXI4-Lite port of an exported core. Its writes are those of registers.py, at four bytes to an address."""

ADDRESS_BITS = 18  # of bytes
WINDOW_BYTES = 1 << ADDRESS_BITS

# What a read gives, by word address.
READABLE = {
    "version": "the version of image that the gateware takes",
    "checksum": "of the image in use",
    "channels": "in use",
    "switch": "bit 0: an APPLY is waiting for the samples in hand to leave; bit 1: the last APPLY was rejected",
}
