"""Damaged files are read or refused. Nothing else may happen, not even a numpy warning."""

import contextlib
import random
import re

import pytest

from ctsat.host import api
from ctsat.host.analysis.frequency import infer_frequency
from ctsat.host.analysis.plan import plan_channel
from ctsat.host.ct.performance import doubts
from support.records import CT_TEXT, binary_rows, config_text, sine
from support.sel import report_lines

pytestmark = pytest.mark.filterwarnings("error")

TOKENS = [
    b"", b",", b";", b"\n", b"\r", b"\t", b" ", b'"', b"#", b"\0", b"\x1a", b"\xff", b"\xff\xfe", b"[", b"]",
    b"=", b":", b"0", b"-1", b"1e308", b"-1e308", b"1e-320", b"1e29", b"nan", b"inf", b"99999", b"4294967295",
    b"9" * 400, b"1,5", b"BINARY", b"FLOAT32", b"ASCII", b"time", b"ms", b"kA", b"10:00:00",
    "²٣".encode(), b"2024-13-45 25:61:61",
]  # fmt: skip
SAMPLES = list(enumerate(zip(*sine(1000, 0.07), strict=True), 1))
ROWS = "".join(f"{n},{time * 1e6:.0f},{value * 100:.0f},0\n" for n, (time, value) in SAMPLES)
CSV = "Title\ntime,IA,IB\ns,A,kA\n" + "".join(f"{time},{value},1\n" for _, (time, value) in SAMPLES)
BESIDE = "".join(f",,,{time},{value}\n" for _, (time, value) in SAMPLES[3:])
UNEVEN = "".join(f" {time + n * n % 7 / 1e4:.5f} {value}\n" for n, (time, value) in SAMPLES)
SEEDS = {
    "ascii": {"x.cfg": config_text(rates="2\n1000,60\n500,70"), "x.dat": ROWS},
    "stamps": {"x.cfg": config_text(rates="0\n0,70"), "x.dat": ROWS},
    "binary": {"x.cfg": config_text(kind="BINARY", rates="0\n0,4"), "x.dat": binary_rows()},
    "float": {"x.cfg": config_text(kind="FLOAT32"), "x.dat": binary_rows("f")},
    "single": {"x.cff": f"--- file type: CFG ---\n{config_text()}--- file type: DAT ASCII ---\n{ROWS[:60]}"},
    "csv": {"x.csv": CSV},
    "short csv": {"x.csv": CSV[:80].replace(",", ";").replace(".", ",")},
    "event report": {"x.cev": "\r\n".join(report_lines()[:47] + report_lines()[-3:])},
    "edited event report": {"x.cev": re.sub(r'"\w{4}"$', '"0000"', "\n".join(report_lines()[:27]), flags=re.M)},
    "oscilloscope": {"x.csv": "Record Length,70,,0,1\nSource,CH1,,0.001,2\nVertical Units,V,,0.002,3\n" + BESIDE},
    "traces": {"x.csv": "TraceName,CH1\nVUnit,A\nHResolution,0.001\n" + "".join(f",{x}\n" for _, (_, x) in SAMPLES)},
    "pscad": {"x_01.out": UNEVEN, "x.inf": 'PGB(1) Output Desc="Ia" Units="kA"\n'},
    "ct": {"x.toml": 'ratio = "1200:5"\n' + CT_TEXT},
    "curve": {
        "x.toml": CT_TEXT.split("excitation")[0] + 'excitation = "y.csv"',
        "y.csv": "V,mA\n9,1\n99,20\n120,999\n",
    },
}


def damage(content, chance):
    for _ in range(chance.choice((1, 1, 2, 5))):
        start = chance.randrange(len(content) + 1)
        kind = chance.random()
        if kind < 0.5 and (fields := list(re.finditer(rb"[\w.+-]+", content))):
            start, stop = chance.choice(fields).span()
        else:
            stop = len(content) if kind > 0.9 else start + chance.choice((0, 1, 4, 30))
        content = (
            content[:start] + chance.choice([*TOKENS, chance.randbytes(4), content[:start][-30:]]) + content[stop:]
        )
    return content


def use(path):
    if path.suffix == ".toml":
        ct = api.read_ct(path)
        assert ct.resistance > 0
        assert list(ct.excitation) == sorted(ct.excitation)
        return doubts(ct)
    recording = api.read(path)
    frequency, _ = infer_frequency(recording, None)
    for index in range(len(recording.channels)):
        assert plan_channel(recording, index, frequency, api.Options()).step > 0
    api.write(path.with_name("copy.cff"), recording)
    assert len(api.read(path.with_name("copy.cff"), rate=1).time) == len(recording.time)


def fuzz(folder, kind, seeds):
    files = {name: each.encode() if isinstance(each, str) else each for name, each in SEEDS[kind].items()}
    survived = 0
    for seed in seeds:
        chance = random.Random(seed)
        victim = chance.choice(list(files))
        for name, content in files.items():
            (folder / name).write_bytes(damage(content, chance) if name == victim else content)
        with contextlib.suppress(api.Refusal):
            use(folder / next(iter(files)))
            survived += 1
    assert 0 < survived < len(seeds)


@pytest.mark.parametrize("kind", SEEDS)
def test_damaged_files(tmp_path, kind):
    fuzz(tmp_path, kind, range(300))


@pytest.mark.slow
@pytest.mark.parametrize("kind", SEEDS)
def test_many_more_damaged_files(tmp_path, kind):
    fuzz(tmp_path, kind, range(300, 2500))
