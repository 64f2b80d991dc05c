"""What the models, the gateware and the host agree on: settings, images, formats, registers and packets."""
