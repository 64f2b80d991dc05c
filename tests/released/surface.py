"""Describes the public surface of whichever ctsat is installed. As a program, it prints that of a new release."""

import argparse
import enum
import importlib
import inspect
import json
import warnings

from amaranth.hdl import Shape, UnusedElaboratable
from amaranth.lib import data

# By module, under the paths that were released. docs/interface.md lists the same.
NAMES = {
    "host.api": "Analysis Channel ChannelResult CurrentTransformer Mark Options Recording Refusal SnllsOptions Status "
    "StatusChannel Summary analyse compensate read read_ct summarise write write_ct",
    "golden.settings": "Settings CurrentTransformer",
    "golden.image": "configure Image",
    "golden.errors": "Refusal",
    "golden.formats": "Status",
    "golden.magnetisation": "peak_curve",
    "golden.core": "Core run",
    "golden.detect": "FrontEnd register_values",
    "golden.detect.fixed": "Format PAPER",
    "golden.reference.ar": "ar_filter fit_as_printed fit_all_clean compensate",
    "golden.reference.snlls": "fit fit_linear compensate Curve",
    "golden.reference.seo": "decaying_offset",
    "golden.link.capabilities": "Capabilities",
    "hdl.core": "Core",
    "hdl.detect": "CORES FrontEnd",
    "hdl.fixed.divider": "SarDivider",
    "sim.rtl": "Core run",
    "sim.plant": "CORES FAMILIES Acquisition Case Circuit Core Feeder Grid Inrush Opening Rectifier Ringing Scenario "
    "Stage Trace cases fault simulate soak total",
    "firmware.compiler": "compile_program",
    "firmware.isa": "Input Output",
    "firmware.language": "Machine",
    "firmware.values": "sqrt rsqrt log2 exp2 where minimum maximum clamp sign_of total dot",
    "firmware.methods.interface": "SnllsOptions",
    "boards.board": "Board",
    "boards.ecp5": "ECP5",
    "boards.ice40": "ICE40",
}
# Of these classes only some members are public; of the others, all that have no leading underscore.
ONLY = {
    "host.api.Analysis": "channels delay_samples warnings",
    "host.api.ChannelResult": "time measured compensated saturated analysed rms angle status has name unit intervals "
    "delay_samples",
    "golden.image.Image": "settings channels delay cycles_per_frame writes checksum check_fits",
    "firmware.language.Machine": "input output state",
}
MADE_BY_CTSAT = ("host.api.Analysis", "host.api.ChannelResult", "host.api.Summary", "golden.image.Image")
COMMANDS = ("run", "info", "convert", "ct", "simulate", "build", "load", "board", "export", "bench")
COMMANDS += tuple(f"bench {name}" for name in ("accuracy", "hardware", "latency", "speed", "files"))


def find(path):
    module, name = path.rsplit(".", 1)
    return getattr(importlib.import_module(f"ctsat.{module}"), name)


def plain(value):
    """A default as text, if it has a text that means something."""
    simple = value is None or isinstance(value, bool | int | float | str)
    return (
        repr(value) if simple or (isinstance(value, tuple) and all(plain(item) != "..." for item in value)) else "..."
    )


def parameters(function):
    """Each as `name`, `name=default`, `*name` or `**name`, with a bare `*` before those that only go by name."""
    words = []
    for each in inspect.signature(function).parameters.values():
        if each.kind is each.KEYWORD_ONLY and not any(word.startswith("*") for word in words):
            words.append("*")
        stars = {each.VAR_POSITIONAL: "*", each.VAR_KEYWORD: "**"}.get(each.kind, "")
        words.append(stars + each.name + ("" if each.default is each.empty else f"={plain(each.default)}"))
    return words


def describe(path):
    """Facts about one name: its calls (lists of parameters), its members (None) and its values (numbers)."""
    thing = find(path)
    if isinstance(thing, dict):
        return {f"[{key}]": None for key in thing}
    if isinstance(thing, enum.EnumMeta):
        return {f".{member.name}": None if ".isa." in path else member.value for member in thing}
    if not callable(thing) or (inspect.isclass(thing) and issubclass(thing, Exception)):
        return {}
    facts = {} if path in MADE_BY_CTSAT else {"()": parameters(thing)}
    if inspect.isclass(thing) and not path.startswith("hdl."):
        names = [*dir(thing), *getattr(thing, "__dataclass_fields__", ())]
        for name in sorted({name for name in names if not name.startswith("_")}):
            member = getattr(thing, name, None)
            facts[f".{name}"] = parameters(member) if inspect.isfunction(member) or inspect.ismethod(member) else None
    return facts


def public(path):
    only = ONLY.get(path, "").split()
    return {key: fact for key, fact in describe(path).items() if not only or key == "()" or key[1:] in only}


def flags(command):
    """For the command and each of its actions: every argument, with what a script relies on."""
    parser = argparse.ArgumentParser()
    module = command.replace(" ", ".") if command.startswith("bench ") else f"commands.{command}"
    importlib.import_module(f"ctsat.host.{module}").add_arguments(parser)
    return dict(_arguments(command, parser))


def _arguments(command, parser):
    found, place = {}, 0
    for action in parser._actions:
        if isinstance(action, argparse._SubParsersAction):
            for name, inner in action.choices.items():
                yield from _arguments(f"{command} {name}", inner)
        elif not isinstance(action, argparse._HelpAction):
            place += not action.option_strings
            facts = {
                "values": action.nargs,
                "required": action.required,
                "choices": list(map(str, action.choices or ())),
            }
            found |= dict.fromkeys(action.option_strings or [f"argument {place}"], facts)
    yield command, found


def ports(component):
    """Direction and shape of every signal, and of every field of a payload."""
    found = {}
    for path, member, _ in component.signature.flatten(component):
        fields = dict(member.shape) if isinstance(member.shape, data.StructLayout) else {"": member}
        for name, field in fields.items():
            found[".".join(filter(None, [*path, name]))] = f"{member.flow.name} {Shape.cast(field.shape)!r}"
    if hasattr(component, "latency"):
        found["latency"] = component.latency
    return found


def components():
    from ctsat.hdl.bus.axi_core import AxiCore
    from ctsat.hdl.core import Core
    from ctsat.hdl.detect import CORES, FrontEnd

    return {
        "Core": Core,
        "FrontEnd": lambda: FrontEnd(3),
        "exported compensator": lambda: AxiCore(Core(3)),
        "exported detector": lambda: AxiCore(Core(3, detectors=("moment",), processor=False)),
        **CORES,
    }


def link_registers():
    from ctsat.golden.link import registers

    return {each.name: [registers.ADDRESS[each.name], each.width] for each in (*registers.SETTINGS, *registers.STATUS)}


def pins(board):
    """The header pins that a user has wired."""
    from amaranth.build import Subsignal

    def walk(name, resource):
        for io in resource.ios:
            if isinstance(io, Subsignal):
                yield from walk(f"{name}.{io.name}", io)
            else:
                yield name, f"{io.dir} {' '.join(io.names)}"

    resources = importlib.import_module(f"ctsat.boards.targets.{board}").BOARD.resources
    return dict(pin for resource in resources for pin in walk(f"{resource.name}{resource.number}", resource))


def surface():
    return {
        "python": {
            path: public(path)
            for module, names in NAMES.items()
            for path in (f"{module}.{name}" for name in names.split())
        },
        "flags": {name: found for command in COMMANDS for name, found in flags(command).items()},
        "ports": {name: ports(make()) for name, make in components().items()},
        "registers": {"link": link_registers()},
        "pins": {board: pins(board) for board in ("icebreaker", "ulx3s")},
    }


if __name__ == "__main__":
    warnings.simplefilter("ignore", UnusedElaboratable)
    parts = (
        f"{json.dumps(part)}: {{\n"
        + ",\n".join(f" {json.dumps(key)}: {json.dumps(facts)}" for key, facts in entries.items())
        for part, entries in surface().items()
    )
    print("{" + "\n},\n".join(parts) + "\n}}")
