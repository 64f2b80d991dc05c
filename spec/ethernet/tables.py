"""From a plan to the writes that load the Ethernet gateware."""

import dataclasses
from collections.abc import Mapping

from ..errors import Refusal
from . import goose, layout, sampled_values
from .frames import mac_bytes, wire_seconds
from .layout import CLOCK, GAIN_BITS, GAIN_FRACTION_BITS, MERGER, PUBLISHER, SUBSCRIBER, packed
from .plan import Origin, Plan, PlannedStream, Quantity
from .sampled_values import QUANTITIES, Asdu
from .settings import CLOCKS, MARKINGS

Writes = list[tuple[int, int]]

ALLOWED_SECONDS = 0.002  # IEC 61869-9's processing delay for protection
# Besides the core and the frames sent: conversion, or taking in a frame; scaling; the crossings between clocks.
_HANDLING_SECONDS = 80e-6
_HOLD_OFF_CYCLES = 2  # of the power system


def gain(factor: float) -> int:
    return round(factor * (1 << GAIN_FRACTION_BITS))


def hold_off(plan: Plan, delay: int) -> int:
    """Instants for which the core's results are set aside after a break in what it was fed."""
    return delay + round(_HOLD_OFF_CYCLES * plan.bay.channels[0].settings.samples_per_cycle)


def worst_latency(plan: Plan, delay: int, core_seconds: float) -> float:
    """Seconds from a frame's first sample to the end of the last frame that carries its instant."""
    frames = sum(wire_seconds(len(template)) for template in _templates(plan).values())
    return (delay + plan.profile.asdus - 1) / plan.profile.rate + core_seconds + frames + _HANDLING_SECONDS


def writes(plan: Plan, delay: int, core_cycles: int, clock_hz: int) -> Writes:
    """For a core that looks `delay` samples ahead and takes `core_cycles` over an instant. Refuses a late one."""
    if (seconds := worst_latency(plan, delay, core_cycles / clock_hz)) > ALLOWED_SECONDS:
        raise Refusal(
            f"{plan.bay.channels[0].settings.method} looks {delay} samples ahead, so sampled values would leave up to "
            f"{seconds * 1e3:.2f} ms late; protection allows {ALLOWED_SECONDS * 1e3:g} ms"
        )
    inputs = subscriber_writes(plan) if plan.republishes else clock_writes(plan, clock_hz)
    return [*publisher_writes(plan), *merger_writes(plan, delay), *inputs]


def publisher_writes(plan: Plan) -> Writes:
    settings = dict.fromkeys(PUBLISHER.settings, 0) | {
        "pairs": plan.profile.asdus - 1,
        "last_stream": len(plan.streams) - 1,
        "goose": int(plan.goose is not None),
        "stretch_ms": plan.ethernet.goose.stretch_ms,
    }
    body: list[int] = []
    for name, template in _templates(plan).items():
        settings[f"{name}_first"] = PUBLISHER.settings_words + len(body)
        body += template
        settings[f"{name}_last"] = PUBLISHER.settings_words + len(body) - 1
    return PUBLISHER.writes(settings, body)


def _templates(plan: Plan) -> dict[str, list[int]]:
    templates = {f"stream_{k}": _stream_template(each, plan.profile.asdus) for k, each in enumerate(plan.streams)}
    return templates | ({"goose": _goose_template(plan.goose)} if plan.goose else {})


def _template(blank: bytes, filled: bytes, places: list[int]) -> list[int]:
    """The encoder itself shows where the fields lie: they are the bytes that differ when all of them are filled."""
    words = list(blank)
    patched = [at for at, pair in enumerate(zip(blank, filled, strict=True)) if pair[0] != pair[1]]
    for at, place in zip(patched, places, strict=True):
        words[at] = layout.PATCH | place
    return words


def _stream_template(stream: PlannedStream, asdus: int) -> list[int]:
    def frame(ones: int) -> bytes:
        data = ((ones,) * len(QUANTITIES), (ones & 0xFFFF_FFFF,) * len(QUANTITIES))
        asdu = Asdu(stream.sv_id, ones & 0xFFFF, stream.revision, ones & 0xFF, *data)
        return sampled_values.encode(sampled_values.Frame(stream.header, (asdu,) * asdus))

    record = [layout.COUNT_AT, layout.COUNT_AT + 1, layout.SYNCH_AT, *range(layout.DATA_BYTES)]
    return _template(frame(0), frame(-1), [k * layout.RECORD_BYTES + at for k in range(asdus) for at in record])


def _goose_template(frame: goose.Frame) -> list[int]:
    places, at = {}, layout.GOOSE_AT
    for name, size in layout.GOOSE_BYTES.items():
        places[name], at = list(range(at, at + size)), at + size
    channels, flags = len(frame.flags) // 2, places["flags"]
    used = [*flags[:channels], *flags[len(flags) // 2 :][:channels], flags[-1]]

    def encoded(ones: int) -> bytes:
        time = bytes([ones & 0xFF] * len(places["time"]) + [goose.TIME_NOT_SYNCHRONISED])
        counters = {name: ones % (1 << 8 * len(places[name])) for name in ("state", "sequence", "time_to_live_ms")}
        state, sequence, time_to_live = counters.values()
        changed = dataclasses.replace(frame, time=time, flags=(bool(ones),) * len(used), state=state, sequence=sequence)
        return goose.encode(dataclasses.replace(changed, time_to_live_ms=time_to_live))

    order = [*places["time_to_live_ms"], *places["time"], *places["state"], *places["sequence"], *used]
    return _template(encoded(0), encoded(-1), order)


def subscriber_writes(plan: Plan, clock_hz: int = layout.RMII_HZ) -> Writes:
    wanted = plan.ethernet.subscribe
    assert wanted is not None
    fields: Mapping[str, bytes | None] = {
        "destination": None if wanted.destination is None else mac_bytes(wanted.destination),
        "appid": None if wanted.appid is None else wanted.appid.to_bytes(2),
        "revision": None if wanted.revision is None else wanted.revision.to_bytes(4),
        "sv_id": wanted.sv_id.encode("ascii"),
    }
    body = [0] * (layout.MATCH_AT["sv_id"] + len(wanted.sv_id))
    for name, at in layout.MATCH_AT.items():
        for k, octet in enumerate(fields[name] or b"", at):
            body[k] = layout.CARE | octet
    settings = {
        "rate": plan.profile.rate,
        "sv_id_bytes": len(wanted.sv_id),
        "invalid": plan.ethernet.invalid_code,
        "period_cycles": round(clock_hz / plan.profile.rate),
    }
    return SUBSCRIBER.writes(settings, body[SUBSCRIBER.settings_words :])


def feeds(plan: Plan) -> list[Quantity]:
    """What each of the core's channels takes from the inputs. A derived residual takes nothing."""
    if plan.republishes:
        fed = {each.channel: each for each in plan.streams[0].quantities if each.origin is Origin.CHANNEL}
    else:
        unfed = {each.residual for each in plan.bay.sets if each.derived}
        fed = {k: Quantity(Origin.CHANNEL, input=k) for k in range(len(plan.bay.channels)) if k not in unfed}
    return [fed.get(k, Quantity(Origin.ABSENT)) for k in range(len(plan.bay.channels))]


def feed_gain(quantity: Quantity) -> int:
    return gain(1 / quantity.counts_per_code) if quantity.counts_per_code else 0


def merger_writes(plan: Plan, delay: int) -> Writes:
    def step(quantity: Quantity, gain: int) -> list[int]:
        if abs(gain) >> GAIN_BITS - 1:
            raise Refusal(f"the full scale of {quantity.name!a} is too small for a stream's steps of 1 mA")
        values = {"gain": gain, "origin": quantity.origin, "input": quantity.input, "channel": quantity.channel}
        return MERGER.words(packed(layout.STEP, values), 2)

    body = [word for each in feeds(plan) for word in step(each, feed_gain(each))]
    body += [0] * (layout.OUTPUTS_AT - layout.FEEDS_AT - len(body))
    for stream in plan.streams:
        body += [word for each in stream.quantities for word in step(each, gain(each.counts_per_code))]
    settings = {
        "republishes": int(plan.republishes),
        "last_channel": len(plan.bay.channels) - 1,
        "last_stream": len(plan.streams) - 1,
        "delay": delay,
        "watched": sum(1 << each.input for each in feeds(plan) if each.origin is Origin.CHANNEL),
        "hold_off": hold_off(plan, delay),
        "rate": plan.profile.rate,
        "marking": MARKINGS[plan.ethernet.marking],
        "invalid": plan.ethernet.invalid_code,
    }
    return MERGER.writes(settings, body, layout.FEEDS_AT)


def clock_writes(plan: Plan, clock_hz: int) -> Writes:
    offset_cycles = round(plan.ethernet.input_delay_us * 1e-6 * clock_hz)
    return CLOCK.writes(
        {"rate": plan.profile.rate, "synch": CLOCKS[plan.ethernet.clock], "offset_cycles": offset_cycles}
    )
