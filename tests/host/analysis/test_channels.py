import numpy as np
import pytest

from ctsat.host.analysis.channels import choose_channels
from ctsat.host.api import Channel, Recording, Refusal


def test_choosing_channels():
    names = [("UA", "kV"), ("IA", "A"), ("I n", "kA"), ("IA", "ampere"), ("7", ""), ("IA MAG", "A")]
    recording = Recording(np.zeros(1), tuple(Channel(name, np.zeros(1), unit) for name, unit in names))
    assert choose_channels(recording) == [1, 2, 3]
    assert choose_channels(recording, ["in", 1, "IA (2)", "7", "UA (kV)"]) == [2, 0, 3, 4, 0]
    for wanted, message in (("IA", "channels 2 and 4"), ("0", "no channel '0'.*1 UA, 2 IA")):
        with pytest.raises(Refusal, match=message):
            choose_channels(recording, [wanted])
