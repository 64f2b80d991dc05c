import runpy
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

DOCS = Path(__file__).parents[2] / "docs"


@pytest.mark.slow
@pytest.mark.parametrize("name", ["stream", "axi-stream", "axi-lite", "publisher", "subscriber"])
def test_the_committed_diagram_is_what_the_gateware_does(name, tmp_path):
    runpy.run_path(str(DOCS / "make_timing.py"))["save"](name, tmp_path)
    with Image.open(tmp_path / f"timing-{name}.png") as drawn, Image.open(DOCS / f"images/timing-{name}.png") as kept:
        assert np.mean(np.abs(np.asarray(drawn.convert("L"), int) - np.asarray(kept.convert("L"))) > 64) < 0.001
