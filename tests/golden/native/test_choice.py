"""When code is compiled, and what becomes of it."""

import subprocess
import sys

import numpy as np
import pytest

from ctsat.firmware.compiler import compile_program
from ctsat.firmware.isa import Input, Output
from ctsat.firmware.language import Machine
from ctsat.golden import core, fpu, interpreter  # noqa: F401 (once it is loaded, its start is no reason to compile)
from ctsat.golden.native import choice
from ctsat.golden.native.shape import shape_of
from ctsat.spec.image import configure
from ctsat.spec.settings import Settings

pytestmark = pytest.mark.skipif(not choice.SUPPORTED, reason="native code is for x86-64")
LONG = [10**7]


def scaling(gain, steps=20):
    m = Machine()
    x = m.input(Input.SAMPLE)
    for _ in range(steps):
        x = abs(x) * gain + 7
    m.output(Output.CURRENT, x)
    return compile_program(m)


def result(kernel, program):
    return fpu.run_on(kernel, [fpu.Processor(program)], [np.full(8, 100)])[0][0, 0, Output.CURRENT]


def test_programs_that_differ_in_constants_share_code_and_keep_their_own_results():
    chooser, (one, other) = choice.Chooser(), (scaling(1.25), scaling(0.5))
    kernel = chooser.kernel(shape_of(one), 1, LONG)
    assert kernel is chooser.kernel(shape_of(other), 1, [1]) is not None
    assert result(kernel, other) == result(None, other) == 14 != result(kernel, one)
    assert shape_of(scaling(0.5, steps=21)) != shape_of(other)


def test_short_records_are_interpreted_until_compiling_would_have_paid(own_cache):
    chooser, shape = choice.Chooser(), shape_of(scaling(0.5))
    engines = [chooser.kernel(shape, 1, [10_000]) for _ in range(200)]
    assert not any(engines[:10]) and all(engines[100:])
    assert not any(chooser.kernel(shape_of(scaling(0.5, steps)), 1, [10_000]) for steps in range(1, 20))
    assert len(list((own_cache / "native").iterdir())) == 1


def test_many_jobs_get_wide_code_only_once_that_pays():
    chooser, shape = choice.Chooser(), shape_of(scaling(0.5))
    assert chooser.kernel(shape, 1, LONG * 3).lanes == chooser.kernel(shape, 1, [100] * 32).lanes == choice.NARROW
    assert chooser.kernel(shape, 1, LONG * 32).lanes == choice.widest()


def test_narrow_code_from_an_earlier_run_does_not_hold_back_an_archive():
    shape = shape_of(scaling(0.5, steps=1000))
    assert choice.Chooser().kernel(shape, 3, LONG).lanes == choice.NARROW
    later = choice.Chooser()
    assert [later.kernel(shape, 3, [9600] * 16).lanes for _ in range(3)][-1] == choice.widest()


@pytest.mark.parametrize("damage", [lambda code: code[: len(code) // 2], lambda code: code[::-1], lambda code: b""])
def test_stored_code_serves_a_later_run_unless_it_is_damaged(own_cache, damage):
    program = scaling(0.5)
    choice.Chooser().kernel(shape_of(program), 1, LONG)
    assert result(stored := choice.Chooser().kernel(shape_of(program), 1, [1]), program) == 14 and stored
    (file,) = (own_cache / "native").iterdir()
    file.write_bytes(damage(file.read_bytes()))
    assert choice.Chooser().kernel(shape_of(program), 1, [1]) is None
    assert choice.Chooser().kernel(shape_of(program), 1, LONG) and choice.Chooser().kernel(shape_of(program), 1, [1])


def test_a_cache_that_cannot_be_written_stops_nothing(own_cache):
    own_cache.write_text("a file, where a folder should be")
    kernel = choice.Chooser().kernel(shape_of(scaling(0.5)), 1, LONG)
    assert kernel and result(kernel, scaling(0.5)) == 14


def test_the_interpreter_can_be_asked_for(monkeypatch):
    monkeypatch.setenv("CTSAT_INTERPRET", "1")
    assert choice.Chooser().kernel(shape_of(scaling(0.5)), 1, LONG) is None


def test_a_first_short_record_does_not_wait_for_numba():
    program = """import sys
from ctsat.golden import core
from ctsat.spec.image import configure
from ctsat.spec.settings import Settings
core.run(configure(Settings(4000, method="none")), [0] * 100)
sys.exit("numba" in sys.modules)"""
    assert subprocess.run([sys.executable, "-c", program], check=False).returncode == 0


def test_models_fed_together_give_what_each_gives_alone(monkeypatch):
    settings = [
        Settings(4000, method="ar"),
        Settings(4800, method="ar", rated_current=1),
        Settings(1200, method="none"),
    ]
    images = [configure(each, channels) for each in settings for channels in (1, 3)]
    random = np.random.default_rng(0)
    codes = [
        random.integers(-9000, 9000, (100 * k, image.channels)).cumsum(axis=0) // 9 for k, image in enumerate(images)
    ]
    monkeypatch.setattr(fpu, "_CHOOSER", choice.Chooser())
    for image in images:
        fpu._CHOOSER.kernel(shape_of(image.program), 1, [10**9])
    models = [*map(core.Model, images), core.Model(images[1], processor=False)]
    first, second = (
        core.feed_together(models, [each[part] for each in (*codes, codes[1])]) for part in (slice(70), slice(70, None))
    )

    monkeypatch.setenv("CTSAT_INTERPRET", "1")
    alone = [*map(core.run, images, codes), core.run(images[1], codes[1], processor=False)]
    for *pieces, expected in zip(first, second, alone, strict=True):
        np.testing.assert_array_equal(np.concatenate(pieces), expected)
    with pytest.raises(ValueError, match="one piece at a time"):
        core.feed_together([models[0]] * 2, [codes[0]] * 2)
