"""Finding a text file's encoding.

General detectors need sentences; a recording offers a station's name and a few channel names. So each
legacy code page is scored by how likely its reading of those few letters is.
"""

import codecs
import math
import re
from collections.abc import Callable
from itertools import islice
from pathlib import Path

from ...spec.errors import Refusal

OPENING_BYTES = 400  # enough to tell UTF-16 without a mark by its zeros
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_FOREIGN_RUN = re.compile(r"[^\x00-\x7f]+")
_SYMBOL = re.compile(r"(?<![A-Za-z])[IU]$")
_FIELD = re.compile(rb"[^\r\n,;\t]{1,200}")
_RUSSIAN_BY_FREQUENCY = "оеаинтсрвлкмдпуяызбгчйьхжцшюфщэъёіїє"
_COMMON_HANZI = frozenset(
    "电压流线路母变站相开关保护动作量零序主高中低侧号回段断器跳闸合位置故障录波装差备用通道时间频率启重告警"
    "信入出输一二三发机厂南北东西山河海州闭锁接地过距离联旁抗容励磁有无功秒毫安伏千采样值测试"
)
_SIGNS = frozenset("°µ№±²³Ω·–—«»“”‘’\u00a0")
_UNLIKELY = 12.0
CLOSE_CALL, CERTAIN = 5.0, 40.0  # natural logarithms of how much likelier the best reading is than the next


def find_encoding(head: bytes, path: Path, stated: str | None = None) -> tuple[str, list[str]]:
    """The encoding of a file that begins with `head`, and a warning if it was a close call."""
    marked = next((name for mark, name in _MARKS if head.startswith(mark)), None)
    if stated:
        return _checked(head, path, stated, marked), []
    if marked:
        return marked, []
    opening = head[:OPENING_BYTES]
    even, odd = opening[0::2].count(0), opening[1::2].count(0)
    if max(even, odd) > len(opening) / 5 and min(even, odd) < max(even, odd) / 4:
        return "utf-16-be" if even > odd else "utf-16-le", []
    if head.isascii() or _decode(head, "utf-8") is not None:
        return "utf-8", []
    damaged = head.decode("utf-8", "replace")
    if 4 * damaged.count("\ufffd") <= len(damaged) - len(damaged.encode("ascii", "ignore")):
        return "utf-8", ["the text is UTF-8 but for a few bytes, which show as \ufffd"]
    return _likeliest_code_page(head)


def _likeliest_code_page(head: bytes) -> tuple[str, list[str]]:
    costs = dict.fromkeys(_COSTS, 0.0) | {"cp866": 1.0}  # the rarest of the four
    seen: set[bytes] = set()  # a name that is repeated is no new evidence
    for field in islice((found[0] for found in _FIELD.finditer(head) if not found[0].isascii()), 1000):
        if field not in seen:
            seen.add(field)
            for name, cost_of_run in _COSTS.items():
                costs[name] += _cost(field.decode(name, "replace"), cost_of_run)
            least, next_least = sorted(costs.values())[:2]
            if next_least - least > CERTAIN:
                break
    best, second = sorted(costs, key=costs.__getitem__)[:2]
    differ = any(field.decode(best, "replace") != field.decode(second, "replace") for field in seen)
    if costs[second] - costs[best] < CLOSE_CALL and differ:
        return best, [f"the text was read as {best} but may be {second}; if names look wrong, give --encoding"]
    return best, []


def _decode(head: bytes, encoding: str) -> str | None:
    try:
        return codecs.getincrementaldecoder(encoding)().decode(head)  # the head may end within a character
    except UnicodeError:
        return None


def _checked(head: bytes, path: Path, stated: str, marked: str | None) -> str:
    try:
        b"\n\0\0\0".decode(stated, "replace")
    except (LookupError, ValueError):
        raise Refusal(f"there is no text encoding named {stated!r}") from None
    name = codecs.lookup(stated).name
    if marked and marked.startswith(name[:6]):
        return marked
    if _decode(head, name) is None:
        raise Refusal(f"{path}: the text is not {stated}; leave --encoding out to have it found")
    return name


def _cost(text: str, cost_of_run: Callable[[str, int], float]) -> float:
    """Minus the log of the reading's likelihood, roughly."""
    total = 0.0
    for run in _FOREIGN_RUN.finditer(text):
        neighbours = text[max(run.start() - 1, 0) : run.start()] + text[run.end() : run.end() + 1]
        if _SYMBOL.search(text, max(run.start() - 2, 0), run.start()):
            neighbours = neighbours[1:]  # a subscript, as in "Iв", is no part of a Latin word
        total += cost_of_run(run.group(), sum(letter.isascii() and letter.isalpha() for letter in neighbours))
    return total


def _russian(run: str, latin_neighbours: int) -> float:
    total, previous = 0.0, ""
    for letter in run:
        rank = _RUSSIAN_BY_FREQUENCY.find(letter.lower())
        if rank < 0:
            total += 5.0 if letter in _SIGNS else _UNLIKELY
        else:
            total += 2.3 + 0.1 * rank + 4.0 * (previous.islower() and letter.isupper())
        previous = letter
    if run[1:2].isupper() and not run.isupper():
        total += 2.5
    return total + (0.0, 1.5, 7.0)[latin_neighbours] * any(letter.isalpha() and letter != "µ" for letter in run)


def _western(run: str, latin_neighbours: int) -> float:
    total = 0.0
    for place, letter in enumerate(run):
        if letter in _SIGNS:
            total += 4.5
        elif letter.lower() in "éáãçíóäöüèñàúêßôõâåøæºª":
            total += 3.2 + letter.isupper() + 2.0 * min(place, 2) + 3.0 * (latin_neighbours == 0)
        else:
            total += 8.0 if letter.isalpha() else _UNLIKELY
    return total


def _chinese(run: str, latin_neighbours: int) -> float:
    total = 1.0 * latin_neighbours
    for letter in run:
        code = letter.encode("gb2312", "ignore")
        if letter in _COMMON_HANZI:
            total += math.log(len(_COMMON_HANZI))
        elif code and (0xB0 <= code[0] <= 0xD7 or code[0] <= 0xA3):  # everyday characters, signs and numerals
            total += 8.7
        else:
            total += 13.0 if code else 2 * _UNLIKELY
    return total


_COSTS = {"cp1252": _western, "cp1251": _russian, "cp866": _russian, "gb18030": _chinese}
