"""What a clinician may drop or type by mistake gets a sensible page or a clear message."""

from datetime import date, timedelta

import pytest
from running_app import numbers_in

from margdlm.bundle import PAGES
from margdlm.readers.reading import Upload


def ago(days):
    return date.today() - timedelta(days)


def monitor(days, level=150):
    rows = (f"{ago(day)},{level + day % 7},{90 + day % 5},home" for day in days)
    return Upload("monitor.csv", "\n".join(["date,sbp,dbp,setting", *rows]).encode())


def diary(days, missed=lambda day: day % 3 == 0):
    rows = (f"{ago(day)},ramipril,{'no' if missed(day) else 'yes'}" for day in days)
    return Upload("diary.csv", "\n".join(["date,medication,taken", *rows]).encode())


def press(app, label):
    next(button for button in app.button if button.label == label).click().run()


def shown(app):
    assert not app.exception
    parts = (*app.caption, *app.markdown, *app.warning, *app.error)
    return " ".join(part.value for part in parts).replace("\\", "")


@pytest.fixture
def entered(app_test):
    def enter(*uploads, typed=""):
        app = app_test()
        press(app, "New patient")
        app.text_area[0].set_value(typed)
        if uploads:
            app.file_uploader[0].set_value([(u.name, u.content, "text/csv") for u in uploads])
        press(app, "Show this patient")
        return app

    return enter


@pytest.mark.parametrize(
    ("uploads", "said"),
    [
        ([monitor([0])], "Probably above target; there are too few readings"),
        ([monitor([-400, 1, 2, 3])], "Left out: 1 reading dated in the future"),
        ([monitor([-40])], "Every reading is dated in the future"),
        ([monitor(range(9)), monitor(range(9), 120)], "Remove any file that is someone else's."),
        ([monitor(range(9)), diary(range(200, 230))], "No reading falls within the diary"),
        ([monitor(range(9))], "A diary of doses would show whether missed doses explain"),
        ([diary(range(30))], "Every dose was taken on 20 of 30 days"),
        (
            [diary(range(60), lambda day: day > 30 and day % 3 == 0)],
            "none missed lately, some before",
        ),
    ],
)
def test_odd_files(entered, uploads, said):
    assert said in shown(entered(*uploads))


def test_more_typed_readings_join_the_first_and_the_badge_says_whose_each_page_is(entered):
    app = entered(typed="150/90")
    press(app, "Add files or doses")
    assert app.text_area[0].value == f"{ago(0)} 150/90"
    app.text_area[0].set_value(f"{app.text_area[0].value}\n{ago(1)} 140/80")
    press(app, "Show this patient")
    assert numbers_in(app.metric[0].value) == [145, 85]
    assert "Your own patient" in shown(app) and "Simulated" not in shown(app)
    said = shown(app.switch_page(str(PAGES / "about.py")).run())
    assert "Sample cohort" in said and "your own patient is on the Patient page" in said
