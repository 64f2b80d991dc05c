"""The sampling clock alone under Verilator, which runs seconds of it in seconds."""
