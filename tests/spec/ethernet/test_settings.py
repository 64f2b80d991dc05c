import dataclasses
import json
import tomllib

import pytest

from ctsat.spec.ethernet.plan import Origin, plan
from ctsat.spec.ethernet.settings import BadSetting, Ethernet
from support.ethernet import bay_of

VOLTAGES = "".join(f'[[voltage]]\nname = "U{k}"\ninput = {k}\nfull_scale = 131072\n' for k in (4, 5, 6))
MERGING_UNIT = 'name = "Q1"\nvlan = 9\n[[stream]]\nset = "S1"\nvoltages = ["U4", "U5", "U6"]\n' + VOLTAGES


def settings(text):
    return Ethernet.from_table(tomllib.loads(text))


def test_settings_survive_being_stored():
    for text in ("", MERGING_UNIT, '[subscribe]\nsv_id = "a"\n[goose]\nenabled = false'):
        assert Ethernet.from_table(json.loads(json.dumps(settings(text).to_table()))) == settings(text)


def test_a_merging_unit_is_planned_in_primary_units():
    (stream,) = plan(settings(MERGING_UNIT), bay_of(full_scale=131.072)).streams
    assert (stream.sv_id, stream.header.appid, stream.header.vlan) == ("Q1MU0101", 0x4000, 9)
    assert [each.origin for each in stream.quantities] == [
        *[Origin.CHANNEL] * 3,
        Origin.SUM,
        *[Origin.INPUT] * 3,
        Origin.SUM,
    ]
    assert [each.counts_per_code for each in stream.quantities] == pytest.approx([400, 400, 400, 0, 100, 100, 100, 0])


def test_an_inverted_phase_and_a_zero_sequence_channel_are_put_right():
    bay = bay_of("IA IB IC I0", [(0, 1, 2, 3, 1 / 3)], full_scale=131.072)
    bay = dataclasses.replace(bay, channels=(dataclasses.replace(bay.channels[0], inverted=True), *bay.channels[1:]))
    quantities = plan(Ethernet(), bay).streams[0].quantities
    assert [each.counts_per_code for each in quantities[:4]] == pytest.approx([-400, 400, 400, 1200])
    assert {each.origin for each in quantities[4:]} == {Origin.ABSENT}


@pytest.mark.parametrize(
    ("text", "place", "cause"),
    [
        ("vlan = 4095", ("vlan",), "0 to 4094"),
        ("vlan = true", ("vlan",), "whole number"),
        ("vlans = 1", ("vlans",), "no key"),
        ('name = "a b"', ("name",), "a letter"),
        ('address = "01-00-00-00-00-01"', ("address",), "even"),
        ("input_delay_us = nan", ("input_delay_us",), "a number"),
        ("marking = []", ("marking",), '"none" or'),
        ('profile = "F4800S2"', ("profile",), "needs a rate of 4800"),
        ("[stream]", ("stream",), r"\[\[ethernet.stream\]\]"),
        ("[[stream]]", ("stream", 0), "needs set"),
        ('[[stream]]\nset = "LV"', ("stream", 0, "set"), "no set 'LV'"),
        ('[[stream]]\nset = "S1"\nappid = 1', ("stream", 0, "appid"), "0x4000 to 0x7fff"),
        ('[[stream]]\nset = "S1"\nsv_id = "é"', ("stream", 0, "sv_id"), "ASCII"),
        ('[[stream]]\nset = "S1"\nneutral = "IA"', ("stream", 0, "neutral"), "in no set"),
        ('[[stream]]\nset = "S1"\nvoltages = ["U"]', ("stream", 0, "voltages"), "is named 'U'"),
        (VOLTAGES.replace("= 4", "= 3"), ("voltage", 0, "input"), "carries the current 'IC'"),
        (VOLTAGES.replace("= 5", "= 4"), ("voltage", 1, "input"), "two voltages"),
        ('[subscribe]\nsv_id = "CTSATMU0101"', ("stream",), "of its own"),
        ('[goose]\ndestination = "01"', ("goose", "destination"), "MAC address"),
    ],
)
def test_a_mistake_is_refused_with_its_place(text, place, cause):
    with pytest.raises(BadSetting, match=cause) as refused:
        plan(settings(text), bay_of())
    assert refused.value.place == place


@pytest.mark.parametrize(
    ("bay", "cause"),
    [
        (bay_of(sets=()), "three-phase"),
        (bay_of(ratio=None), "needs a ratio"),
        (bay_of(rate=2400), "4000 or 4800"),
        (bay_of(ratio=(40000, 1)), "2147 kA"),
    ],
)
def test_a_bay_that_cannot_be_published_is_refused(bay, cause):
    with pytest.raises(BadSetting, match=cause):
        plan(Ethernet(), bay)
