"""The pages, in a real browser."""

import re
import shutil

import pytest
from playwright.sync_api import sync_playwright
from support import run_study

from mechrel.report.inspection import inspect_mesh

BROWSER = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
pytestmark = [pytest.mark.drawn, pytest.mark.skipif(not BROWSER, reason="needs Chromium (Debian's chromium)")]

MARKUP = "</script><img src=x onerror=alert(1)><b>bold</b> & {{ 7 * 7 }}"
BAR = """
SetFactory("OpenCASCADE"); Box(1) = {0, 0, 0, 40, 10, 10};
Physical Surface("root") = {1}; Physical Surface("tip") = {2}; Physical Surface("sides") = {3:6};
Physical Volume("bar") = {1}; Mesh.MeshSizeMax = 5;
"""
STUDY = {
    **dict.fromkeys(("title", "description", "author", "parts"), MARKUP),
    "units": "mm-N-MPa-C",
    "variables": {"pull": {"distribution": "normal", "mean": 100, "std": 10}},
    "mesh": {"file": "bar.geo", "estimate_error": False},
    "model": {
        "type": "thermoelastic",
        "material": {"young": 200e3, "poisson": 0},
        "supports": [{"region": "root", "fix": ["x", "y", "z"]}],
        "loads": [{"region": "tip", "pressure": "-pull"}],
    },
    "responses": {"stress": {"field": "von_mises", "reduce": "max"}},
    "limit_states": {MARKUP: "128.8 - stress"},
    "targets": {MARKUP: {"pf": 1e-3}},
}


def opened(browser, path, **options):
    """The page, and a list that gathers its script errors, dialogs and requests."""
    page, faults = browser.new_page(**options), []
    page.on("pageerror", faults.append)
    page.on("dialog", lambda dialog: (faults.append(dialog.message), dialog.dismiss()))
    page.on("console", lambda message: message.type == "error" and faults.append(message.text))
    page.on("request", lambda request: request.url.startswith((path.as_uri(), "data:")) or faults.append(request.url))
    page.goto(path.as_uri())
    page.wait_for_selector("#viewer[data-ready]", timeout=120_000)
    return page, faults


def point_at_the_part(page, pattern):
    """Moves the mouse about the middle of the view until the probe reads something that matches."""
    page.locator("#view").scroll_into_view_if_needed()
    box = page.locator("#view").bounding_box()
    for step in range(200):
        x, y = box["x"] + box["width"] / 2 - 20 + step % 9, box["y"] + box["height"] / 2 + step % 5
        page.mouse.move(x, y)
        page.wait_for_timeout(100)
        if found := re.search(pattern, page.inner_text("#probe")):
            return found, (x, y)
    pytest.fail(f"the probe reads '{page.inner_text('#probe')}'")


@pytest.fixture
def browser():
    with sync_playwright() as playwright:
        software_webgl = ["--enable-unsafe-swiftshader", "--use-angle=swiftshader"]
        yield playwright.chromium.launch(executable_path=BROWSER, args=software_webgl)


@pytest.mark.slow
def test_the_report(browser, tmp_path):
    (tmp_path / "bar.geo").write_text(BAR)
    run_study(tmp_path, STUDY)
    report = tmp_path / "out" / "report.html"
    page, faults = opened(browser, report, viewport={"width": 1280, "height": 720})

    assert page.inner_text("h1") == page.title() == MARKUP and not page.locator("b, img[src=x]").count()
    assert page.inner_text(".card strong") == f"About 1 in 500 {MARKUP}"  # 2.88 deviations
    assert page.inner_text(".verdict") == "Misses the target of 1 in 1,000."
    assert page.locator("#end-of-front").bounding_box()["y"] < 720
    text = page.inner_text("body")
    for fact in ("128.8 - stress ≤ 0", "young: 200,000 MPa", "(10,000, 0, 0)", "mesh error is not included"):
        assert fact in text
    sources = page.locator("figure img").evaluate_all("images => images.map(each => each.naturalWidth && each.src)")
    assert all(sources) and len(set(sources)) == len(sources) > 5

    assert float(point_at_the_part(page, r"stress, MPa: (\S+) at")[0][1]) == pytest.approx(100, rel=1e-3)
    page.select_option("#field", "Displacement, mm")
    reading, (x, y) = point_at_the_part(page, r"Displacement, mm: (\S+) at \((\S+),")
    assert float(reading[1]) == pytest.approx(100 / 200e3 * float(reading[2]), rel=2e-3)
    page.check("#deformed")
    page.check("#loads")
    page.wait_for_function("() => Math.max(...document.getElementById('view').data[0].x) > 41")
    assert "pressure on tip" in page.locator("#view .legend").text_content()
    eye = "() => document.getElementById('view')._fullLayout.scene._scene.getCamera().eye.x"
    before = page.evaluate(eye)
    page.mouse.move(x, y)
    page.mouse.down()
    page.mouse.move(x + 150, y + 40, steps=4)
    page.mouse.up()
    page.wait_for_function(f"() => Math.abs(({eye})() - {before}) > 0.1")

    overflow = "() => document.documentElement.scrollWidth - document.documentElement.clientWidth"
    page.set_viewport_size({"width": 360, "height": 740})
    assert page.evaluate(overflow) <= 0
    page.emulate_media(media="print")
    page.set_viewport_size({"width": 680, "height": 1000})  # A4 within its margins
    assert page.evaluate(overflow) <= 0 and not page.is_visible("#viewer") and page.locator("figure").first.is_visible()
    width, height = re.search(rb"MediaBox \[0 0 (\S+) (\S+)\]", page.pdf(prefer_css_page_size=True)).groups()
    assert (float(width), float(height)) == pytest.approx((595, 842), abs=2)
    assert faults == []

    plain = browser.new_page()
    plain.add_init_script("HTMLCanvasElement.prototype.getContext = () => null")
    plain.goto(report.as_uri())
    assert not plain.is_visible("#viewer") and plain.locator("figure").first.is_visible()


@pytest.mark.slow
def test_a_face_is_picked_by_a_click(browser, tmp_path):
    (tmp_path / "bar.geo").write_text(BAR)
    inspect_mesh(tmp_path / "bar.geo", tmp_path / "bar.png")
    page, faults = opened(browser, tmp_path / "bar.html")
    _, (x, y) = point_at_the_part(page, "sides")
    page.mouse.click(x, y, delay=300)
    page.wait_for_function("() => document.getElementById('picked').textContent == 'Picked: [sides]'")
    assert faults == []
