"""The report, in a real browser."""

import os
import shutil

import numpy as np
import pytest

from ctsat.host import api
from ctsat.host.results.traces import pseudo_flux, rows_to_draw
from support.records import ctsat, fault, load_csv, save_csv, sine

NAME = "</script><img src=x onerror=alert(1)> $script &amp; <!--"
COUNT_PIXELS = """([red, green, blue]) => {
    const canvas = document.querySelector("canvas");
    const pixels = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height).data;
    let count = 0;
    for (let k = 0; k < pixels.length; k += 4)
        count += Math.abs(pixels[k] - red) + Math.abs(pixels[k + 1] - green) + Math.abs(pixels[k + 2] - blue) < 30;
    return count;
}"""
COLOURS = {
    "measured": (217, 84, 30),
    "compensated": (47, 109, 179),
    "shading": (251, 227, 184),
    "others": (60, 125, 90),
}


@pytest.fixture(scope="module")
def browser():
    program = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if program is None:
        pytest.skip("there is no Chromium on PATH")
    with pytest.importorskip("playwright.sync_api").sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, chromium_sandbox=os.geteuid() != 0)


@pytest.fixture
def page(browser, tmp_path, capsys):
    time, secondary, _ = fault()
    path = save_csv(tmp_path / "<i>x.csv", time, **{NAME: secondary, "healthy": sine()[1]})
    ctsat(capsys, "run", path, "--out", tmp_path / "out", "--report")
    page, problems, requests = browser.new_page(offline=True, viewport={"width": 1200, "height": 1200}), [], []
    for event in ("pageerror", "dialog"):
        page.on(event, lambda problem: problems.append(problem))
    page.on("console", lambda message: message.type == "error" and problems.append(message))
    page.on("request", lambda request: requests.append(request.url))
    page.goto((tmp_path / "out/<i>x.html").as_uri())
    yield page
    assert (problems, requests) == ([], [page.url])
    page.close()


def window(page):
    page.evaluate("() => new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done)))")
    start, _, end, _ = page.inner_text("#range").split()
    return float(start), float(end)


def test_names_stay_text_and_everything_is_drawn(page):
    assert page.inner_text("h1") == "<i>x.csv"
    assert page.locator("td").first.inner_text() == f"1 {NAME}"
    assert page.locator("summary").first.inner_text().startswith(f"1 {NAME}: ")
    assert page.locator("img").count() == 0
    assert min(page.evaluate(COUNT_PIXELS, list(colour)) for colour in COLOURS.values()) > 300


def test_every_axis_has_a_scale(page):
    counts = page.evaluate("() => Array.from({length: 99}, (_, k) => ticks(-k - 1, 0.6 * (k + 1), 2.7).length)")
    assert 2 <= min(counts) <= max(counts) <= 5


def test_zooming_and_reading_values(page, tmp_path):
    assert window(page) == pytest.approx((0, 0.2), abs=5e-4)
    box = page.locator("canvas").first.bounding_box()

    def point_at(share):
        page.mouse.move(box["x"] + 64 + share * (box["width"] - 78), box["y"] + 100)

    point_at(0.1)
    page.mouse.down()
    point_at(0.25)
    page.mouse.up()
    assert window(page) == pytest.approx((0.02, 0.05), abs=5e-4)
    assert page.evaluate(COUNT_PIXELS, list(COLOURS["shading"])) == 0  # before the fault
    page.click("#zoom-out")
    assert window(page) == pytest.approx((0.005, 0.065), abs=1e-3)
    page.click("#later")
    assert window(page) == pytest.approx((0.025, 0.085), abs=1e-3)
    page.click("#reset")
    point_at(0.46)
    window(page)
    words = page.locator(".readout").first.inner_text().split()
    columns = load_csv(tmp_path / "out/<i>x.csv")
    row = round(float(words[0]) * 4000)
    assert [float(words[3]), float(words[6])] == pytest.approx(
        [columns[NAME][row], columns[f"{NAME}.compensated"][row]], rel=1e-3
    )
    page.get_by_text("Go to the first interval").click()
    onset = columns["time"][columns[f"{NAME}.saturated"].argmax()]
    assert window(page) == pytest.approx((onset - 0.04, onset + 0.12), abs=1e-3)


def test_pseudo_flux_is_the_integral_whatever_the_recorders_offset():
    time, current = sine(seconds=2, degrees=0)
    flux = pseudo_flux(api.compensate(current + 0.3, 4000))
    np.testing.assert_allclose(flux, 4000 * np.sqrt(2) / (100 * np.pi) * np.sin(100 * np.pi * time), atol=0.05)


def test_thinning_keeps_events_whole_and_spikes_visible():
    current = np.r_[np.tile(fault()[1][:80], 600), fault()[1]]
    current[12_345] = 7
    result = api.compensate(current, 4000)
    rows = rows_to_draw(result, 4000)
    assert len(rows) <= 4000
    assert {12_345, *np.flatnonzero(result.saturated)} <= set(rows)
