"""Bay files: the channels, three-phase sets and CTs of one bay, for recordings, boards and the export alike."""
