"""Random programs in the firmware language, each with a plain numpy twin that gives the expected outputs."""

import random

import numpy as np

from ctsat.firmware import values
from ctsat.firmware.compiler import compile_program
from ctsat.firmware.isa import LARGEST, Aligned, Input, Output, Residual
from ctsat.firmware.language import Machine

ARRAY = 8
TABLE = [0.5, -3.0, 7.25, 100.0]
EXACT = ["add", "add", "sub", "mul", "mul", "muladd", "muladd", "min", "max", "less", "at_most", "equal", "where"]
EXACT += ["neg", "abs", "not", "and_not", "or_not", "load", "table"]
APPROXIMATE = ["divide", "sqrt", "rsqrt", "log2", "exp2"]


def random_statements(seed, kinds=EXACT, size=60):
    """A tree of statements. Operands are indices into the values in scope, counted modulo how many there are."""
    rng = random.Random(seed)

    def body(length, depth):
        statements = []
        for _ in range(length):
            picks = [rng.choice([-rng.randint(1, 4), rng.randrange(1000)]) for _ in range(3)]
            roll = rng.random()
            if roll < 0.05 and depth < 2:
                other = body(length // 4, depth + 1) if rng.random() < 0.5 else None
                statements.append(("when", picks, body(length // 4, depth + 1), other))
            elif roll < 0.08 and depth < 2:
                statements.append(("repeat", picks, body(length // 4, depth + 1), rng.randint(1, 3)))
            elif roll < 0.45:
                statements.append((rng.choice(["get", "get", "set", "set", "store", "out"]), picks))
            elif roll < 0.5:
                statements.append(("number", picks, rng.choice([0.0, 1.0, -1.0, 0.3, -2.5, 1000.0])))
            else:
                statements.append((rng.choice(kinds), picks))
        return statements

    return body(size, 0)


def _walk(world, statements, outer):
    scope = list(outer)
    for kind, picks, *rest in statements:
        a, b, c = (scope[pick % len(scope)] for pick in picks)
        variable = picks[1] % len(world.variables)
        if kind == "when":
            world.when(a < b, *(part is not None and (lambda part=part: _walk(world, part, scope)) for part in rest))
        elif kind == "repeat":
            world.repeat(rest[1], lambda index, part=rest[0]: _walk(world, part, [*scope, index]))
        elif kind == "get":
            scope.append(world.variables[variable].value)
        elif kind == "set":
            world.variables[variable].value = a
        elif kind == "store":
            world.store(world.bounded(a), b)
        elif kind == "out":
            world.out(Output(picks[1] % 3), a)
        elif kind == "number":
            scope.append(world.number(rest[0]))
        else:
            scope.append(world.compute(kind, a, b, c))
    return scope[-1] > scope[-2]


def _program(world, statements, inputs):
    _walk(world, statements, [*inputs, *(variable.value for variable in world.variables)])
    for k, port in enumerate(list(Output)[3:]):
        world.out(port, world.variables[k].value)


class _Traced:
    def __init__(self, groups=()):
        self.m = m = Machine(groups)
        self.variables = [m.state(), m.state(), m.state(), m.local(2.0), m.state(), m.local()]
        self.array, self.table = m.array(ARRAY), m.table(TABLE)
        self.number, self.out, self.store = m.constant, m.output, self.array.__setitem__

    def bounded(self, x):
        return values.clamp(x, -1e6, 1e6)

    def when(self, condition, then, otherwise):
        with self.m.when(condition):
            then()
        if otherwise:
            with self.m.otherwise():
                otherwise()

    def repeat(self, limit, body):
        with self.m.repeat(limit) as loop:
            loop.stop_if(body(loop.index))

    def compute(self, kind, a, b, c):
        return {
            "add": lambda: a + b,
            "sub": lambda: a - b,
            "mul": lambda: a * b,
            "muladd": lambda: c - abs(a * b),
            "min": lambda: values.minimum(a, b),
            "max": lambda: values.maximum(a, b),
            "less": lambda: a < b,
            "at_most": lambda: a <= b,
            "equal": lambda: a == b,
            "where": lambda: values.where(a, b, c),
            "not": lambda: ~a,
            "and_not": lambda: (a < b) & ~c,
            "or_not": lambda: ~c | a,
            "neg": lambda: -a,
            "abs": lambda: abs(a),
            "load": lambda: self.array[self.bounded(a)],
            "table": lambda: self.table.at(self.bounded(a), 2),
            "divide": lambda: a / b,
            "sqrt": lambda: values.sqrt(a),
            "rsqrt": lambda: values.rsqrt(a),
            "log2": lambda: values.log2(a),
            "exp2": lambda: values.exp2(a),
        }[kind]()


class _Cell:
    value = np.float32(0)


def _held(x):
    return np.float32(0 if abs(x) < 2.0**-126 else np.clip(x, -LARGEST, LARGEST))


class _Direct:
    number = staticmethod(np.float32)

    def __init__(self):
        self.variables = [_Cell() for _ in range(6)]
        self.array = np.zeros(ARRAY, np.float32)
        self.outputs = None

    def bounded(self, x):
        return int(np.rint(np.clip(x, -1e6, 1e6)))

    def store(self, index, value):
        self.array[index % ARRAY] = value

    def out(self, port, value):
        self.outputs[port] = np.clip(np.rint(value), -(2**22), 2**22 - 1)

    def when(self, condition, then, otherwise):
        if condition:
            then()
        elif otherwise:
            otherwise()

    def repeat(self, limit, body):
        any(body(np.float32(index)) for index in range(limit))

    def compute(self, kind, a, b, c):
        return _held(
            {
                "add": a + b,
                "sub": a - b,
                "mul": a * b,
                "muladd": c - abs(_held(a * b)),
                "min": min(a, b),
                "max": max(a, b),
                "less": float(a < b),
                "at_most": float(a <= b),
                "equal": float(a == b),
                "where": b if a else c,
                "not": float(not a),
                "and_not": float(a < b and not c),
                "or_not": max(float(not c), a),
                "neg": -a,
                "abs": abs(a),
                "load": self.array[self.bounded(a) % ARRAY],
                "table": TABLE[(self.bounded(a) + 2) % len(TABLE)],
            }[kind]
        )


def compiled(statements):
    world = _Traced()
    _program(world, statements, [world.m.input(port) for port in Input])
    return compile_program(world.m)


def compiled_for_bay(seed, groups):
    """Two loops over the phases, with set state, settings and every port, and then the residual."""
    world, channels = _Traced(groups), sum(len(group.members) for group in groups)
    m, rng = world.m, np.random.default_rng(seed)
    world.variables[1] = m.set_state()
    world.table = m.table([m.setting(rng.integers(-9, 9, channels)) for _ in TABLE])
    for loop in range(2):
        with m.each_phase():
            inputs = [*map(m.input, (*Input, *Aligned)), m.setting(rng.normal(size=channels)), m.in_set]
            _program(world, random_statements(2 * seed + loop, size=30), inputs)
        world.variables[1].value = values.clamp(world.variables[1].value + world.variables[3].value, -50, 50)
    with m.residual():
        for k, port in enumerate((*Output, *Residual)):
            m.output(port, values.clamp(world.variables[1 + k % 3 * 2].value, -99, 99) + m.input(Aligned.SAMPLE) + k)
    return compile_program(m)


def expected(statements, inputs):
    world, outputs = _Direct(), np.zeros((len(inputs), len(Output)), np.int32)
    for row, world.outputs in zip(inputs, outputs, strict=True):
        world.variables[3].value, world.variables[5].value = np.float32(2), np.float32(0)
        with np.errstate(all="ignore"):
            _program(world, statements, row.astype(np.float32))
    return outputs
