from dataclasses import replace

import pytest

from ctsat.firmware import compiler, methods
from ctsat.firmware.compiler import compile_program, reuse
from ctsat.firmware.isa import Input, Output
from ctsat.firmware.language import Machine
from ctsat.spec.bay import Bay, BayChannel, PhaseSet
from ctsat.spec.image import bay_parameters
from ctsat.spec.settings import CurrentTransformer, Settings

CT = CurrentTransformer(4, 1e-3, 50, ((100, 0.01), (240, 0.05), (280, 0.6), (300, 2.2)), 1)


@pytest.fixture
def compiled(monkeypatch):
    calls, afresh = [], compiler._compile
    monkeypatch.setattr(reuse, "_compiled", {})
    monkeypatch.setattr(compiler, "_compile", lambda machine: calls.append(machine) or afresh(machine))
    return calls


def polynomial(*coefficients):
    m = Machine()
    x, total = m.input(Input.SAMPLE), m.state("total")
    for coefficient in coefficients:
        total.value = total.value * x + coefficient
    m.output(Output.REAL, total.value + m.table(coefficients)[x])
    return compile_program(m)


def test_only_a_change_of_sign_or_of_which_numbers_are_equal_compiles_anew(compiled):
    cases = [(2, -3, 5), (7, -0.1, 9), (2, 3, 5), (2, -2, 5), (2, -1, 5), (2, -3, 0), (4, -4, 6)]
    programs = [polynomial(*each) for each in cases]
    assert len(compiled) == 5
    for each, program in zip(cases, programs, strict=True):
        reuse._compiled.clear()
        assert polynomial(*each) == program


@pytest.mark.parametrize("method", ["auto", "snlls"])
def test_a_set_with_other_cts_gets_the_program_that_a_fresh_compile_gives(compiled, method):
    def program(*resistances):
        channels = (Settings(4000, method=method, ct=replace(CT, resistance=each)) for each in resistances)
        bay = Bay(tuple(BayChannel("I", each) for each in channels), (PhaseSet("set", (0, 1, 2), 3, -1 / 3),))
        return methods.build_bay(method, method == "auto", bay_parameters(bay))[0]

    first, second = program(4.1, 4.2, 4.3, 4.1), program(4.15, 4.27, 4.36, 4.15)
    reuse._compiled.clear()
    assert first != second == program(4.15, 4.27, 4.36, 4.15)
