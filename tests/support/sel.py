"""SEL compressed event reports, written without the product."""

import numpy as np

from support.records import fault


def checked(line):
    return f'{line},"{sum((line + ",").encode()) % 65536:04X}"'


def report_lines(
    current=None, cycle=32, frequency="50.00", summary=("", ""), settings="CTR := 240  TID := NORTH BAY 2"
):
    """IA, a spare column, IN and VA. TRIP rises with the trigger, in row 96."""
    current = np.round(240 * fault(50 * cycle)[1]) if current is None else current
    lines = [
        '"FID"',
        '"FID=SEL-351-R100"',
        '"MONTH","DAY","YEAR","HOUR","MIN","SEC","MSEC"',
        "6,5,2022,10,11,12,250",
        '"FREQ","SAM/CYC_A","SAM/CYC_D","NUM_OF_CYC","EVENT"' + summary[0],
        f'{frequency},{cycle},4,{len(current) / cycle:g},"TRIG"' + summary[1],
        '"IA","*","IN(A)","VA(kV)","TRIG","52A * TRIP * * * * * 50P1"',
    ]
    for k, value in enumerate(current):
        word = "" if k % 8 else "800" if k < 96 else "A08"
        lines.append(f'{value:.0f},0,{k % 3},{k / 10},{">" * (k == 96)},"{word}"')
    return [*map(checked, lines), checked('"SETTINGS"'), f'"{settings}', '","0A11"']


def save_report(path, lines=None):
    path.write_bytes("\r\n".join(lines or report_lines()).encode() + b"\r\n")
    return path
