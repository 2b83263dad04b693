"""The report in a real browser."""

import re

import pytest

import pybridge
from pybridge.report import write_comparison, write_report
from pybridge.results import Mark
from tests.support import find_browser

pytestmark = pytest.mark.browser

# Whatever reaches beyond the window, or beyond a box that would hide it.
CUT_OFF = """() => [...document.querySelectorAll("body, .scroll, pre, .chart, .tiles > div, section")]
    .filter(box => box.scrollWidth > box.clientWidth + 1 || box.getBoundingClientRect().right > innerWidth)
    .concat([...document.querySelectorAll(".chart > div > svg > text")].filter(text => {
        const [own, box] = [text, text.parentNode].map(each => each.getBoundingClientRect());
        return own.left < box.left - 1 || own.right > box.right + 1;
    })).map(each => each.outerHTML.slice(0, 200))"""


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    folder = tmp_path_factory.mktemp("study")
    return pybridge.run("six-area-switching", folder), folder / "report.html"


@pytest.fixture
def visit(study):
    """Opens a page, which must fetch nothing, raise no error and open no dialog."""
    from playwright.sync_api import sync_playwright

    problems = []

    def visit(path, width=1200, **options):
        page = browser.new_page(viewport={"width": width, "height": 900}, **options)
        page.on("pageerror", problems.append)
        page.on("dialog", lambda dialog: (problems.append(dialog.message), dialog.dismiss()))
        page.on("console", lambda message: problems.append(message.text))
        page.on("request", lambda request: request.url == path.as_uri() or problems.append(request.url))
        page.goto(path.as_uri())
        return page

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=find_browser())
        yield visit
    assert problems == []


def panel(page, title):
    return page.locator(".chart > div", has=page.get_by_role("heading", name=title))


def times_on(plot):
    return [float(text[:-2]) for text in plot.locator("svg > text").all_text_contents() if text.endswith(" s")]


def test_plots_zoom_together_show_the_samples_and_hide_a_signal(study, visit):
    results, path = study
    assert path.stat().st_size < 3e6
    page = visit(path)
    frequency, ace = panel(page, "Frequency deviation"), panel(page, "Area control error")
    plot = frequency.locator("> svg")
    plot.hover(position={"x": 200, "y": 80})
    time = float(re.search(r"at (\S+) s", ace.locator("h3").inner_text())[1])
    for shown, kind in ((frequency, "df"), (ace, "ace")):
        values = [float(text.replace("−", "-")) for text in shown.locator("output").all_inner_texts()]
        expected = [results[f"{area}.{kind}"][abs(results.time - time).argmin()] for area in results.info.areas]
        assert values == pytest.approx(expected, rel=1e-4)

    page.mouse.down()
    plot.hover(position={"x": 350, "y": 80})
    page.mouse.up()
    assert times_on(ace) == times_on(frequency) and time - 0.1 < min(times_on(ace)) < max(times_on(ace)) < time + 11
    page.get_by_role("button", name="Show all the time").click()
    assert (min(times_on(ace)), max(times_on(ace))) == (0, 60)

    frequency.get_by_role("button", name="a1").click()
    assert (frequency.locator(".line").count(), ace.locator(".line").count()) == (5, 6)


def test_a_comparison_names_its_runs_in_each_plot(ring, visit, tmp_path):
    page = visit(write_comparison({"before": ring(2), "after": ring(2)}, tmp_path / "c.html"), 390)
    assert panel(page, "a2.p_tie").locator("button span").all_inner_texts()[:2] == ["before", "after"]
    assert page.evaluate(CUT_OFF) == []


def test_without_scripts_the_plots_are_pictures_that_fit_a_phone(study, visit):
    page = visit(study[1], 390, java_script_enabled=False)
    assert page.locator(".chart").count() == 0 and page.get_by_text("Area control error").is_visible()
    assert page.evaluate(CUT_OFF) == []


def test_nothing_is_cut_off_on_a_phone_and_names_stay_text(study, ring, visit, tmp_path):
    names = ["<img src=x onerror=alert(1)>", '"><svg onload=alert(1)>', "東京$x$", "W" * 90]
    hostile = ring(names, name="<script>alert(1)</script>" * 4, events=[Mark(1, names[1], names[3])])
    for path in (study[1], write_report(hostile, tmp_path / "hostile.html")):
        page = visit(path, 390)
        page.evaluate("document.querySelectorAll('details').forEach(each => each.open = true)")
        panel(page, "Frequency deviation").locator("> svg").hover()
        assert page.evaluate(CUT_OFF) == []
    assert panel(page, "Frequency deviation").locator("button span").all_inner_texts()[:3] == names[:3]
    assert page.locator("img").count() == 0
