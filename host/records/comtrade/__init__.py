"""COMTRADE (IEEE C37.111): a configuration and its data, as a pair of files or as one."""
