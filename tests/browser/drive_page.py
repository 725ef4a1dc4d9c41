"""The page in a real Chromium. Run it with `make browser`; the ordinary test run leaves it out.

It uses the program that CHROMIUM names, or `chromium` on the path, or else the one that Playwright installed.
Screenshots go to the folder that SCREENSHOTS names, if it is set.

The figures for the standard normal with the masses 0.1, 0.2, 0.3 and 0.4 are the paper's, or SciPy's.
"""

import os
import shutil
from pathlib import Path

import pytest
from playwright.sync_api import expect, sync_playwright
from scipy import stats

import exactquant as eq

PAPER = [0.1, 0.2, 0.3, 0.4]
PHONE = {"viewport": {"width": 360, "height": 740}, "has_touch": True, "is_mobile": True}


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=os.environ.get("CHROMIUM") or shutil.which("chromium"))


@pytest.fixture(scope="module")
def paper():
    return eq.derive("normal", PAPER, digits=6).html()


@pytest.fixture
def visit(browser, tmp_path, request):
    """Opens a page from a file, offline. At the end it must have asked for nothing else, and had no error."""
    pages, faults, path = [], [], tmp_path / "page.html"

    def open_page(html, **options):
        path.write_text(html)
        page = browser.new_page(
            **{"viewport": {"width": 800, "height": 1000}, "reduced_motion": "reduce"} | options, offline=True
        )
        page.on("pageerror", lambda error: faults.append(error))
        page.on("console", lambda message: faults.append(message.text))
        page.on("dialog", lambda dialog: (faults.append(dialog.message), dialog.dismiss()))
        page.on("request", lambda asked: asked.url == path.as_uri() or faults.append(asked.url))
        page.goto(path.as_uri())
        pages.append(page)
        return page

    yield open_page
    for page in pages:
        if folder := os.environ.get("SCREENSHOTS"):
            page.screenshot(path=Path(folder) / f"{request.node.name}.png")
        page.close()
    assert not faults


def order(page):
    return "".join(page.locator(".chip bdi").all_inner_texts())


def middle(element):
    box = element.bounding_box()
    return box["x"] + box["width"] / 2, box["y"] + box["height"] / 2


def drag(page, element, x):
    page.mouse.move(*middle(element))
    page.mouse.down()
    page.mouse.move(x, middle(element)[1], steps=12)
    page.mouse.up()


def column(page, name):
    return [
        float(text.replace("\N{MINUS SIGN}", "-").replace("∞", "inf")) for text in page.locator(name).all_inner_texts()
    ]


def check_figure(page):
    """The table, the score and the picture all show the order of the buttons."""
    masses = [PAPER[int(label) - 1] for label in order(page)]
    cuts = stats.norm.ppf([0, *(sum(masses[:j]) for j in (1, 2, 3)), 1])
    levels = stats.truncnorm.mean(cuts[:-1], cuts[1:])
    assert "".join(page.locator("figure td bdi").all_inner_texts()) == order(page)
    assert column(page, ".lower") + column(page, ".upper") == pytest.approx([*cuts[:-1], *cuts[1:]], abs=1e-5)
    assert column(page, ".value") == pytest.approx(levels, abs=1e-5)
    assert column(page, "#mmse") == pytest.approx([1 - (levels**2) @ masses], abs=1e-6)
    zero, two = (middle(page.locator(".axis").get_by_text(text, exact=True))[0] for text in "02")
    for place, label in enumerate(order(page)):
        cell, dot = (page.locator(f'.{name}[data-code="{int(label) - 1}"]') for name in ("cell", "level"))
        assert middle(dot)[0] == pytest.approx(zero + (two - zero) * levels[place] / 2, abs=1.5)
        assert not place or cell.bounding_box()["x"] == pytest.approx(zero + (two - zero) * cuts[place] / 2, abs=1.5)


def test_dragging_a_cell_or_its_button(visit, paper):
    page = visit(paper)
    check_figure(page)
    drag(page, page.locator('.cell[data-code="1"]'), 760)
    assert (order(page), page.inner_text("#rank")) == ("1342", "1")
    check_figure(page)
    drag(page, page.locator('.chip[data-code="3"]'), middle(page.locator(".chip").first)[0])
    assert order(page) == "4132"
    check_figure(page)
    page.mouse.move(700, middle(page.locator(".chips"))[1])
    assert order(page) == "4132"


def test_the_keyboard_alone(visit, paper):
    page = visit(paper)
    for key in ("Tab", "ArrowLeft", "Tab", "ArrowRight", "ArrowRight", "ArrowRight"):
        page.keyboard.press(key)
    assert order(page) == "1342"
    expect(page.get_by_role("status")).to_contain_text("Order 1, 3, 4, 2. MMSE 0.123634 Rank 1 of 24 the best")
    page.keyboard.press("Home")
    assert order(page) == "2134"
    check_figure(page)


def test_asking_for_the_best_gives_the_papers_two_orders_in_turn(visit, paper):
    page, seen = visit(paper), []
    for _ in range(3):
        page.get_by_role("button", name="Show the best order").click()
        seen.append(order(page))
    assert seen == ["1342", "2431", "1342"]
    check_figure(page)


def test_a_finger_on_a_phone(visit, paper):
    page = visit(paper, **PHONE)
    page.locator(".chips").scroll_into_view_if_needed()
    (x, y), touch = middle(page.locator(".chip").first), page.context.new_cdp_session(page)
    for step in range(16):
        kind = "touchMove" if step else "touchStart"
        touch.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": [{"x": x + 15 * step, "y": y}]})
    touch.send("Input.dispatchTouchEvent", {"type": "touchEnd", "touchPoints": []})
    expect(page.locator(".chip bdi")).to_have_text(list("2341"))
    assert page.evaluate("document.documentElement.scrollWidth") == 360
    assert page.locator("figure table").bounding_box()["width"] <= page.locator("figure .wide").bounding_box()["width"]


def test_dark_on_a_screen_and_light_on_paper(visit, paper):
    page = visit(paper, color_scheme="dark")

    def brightness(name):
        return sum(map(int, page.evaluate(f"getComputedStyle(document.body).{name}")[4:-1].split(","))) / 3

    assert brightness("backgroundColor") < 40 < 200 < brightness("color")
    page.emulate_media(media="print")
    assert brightness("color") < 40 < 200 < brightness("backgroundColor")
    expect(page.locator("#best")).to_be_hidden()
    page.emulate_media(media="screen")


def test_mathematics_is_set_and_the_page_reads_without_a_script(visit, paper):
    page = visit(paper, java_script_enabled=False)
    top, bottom = (page.locator(".equation mfrac").first.locator("> *").nth(n).bounding_box() for n in (0, 1))
    assert top["y"] + top["height"] <= bottom["y"]
    expect(page.locator("#best")).to_be_hidden()
    check_figure(page)


def test_labels_stay_text_as_six_cells_move(visit):
    labels = [
        "<img src=x onerror=alert(1)>",
        "</script>",
        '"&amp;',
        "低",
        "$x^2$",
        "a rather long name " * 4 + "indeed",
    ]
    page = visit(eq.derive("exponential", weights="1..6", labels=labels).html(), **PHONE)
    page.get_by_role("button", name="Show the best order").click()
    assert page.locator(".chip bdi").all_text_contents() == labels[::-1]
    expect(page.get_by_role("status")).to_contain_text("Rank 1 of 720")
    assert (page.locator("img").count(), page.evaluate("document.documentElement.scrollWidth")) == (0, 360)


def test_a_problem_sheet_keeps_the_figure_with_its_solutions(visit):
    page = visit(eq.derive("normal", weights="1..7", exercise=True).html())
    expect(page.get_by_role("heading", name="Solutions")).not_to_be_in_viewport()
    assert (
        page.locator("figure").bounding_box()["y"] > page.get_by_role("heading", name="Solutions").bounding_box()["y"]
    )
    assert (page.locator(".cell").count(), page.locator("button").count()) == (7, 0)
    page.locator("figure").scroll_into_view_if_needed()
