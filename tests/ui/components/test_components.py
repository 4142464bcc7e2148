"""Our own chart and day strip, in a browser."""

import tomllib

import numpy as np
from clinic_cases import choose
from running_app import go_to, settle

from margdlm.bundle import ROOT

THEME = tomllib.loads((ROOT / ".streamlit/config.toml").read_text())["theme"]


def choose_own_plan(page):
    page.get_by_role("combobox", name="Second plan").click()
    page.get_by_role("option", name="My own plan").click()
    settle(page)
    return page.locator(".st-key-plan-second-strip input")


def marks(page, name):
    script = "(chart, name) => chart._fullData.find(trace => trace.name == name).x.length"
    return page.get_by_role("figure").evaluate(script, name)


def test_a_chart_stays_in_place_and_follows_the_plan_the_theme_and_the_window(visit):
    page = visit()
    chart = page.get_by_role("figure").element_handle()
    missed = marks(page, "missed")
    days = choose_own_plan(page)
    # Faster than the server answers: none may be lost.
    for day in (0, 1, 2, 9, 1):
        days.nth(day).click()
    settle(page)
    # On a busy machine, the page can look idle before the last flip is drawn.
    page.wait_for_function(
        "([chart, n]) => chart._fullData.find(trace => trace.name == 'missed').x.length == n",
        arg=[chart, missed + 3],
    )
    settle(page)
    assert marks(page, "missed") == missed + 3
    page.get_by_role("combobox", name="After these four weeks").select_option(label="Then repeat")
    settle(page)
    assert marks(page, "missed") == missed + 4

    page.emulate_media(color_scheme="dark")
    page.set_viewport_size({"width": 700, "height": 900})
    settle(page)
    connected, width, ground = chart.evaluate(
        "chart => [chart.isConnected, chart._fullLayout.width, chart._fullLayout.paper_bgcolor]"
    )
    assert connected and ground.upper() == THEME["dark"]["backgroundColor"]
    assert 600 < width < 700

    page.set_viewport_size({"width": 1366, "height": 768})
    go_to(page, "Data")
    go_to(page, "Patient")
    assert [day for day, box in enumerate(days.all()) if not box.is_checked()] == [0, 2, 9]
    assert marks(page, "missed") == missed + 4


def test_a_patch_draws_what_plotly_then_draws(visit):
    page = visit()
    choose(page, "Second plan", "Weekends off")
    page.get_by_role("figure").evaluate(
        """chart => {
            const ends = selector => [...chart.querySelectorAll(selector)].map(path => {
                const {x, y, width, height} = path.getBBox();
                return [x, y, x + width, y + height];
            });
            window.drawn = () => ends('.scatterlayer :is(.js-line, .js-fill)');
            new MutationObserver(() => {
                if (chart.querySelector('.patch')) window.patched = ends('.xy .patch');
            }).observe(chart, {childList: true, subtree: true});
        }"""
    )
    before = np.array(page.evaluate("drawn()"))
    choose(page, "Second plan", "A holiday")
    patched, after = (np.array(page.evaluate(script)) for script in ("patched", "drawn()"))

    def misses(drawn):
        return abs(patched[:, None] - drawn).max(axis=2).min(axis=1)

    assert len(patched) == 3 and misses(after).max() < 0.5 < misses(before).max()
    assert not page.locator(".patch").count()


def test_one_element_draws_all_of_many_marks(visit):
    chart = visit("worklist").get_by_role("figure")
    counts = chart.evaluate("chart => chart._fullData.map(trace => trace.x?.length ?? 0)")
    drawn = chart.locator(".scatterlayer .point").evaluate_all(
        "points => points.map(point => point.getAttribute('d').split('M').length - 1)"
    )
    assert sum(drawn) == sum(counts) and max(drawn) == max(counts) > 150


def test_a_click_on_the_worklists_scatter_opens_that_patient(visit):
    page = visit("worklist")
    point = page.locator(".st-key-worklist_scatter .scatterlayer .point").first
    first = page.get_by_role("figure").evaluate("chart => chart._fullData[0].text[0]")
    point.hover(force=True)
    point.click(force=True)
    page.locator(".st-key-figure_mean").wait_for()
    assert f"<b>{page.get_by_role('combobox', name='Patient').input_value()}</b>" in first


def test_a_chart_fills_the_screen_and_comes_back(visit):
    page = visit()
    chart, width = page.get_by_role("figure"), "chart => chart._fullLayout.width"
    before = chart.evaluate(width)
    for expected in (1366, before):
        chart.hover()
        page.get_by_role("button", name="Full screen").click()
        page.wait_for_function(
            "width => document.querySelector('.js-plotly-plot')._fullLayout.width == width",
            arg=expected,
        )
    assert chart.evaluate(width) == before < 1000
