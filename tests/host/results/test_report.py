"""The report and the archive's page, in a real browser."""

import os
import shutil

import numpy as np
import pytest

from ctsat.host import api
from ctsat.host.results.document import describe
from ctsat.host.results.report import report_page
from support.events import OMEGA, RATE, TIME, primary, secondaries, secondary
from support.records import ctsat, save_csv
from support.reports import TRUE, TWO_PHASE, through_fault, told

NAME = "</script><img src=x onerror=alert(1)> $script &amp; <!--"
COUNT_PIXELS = """(canvas, name) => {
    const [red, green, blue] = colour(name).match(/\\w\\w/g).map((digits) => parseInt(digits, 16));
    const pixels = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height).data;
    let count = 0;
    for (let k = 0; k < pixels.length; k += 4)
        count += Math.abs(pixels[k] - red) + Math.abs(pixels[k + 1] - green) + Math.abs(pixels[k + 2] - blue) < 12;
    return count;
}"""


@pytest.fixture(scope="module")
def browser():
    program = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if program is None:
        pytest.skip("there is no Chromium on PATH")
    with pytest.importorskip("playwright.sync_api").sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, chromium_sandbox=os.geteuid() != 0)


@pytest.fixture
def page(browser):
    page, problems, requests = browser.new_page(offline=True, viewport={"width": 1200, "height": 2400}), [], []
    for event in ("pageerror", "dialog"):
        page.on(event, lambda problem: problems.append(problem))
    page.on("console", lambda message: message.type == "error" and problems.append(message))
    page.on("request", lambda request: requests.append(request.url))
    yield page
    assert (problems, [url for url in requests if not url.endswith(".html")]) == ([], [])
    page.close()


def show(page, folder, analysis):
    (folder / "x.html").write_text(report_page(analysis, describe(analysis)), encoding="utf-8")
    page.goto((folder / "x.html").as_uri())


def window(page):
    page.evaluate("() => new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done)))")
    start, _, end, _ = page.inner_text("#range").split()
    return float(start), float(end)


def plot(page, title):
    return page.locator("figure").filter(has=page.get_by_text(title, exact=True)).first


def pixels(page, title, colour):
    window(page)
    return plot(page, title).locator("canvas").evaluate(COUNT_PIXELS, colour)


def point_at(page, time):
    (start, end), box = window(page), page.locator("main canvas").first.bounding_box()
    page.mouse.move(box["x"] + 64 + (time - start) / (end - start) * (box["width"] - 78), box["y"] + 50)
    window(page)


def readings(page, title):
    return [float(text) for text in plot(page, title).locator("output").all_inner_texts()]


def test_names_stay_text_and_every_mark_is_drawn(page, tmp_path):
    currents = {NAME: (np.clip(secondary(), -55, 55), primary(TIME))}
    volts = [api.Channel(NAME + "U", 90 * np.sin(OMEGA * TIME), "V")]
    show(page, tmp_path, told(currents, volts, {NAME + " trip": TIME > 0.1}, TIME > 0.15, clip_level=55, phases=()))
    assert page.inner_text(".verdict").startswith(f"{NAME} seems to have saturated")
    assert page.locator("#channels td").first.inner_text() == f"1 {NAME}"
    assert page.locator("img").count() == 0
    for colour in ("measured", "compensated", "saturated", "unsure", "clipped"):
        assert pixels(page, f"{NAME}, A", colour) > 40, colour
    assert pixels(page, "voltage, V", "first") > 100 and pixels(page, "status", "on") > 3000
    page.get_by_text("Phasors and flux").click()
    assert pixels(page, "pseudo-flux, A·ms", "first") > 100
    assert page.evaluate("scene.instants") == pytest.approx({"start": 0.06, "trigger": 0.07}, abs=0.0015)
    counts = page.evaluate("() => Array.from({length: 99}, (_, k) => ticks(-k - 1, 0.6 * (k + 1), 2.7).length)")
    assert 2 <= min(counts) <= max(counts) <= 5  # every axis has a scale


def test_it_opens_on_the_event_and_zooms(page, tmp_path):
    quiet = np.tile(primary(TIME[:48]), 50)
    show(page, tmp_path, told({"IA": (np.r_[quiet, secondary()], np.r_[quiet, primary(TIME)])}))
    assert window(page) == pytest.approx((1.02, 1.24), abs=2e-3)
    page.click("#reset")
    assert window(page) == pytest.approx((0, 1.24), abs=1e-3)
    point_at(page, 0.2)
    page.mouse.down()
    point_at(page, 0.5)
    page.mouse.up()
    assert window(page) == pytest.approx((0.2, 0.5), abs=2e-3)
    assert pixels(page, "IA, A", "saturated") == 0
    page.click("#zoom-out")
    page.click("#later")
    assert window(page) == pytest.approx((0.25, 0.85), abs=5e-3)
    page.click("#event")
    assert window(page) == pytest.approx((1.02, 1.24), abs=2e-3)


def test_one_cursor_reads_every_plot_and_the_differential(page, tmp_path):
    show(page, tmp_path, through_fault())
    measured = secondaries(TWO_PHASE, 1.5)
    point_at(page, 0.09)
    row = round(0.09 * RATE)
    assert page.inner_text("#cursor").startswith("0.0900 s")
    assert readings(page, "IA HV, A") == pytest.approx([measured[0, row], TRUE[0, row]], abs=0.06)
    assert readings(page, "IB LV, A") == pytest.approx([-TRUE[1, row]], rel=1e-3)
    assert readings(page, "sum of the phases, A")[0] == pytest.approx(measured[:, row].sum(), rel=1e-3)
    assert plot(page, "IA HV, A").locator("em").inner_text() == "saturated"
    lost = (measured[0] - TRUE[0]) * np.exp(-1j * OMEGA * TIME)
    raw, rebuilt = (
        float(text.split()[0]) for text in plot(page, "IA HV, per unit").locator("output").all_inner_texts()
    )
    assert raw == pytest.approx(abs(lost[row - 47 : row + 1].mean()) * np.sqrt(2) / 5, rel=0.02) and rebuilt < 0.1
    assert pixels(page, "IA HV, per unit", "measured") > 50
    page.locator("main canvas").first.press("ArrowRight")
    window(page)
    assert readings(page, "IA HV, A")[0] == pytest.approx(measured[0, row + 1], rel=1e-3)


def test_an_archives_page_ranks_the_cts_and_links_to_their_reports(page, tmp_path, capsys):
    worst = "<b>#1 100%?"
    for name, knee in (("mild", 5.0), (worst, 1.5), ("sound", 99.0)):
        save_csv(tmp_path / f"in/{name}.csv", TIME, IA=secondary(knee=knee))
    save_csv(tmp_path / "in/slow.csv", TIME[::12], IA=secondary()[::12])
    (tmp_path / "in/broken.cfg").write_text("x")
    ctsat(capsys, "run", tmp_path / "in", "--out", tmp_path / "out", "--report", "--jobs", 1, status=2)
    page.goto((tmp_path / "out/ctsat-summary.html").as_uri())
    assert page.inner_text(".verdict") == "2 CTs saturated, in 2 of 3 records. 2 more gave no result."
    assert page.locator("td:first-child").all_inner_texts() == [worst, "mild", "broken", "slow", "sound"]
    assert page.evaluate("[...document.querySelectorAll('.scroll')].every((box) => box.scrollWidth <= box.clientWidth)")
    page.locator("a").first.click()
    assert page.inner_text("h1") == f"{worst}.csv"
