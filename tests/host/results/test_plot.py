import numpy as np

from ctsat.host import api
from ctsat.host.results.plot import picture
from support.events import OMEGA, TIME, primary, secondary
from support.reports import through_fault, told


def test_one_time_axis_and_no_dead_channels():
    noise = np.random.default_rng(0).normal(0, 0.005, len(TIME))
    volts = [api.Channel("UA", 90 * np.sin(OMEGA * TIME), "V"), api.Channel("UB", noise, "V")]
    status = {"TRIP": TIME > 0.1, "SPARE": TIME < 0}
    figure = picture(told({"I1": (secondary(), primary(TIME)), "I spare": (noise, noise)}, volts, status))
    assert [axes.get_ylabel() for axes in figure.axes] == ["I1, A", "voltage, V", "status"]
    assert len({axes.get_xlim() for axes in figure.axes}) == 1
    assert [axes.get_xlabel() for axes in figure.axes] == ["", "", "time, s"]
    assert [text.get_text() for axes in figure.axes for text in axes.texts] == ["trigger", "TRIP"]
    assert [text.get_text() for text in figure.axes[1].get_legend().get_texts()] == ["UA"]


def test_two_sets_have_their_sum_and_their_differential():
    axes = picture(through_fault()).axes
    labels = [each.get_ylabel().replace("\n", " ") for each in axes]
    assert labels[:4] == ["IA HV, A", "IB HV, A", "IC HV, A", "sum of the phases, A"]
    assert axes[0].get_ylim() == axes[2].get_ylim()
    assert [each.get_xlabel() for each in axes[-4:]] == ["time, s", *["restraint, per unit"] * 3]
