"""One copy of code that was written for a single channel, serving channels whose parameters differ.

The code is traced once with each channel's parameters. Where the traces differ only in their numbers, those numbers
become settings. Traces that differ in their operations each get a branch of their own.
"""

from collections.abc import Callable, Hashable, Iterable, Sequence
from typing import NamedTuple, TypeVar

from .graph import Ref, Setting
from .language import Machine
from .outline import outline
from .values import Operand, Value

P = TypeVar("P", bound=Hashable)
Code = Callable[..., Iterable[Operand]]  # (machine, one channel's parameters, *inputs)


class _Trace(NamedTuple):
    shape: Hashable  # everything but the numbers
    numbers: list[float]  # in the order in which the code gave them
    results: int


def for_each_channel(m: Machine, code: Code, parameters: Sequence[P], inputs: Sequence[Value] = ()) -> list[Operand]:
    """Record `code(m, p, *inputs)`, within `each_phase`, so that channel k runs it with `parameters[k]`.

    Values may reach the code only through `inputs`, and leave it only as the sequence that it returns.
    """
    phases = [channel for group in m.groups for channel in group.phases] or range(len(parameters))
    distinct = list(dict.fromkeys(parameters[channel] for channel in phases))
    if len(distinct) == 1:
        return list(code(m, distinct[0], *inputs))
    traces = {p: _probe(code, p, len(inputs)) for p in distinct}
    kinds: dict[Hashable, list[P]] = {}
    for p, trace in traces.items():
        kinds.setdefault(trace.shape, []).append(p)

    def merged(kind: Sequence[P]) -> list[Operand]:
        columns = zip(*(traces[p if p in kind else kind[0]].numbers for p in parameters), strict=True)
        plain, m.number = m.number, lambda _: m.setting(next(columns)).ref
        results: list[Operand] = [m.constant(result) for result in code(m, kind[0], *inputs)]
        m.number = plain
        return results

    if len(kinds) == 1:
        return merged(distinct)
    carried = [m.local() for _ in range(traces[distinct[0]].results)]
    for kind in kinds.values():
        with m.when(m.setting([p in kind for p in parameters])):
            for variable, result in zip(carried, merged(kind), strict=True):
                variable.value = result
    return [variable.value for variable in carried]


def _probe(code: Code, p: Hashable, inputs: int) -> _Trace:
    """Every number stands as a setting of its own, so that none is folded away or merged with its equal."""
    m = Machine()
    given = [Value(m, Ref(Setting((-1 - k,)))) for k in range(inputs)]
    numbers: list[float] = []

    def opaque(number: float) -> Ref:
        numbers.append(number)
        return Ref(Setting((len(numbers),)))

    m.number = opaque
    results = [m.ref(result) for result in code(m, p, *given)]
    return _Trace(outline(m, int, results), numbers, len(results))
