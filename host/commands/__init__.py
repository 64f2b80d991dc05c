"""One module or package per subcommand, each with `add_arguments(parser)` and `run(arguments)`."""
