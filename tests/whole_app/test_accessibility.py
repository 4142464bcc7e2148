"""Every page, as it opens, under axe-core in both themes and under the Tab key."""

from access import beyond_the_keyboard, serious_violations


def test_axe_finds_nothing_serious(day):
    assert len(day.violations) == len(day.titles) > 1
    assert {page: found for page, found in day.violations.items() if found} == {}


def test_tab_reaches_every_control(day):
    assert {page: found for page, found in day.unreached.items() if found} == {}


def test_both_checks_fail_a_bad_page(browser):
    with browser.new_context() as context:
        page = context.new_page()
        page.set_content(
            '<main data-testid="stMain"><input><button tabindex="-1">Mouse only</button>'
            '<p style="color: #bbb">Faint</p></main>'
        )
        assert {"label", "color-contrast"} <= {rule for rule, *_ in serious_violations(page)}
        assert beyond_the_keyboard(page) == ['<button tabindex="-1">Mouse only</button>']
