"""What axe-core finds on a page, and what the Tab key cannot reach."""

from axe_playwright_python.sync_playwright import Axe

_MOST_TABS = 150

_NOTE_FOCUS = """() => {
    window.reached = new Set();
    window.cameRound = false;
    document.removeEventListener("focusin", window.noteFocus);
    window.noteFocus = event => {
        window.cameRound ||= window.reached.has(event.target) && window.reached.size > 5;
        window.reached.add(event.target);
    };
    document.addEventListener("focusin", window.noteFocus);
}"""
# Within a group of tabs or options, Tab reaches one and the arrow keys reach the others.
_UNREACHED = """() => [...document.querySelectorAll(
        '[data-testid="stMain"] :is(button, input, textarea, summary, a[href]), header a[href]')]
    .filter(control => control.checkVisibility({visibilityProperty: true}) && !control.disabled)
    .filter(control => {
        const group = control.closest('[role="tablist"], [data-testid="stElementContainer"]');
        return ![...window.reached].some(seen => (group ?? control).contains(seen));
    })
    .map(control => control.outerHTML.slice(0, 200))"""


def serious_violations(page):
    options = {"resultTypes": ["violations"], "preload": False}
    return [
        (rule["id"], node["target"], node["html"][:200], node["failureSummary"])
        for rule in Axe().run(page, options=options).response["violations"]
        for node in rule["nodes"]
        if node["impact"] in ("serious", "critical")
    ]


def beyond_the_keyboard(page):
    """Tab once round the page, and return the controls that never had the focus."""
    page.evaluate(_NOTE_FOCUS)
    for _ in range(_MOST_TABS // 10):
        for _ in range(10):
            page.keyboard.press("Tab")
        if page.evaluate("window.cameRound"):
            break
    return page.evaluate(_UNREACHED)
