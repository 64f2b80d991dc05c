"""Bays for the gateware's tests, with channels that all differ."""

from dataclasses import replace

from ctsat.spec.bay import Bay, BayChannel, PhaseSet

# Sets as (phases, residual, derived), and the number of channels.
LAYOUTS = {
    "one set": ([((0, 1, 2), None, False)], 3),
    "two sets with residuals": ([((0, 1, 2), 3, False), ((4, 5, 6), 7, True)], 8),
    "interleaved, residual first": ([((6, 2, 4), 0, False), ((1, 7, 3), None, False)], 8),
    "a set between lone channels": ([((1, 2, 4), 5, True)], 7),
    "lone channels": ([], 4),
}


def bay_of(layout, settings, differing=True):
    sets, count = LAYOUTS[layout]
    channels = [BayChannel(f"I{k}", settings) for k in range(count)]
    if differing:
        channels = [replace(each, settings=_varied(settings, k), inverted=k == 2) for k, each in enumerate(channels)]
    named = (PhaseSet(f"S{k}", phases, residual, derived=derived) for k, (phases, residual, derived) in enumerate(sets))
    return Bay(tuple(channels), tuple(named))


def _varied(settings, k):
    ct = settings.ct and replace(settings.ct, resistance=settings.ct.resistance * (1 + k / 20), inductance=k % 2 * 1e-4)
    rated, full_scale = settings.rated_current * (1 + k / 10), settings.full_scale * (1 + k % 3 / 2)
    return replace(settings, ct=ct, rated_current=rated, full_scale=full_scale, clip_level=full_scale / (2 + k))
