"""Network captures (pcap and pcapng) of IEC 61850-9-2 sampled values."""
