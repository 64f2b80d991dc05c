"""The sampling clock alone under Verilator, which can run it for whole seconds."""
