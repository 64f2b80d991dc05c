"""Each method in float64 as its paper or its page states it, written apart from the firmware."""
