"""What a board and its host agree on: packets, registers, converters and calibration."""
