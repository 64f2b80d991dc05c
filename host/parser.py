"""The command line's parser. No flag silently replaces an earlier one."""

import argparse
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from ..spec.errors import Refusal


class Parser(argparse.ArgumentParser):
    """Its subcommands' parsers are of this class too."""

    def __init__(self, **options: Any) -> None:
        super().__init__(**options)
        for name, action in ((None, _Once), ("store", _Once), (argparse.BooleanOptionalAction, _OnOrOff)):
            self.register("action", name, action)


def _check_once(namespace: argparse.Namespace, action: argparse.Action, value: object, advice: str) -> None:
    earlier = vars(namespace).setdefault("_given", {}).setdefault(action.dest, value)
    if earlier is not value and earlier != value:
        flag = "/".join(action.option_strings)
        raise Refusal(f"{flag} is given twice, as {_shown(earlier)} and as {_shown(value)}; {advice}")


def _shown(value: object) -> str:
    return f"{value:g}" if isinstance(value, float) else repr(str(value))


class _Once(argparse.Action):
    def __call__(self, parser: object, namespace: argparse.Namespace, values: Any, flag: str | None = None) -> None:
        _check_once(namespace, self, values, "give it once")
        setattr(namespace, self.dest, values)


class _OnOrOff(argparse.BooleanOptionalAction):
    def __call__(self, parser: Any, namespace: argparse.Namespace, values: Any, flag: str | None = None) -> None:
        _check_once(namespace, self, flag, "give one of them")
        super().__call__(parser, namespace, values, flag)


class PerChannel(argparse.Action):
    """VALUE is stored as usual. NAME,NAME=VALUE joins `per_channel` as (the flag's dest, the names, the value)."""

    def __init__(self, option_strings: Sequence[str], dest: str, type: Any = str, **options: Any) -> None:
        super().__init__(option_strings, dest, **options)
        self._kind = type

    def __call__(self, parser: object, namespace: argparse.Namespace, text: Any, flag: str | None = None) -> None:
        # A file's name may hold an equals sign, and so may a channel's.
        names, equals, value = text.partition("=") if self._kind is Path else text.rpartition("=")
        if not equals or (self._kind is Path and Path(text).exists()):
            names, equals, value = "", "", text
        try:
            parsed = self._kind(value)
        except ValueError:
            raise argparse.ArgumentError(self, f"invalid {self._kind.__name__} value: {value!r}") from None
        if not equals:
            _check_once(namespace, self, parsed, f"say which channels each is for, as in {flag} IA,IB,IC={value}")
            setattr(namespace, self.dest, parsed)
        elif not value or not all(channels := tuple(name.strip() for name in names.split(","))):
            raise Refusal(f"{flag} takes a value, or channels and a value as in IA,IB={self.metavar}; not {text!r}")
        else:
            namespace.per_channel = (*namespace.per_channel, (self.dest, channels, parsed))
