"""The HTML reports in a real browser. Screenshots are left in target/screenshots."""

import shutil
import xml.etree.ElementTree as xml

import pytest
from playwright.sync_api import sync_playwright

QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]
WIDTHS = {"desktop": 1280, "phone": 380}
MARKUP = "</script></title><img src=x onerror=window.hit=1><!--&amp;"
NODE = "<svg/onload><b>bold</b></script>"
PLAIN = f"""{MARKUP}
V1 in 0 PULSE(0 1 0 1u 1u 1m 2m) AC 1
R1 in {NODE} {{r}}
C1 {NODE} 0 100n
.param r=1k
.step param r list 1k 3k
.tran 1u 4m
.ac dec 20 10 1meg
.dc V1 1 0 -0.1
"""


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=shutil.which("chromium"), args=QUIET)


@pytest.fixture
def open_report(browser, root):
    """Opens a report, and checks afterwards that it raised no error and fetched nothing."""
    complaints = []

    def visit(path):
        assert path.stat().st_size < 2_000_000
        for device, width in reversed(WIDTHS.items()):
            page = browser.new_page(viewport={"width": width, "height": 900})
            page.on("console", lambda message: complaints.append(message.text))
            page.on("pageerror", complaints.append)
            page.on("request", lambda r: r.url == path.as_uri() or complaints.append(r.url))
            page.goto(path.as_uri())
            page.screenshot(
                path=root / f"target/screenshots/{path.stem}_{device}.png", full_page=True
            )
            assert page.evaluate("document.documentElement.scrollWidth") <= width
        return page

    yield visit
    assert complaints == []


def test_a_linear_charge_zooms_and_reads_out(command, open_report, root, tmp_path):
    command("run", root / "netlists/kb4540_usb.cir", "--report", tmp_path / "linear.html")
    page = open_report(tmp_path / "linear.html")
    assert "thermally limited" in page.inner_text(".finding")
    assert "constant voltage" in page.inner_text(".phases")
    assert "x1.tau_die" in page.inner_text("body")

    page.locator(".u-over").first.scroll_into_view_if_needed()
    box = page.locator(".u-over").first.bounding_box()
    page.mouse.move(box["x"] + box["width"] / 4, box["y"] + 50)
    page.wait_for_function("() => document.querySelector('figure').innerText.includes('500 mA')")
    page.mouse.down()
    page.mouse.move(box["x"] + box["width"] / 2, box["y"] + 50, steps=3)
    page.mouse.up()
    hours = "plots[0].flatMap((plot) => [plot.scales.x.min, plot.scales.x.max])"
    assert page.evaluate(hours) == pytest.approx([1, 2] * 6, abs=0.01)
    page.click("button")
    assert page.evaluate(hours) == pytest.approx([0, 4] * 6)


def test_a_switching_charge_has_ripple_zoom_losses_and_loop(command, open_report, root, tmp_path):
    netlist = (root / "netlists/me4058_1cell.cir").read_text().replace(".end", ".loopgain 1h")
    (tmp_path / "buck.cir").write_text(netlist)
    command("run", tmp_path / "buck.cir", "--report", tmp_path / "switching.html")
    page = open_report(tmp_path / "switching.html")
    for words in ["the ripple", "Every cycle", "efficiency", "phase margin", "x1.gm_current"]:
        assert words in page.inner_text("body")
    assert page.evaluate("plots[0][1].bands.length") > 0


def test_monte_carlo_has_histograms_yield_and_causes(command, open_report, root, tmp_path):
    netlist = (root / "netlists/kb4540_usb.cir").read_text().replace("max=3h", "max=2.6h")
    (tmp_path / "mc.cir").write_text(netlist)
    command("mc", tmp_path / "mc.cir", "--runs", 400, "--report", tmp_path / "mc.html")
    page = open_report(tmp_path / "mc.html")
    assert "of 400 boards pass" in page.inner_text(".headline")
    assert "x1.gain" in page.inner_text(".causes")
    assert sum(page.evaluate("plots[0][0].data[1]")) == 400


def test_markup_stays_text(command, open_report, tmp_path):
    (tmp_path / "plain.cir").write_text(PLAIN)
    outputs = ["--report", tmp_path / "plain.html", "--svg", tmp_path / "plain.svg"]
    command("run", tmp_path / "plain.cir", *outputs)
    page = open_report(tmp_path / "plain.html")
    assert page.title() == page.inner_text("h1") == MARKUP
    assert f"v({NODE})" in page.inner_text("figure")
    assert page.locator("img, svg, figure b").count() == 0 and page.evaluate("plots.length") == 3
    assert MARKUP in "".join(xml.parse(tmp_path / "plain.svg").getroot().itertext())


def test_a_huge_run_fits_and_keeps_its_spike(command, open_report, tmp_path):
    ladder = "".join(f"R{n} n{n} n{n + 1} 1k\nC{n} n{n + 1} 0 1n\n" for n in range(30))
    sources = "V1 n0 a SIN(0 1 1k)\nV2 a 0 PWL(0.1 0 0.100001 9 0.100002 0)\n"
    (tmp_path / "huge.cir").write_text(
        f"{'long ' * 10**6}\n{sources}{ladder}.tran 1u 0.3\n.step R1 1k 2k 80\n"
    )
    command("run", tmp_path / "huge.cir", "--report", tmp_path / "huge.html")
    page = open_report(tmp_path / "huge.html")
    assert page.evaluate("Math.max(...plots[0][0].data[1].filter((v) => v != null))") > 8.99
    assert "1 further steps" in page.inner_text("figcaption")
