"""`ctsat bench`: hands over to one benchmark, importing only that one."""

import argparse
import importlib

BENCHMARKS = {
    "accuracy": "every method and detector side by side, on simulated cases",
    "learning": "how well `ctsat ct --from` learns simulated CTs",
    "hardware": "cycles, area and clock rate",
    "latency": "from the end of conversion to the flag, on the simulated boards",
    "ethernet": "the latency of sampled values, and their timing against the pulse per second",
    "speed": "how fast the two engines run on this computer",
    "files": "how fast recordings are read and run, and in how much memory",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "benchmark", choices=BENCHMARKS, help="; ".join(f"{name}: {summary}" for name, summary in BENCHMARKS.items())
    )
    parser.add_argument("options", nargs=argparse.REMAINDER, help="see `ctsat bench BENCHMARK --help`")


def run(arguments: argparse.Namespace) -> int:
    name = arguments.benchmark
    module = importlib.import_module(f"..bench.{name}", __package__)
    parser = argparse.ArgumentParser(prog=f"ctsat bench {name}", description=BENCHMARKS[name])
    module.add_arguments(parser)
    return int(module.run(parser.parse_args(arguments.options)) or 0)
