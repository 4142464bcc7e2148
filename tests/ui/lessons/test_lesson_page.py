"""How it works, as its reader sees it: the numbers in its sentences and its pictures."""

import json
import re
import time
from base64 import b64decode

import numpy as np
import pytest
from scipy import stats

from margdlm.analysis.lessons import planning
from margdlm.fits.fitting import run_fit
from margdlm.ui.lessons.steps import STEPS


@pytest.fixture
def step(app_test):
    def show(number, seed=0):
        app = app_test("how_it_works")
        app.session_state["lesson.seed"] = seed
        return run(app.segmented_control(key="lesson.step").set_value(list(STEPS)[number - 1]))

    return show


def run(widget):
    app = widget.run()
    assert not app.exception, app.exception[0].stack_trace
    return app


def press(app, label):
    app = run(next(button for button in app.button if button.label == label).click())
    while any(button.label == "Cancel" for button in app.button):
        time.sleep(0.2)
        app = run(app)
    return run(app)


def sentence(app):
    words = app.container(key="lesson_words")
    return f"{words.header[0].value} {words.markdown[0].value}"


def numbers(app):
    return [float(n.replace("−", "-")) for n in re.findall(r"[−+]?\d+(?:\.\d+)?", sentence(app))]


def drawn(app, chart=0):
    return json.loads(json.loads(app.get("bidi_component")[chart].proto.json)["figure"])


def floats(values):
    return np.frombuffer(b64decode(values["bdata"])) if isinstance(values, dict) else values


def traces(app, chart=0):
    return [trace.get("name") for trace in drawn(app, chart)["data"]]


def test_the_long_run_effect_follows_the_sliders(step):
    app = step(1)
    app.slider(key="lesson.effect").set_value(-1.0)
    app = run(app.slider(key="lesson.half_life").set_value(1.0))
    assert numbers(app) == [-2.0, 2.0]


def test_readings_narrow_the_envelope_and_the_truth_is_hidden_until_asked_for(step):
    app = run(step(2).slider(key="lesson.daily_noise").set_value(0.0))
    # With no daily noise only the level is unknown: sd 5, and then 1 / sqrt(1/25 + 1/4).
    assert numbers(app) == [pytest.approx(2 * 1.645 * 5, abs=0.06)]
    app = press(app, "Add a reading")
    assert numbers(app)[:2] == [1, pytest.approx(2 * 1.645 / np.sqrt(0.29), abs=0.06)]
    assert "True mean BP" not in traces(app)
    assert "True mean BP" in traces(run(app.toggle(key="lesson.reveal").set_value(True)))
    assert "True mean BP" not in traces(press(app, "Another patient"))


def test_two_patterns_end_apart(step):
    app = run(step(3).selectbox(key="lesson.A").set_value("Starts late"))
    # B has missed the last 15 days, and A's late start is long forgotten.
    apart = 2 * 0.48 * (1 - 0.876**15) / (1 - 0.876)
    assert numbers(app) == [75, 90, pytest.approx(apart, abs=0.05), 90]
    assert "above" in sentence(app)


def test_the_static_equation_gives_the_dotted_line(step):
    app = run(step(3).toggle(key="lesson.equations").set_value(True))
    shown = app.container(key="lesson_equations").markdown[0].value
    gamma, intercept = map(float, re.findall(r"= (-?\d+\.\d+)\$", shown))
    line = drawn(app)["data"][traces(app).index("Static model, for both")]["y"]
    assert floats(line) == pytest.approx(intercept + gamma * 75 / 90, abs=0.01)


def test_the_equations_stay_beside_the_picture_from_step_to_step(step):
    app = step(1)
    assert not any("$" in text.value for text in app.markdown)
    app = run(app.toggle(key="lesson.equations").set_value(True))
    for title, shown in STEPS.items():
        app = run(app.segmented_control(key="lesson.step").set_value(title))
        assert app.container(key="lesson_equations").markdown[0].value == shown.equations.strip()
        assert traces(app)


def test_reading_noise_does_not_saturate_the_small_matrix(step):
    app = run(step(4).slider(key="lesson.reading_noise").set_value(15.0))
    states, _, readings = drawn(app)["data"]
    assert states["zmax"] < 2 and readings["zmax"] > 15**2


def test_the_small_matrix_has_a_row_for_each_reading(step):
    app = step(4)
    patients, sampled, thousands, _ = numbers(app)
    assert (patients, sampled, thousands) == (503, 9, round(2 * 503 * 98 / 1000))
    app = run(app.pills(key="lesson.read_on").set_value([1, 2]))
    shown = drawn(app)["layout"]["annotations"]
    rho = 0.5**0.2
    matrix = [0.25 + 4, 0.25 * rho, 0.25 * rho, 0.25 * (1 + rho**2) + 4]
    assert [note["text"] for note in shown[2:]] == [f"{cell:.2f}" for cell in matrix]
    assert "no reading" in run(app.pills(key="lesson.read_on").set_value([])).info[0].value


def test_a_study_is_fitted_and_repeats_add_up(step, monkeypatch):
    monkeypatch.setattr("margdlm.ui.lessons.planning.REPEATS", 2)
    app = step(5, seed=40)
    assert "Posterior" not in traces(app)
    app = press(app, "Simulate and fit")
    draws = run_fit(planning.PlannedStudy(300, 8, 90, -7.5).request(seed=40)).draws
    low, middle, high = 2 * draws["long_run[sbp,adherent]"].quantile([0.05, 0.5, 0.95])
    assert numbers(app) == pytest.approx([middle, 90, low, high, -7.5], abs=0.051)
    assert "Posterior" in traces(app) and "one interval in ten misses" in sentence(app)
    low, high = drawn(app)["layout"]["xaxis3"]["range"]
    noise = draws["sigma_eps[sbp]"].quantile([0.05, 0.95])
    assert noise.between(low, high).all() and np.ptp(noise) > (high - low) / 10

    app = press(app, "Repeat 2 times")
    assert numbers(app)[-1] == 3
    assert "Too few" in sentence(app) and "%" not in sentence(app)
    assert list(app.session_state["lesson.tried"][planning.PlannedStudy(300, 8, 90, -7.5)]) == [
        40,
        41,
        42,
    ]
    row = run(app.segmented_control(key="lesson.view").set_value("Designs compared")).table[0]
    assert row.value.iloc[0, :5].tolist() == ["300", "8", "90", "−7.5", "3"]


def test_each_session_has_its_own_luck(app_test, monkeypatch):
    seeds = []
    monkeypatch.setattr(
        "margdlm.ui.lessons.planning.repeat", lambda *_, first_seed: seeds.append(first_seed)
    )
    for _ in range(2):
        app = app_test("how_it_works")
        app = run(app.segmented_control(key="lesson.step").set_value(list(STEPS)[4]))
        press(press(app, "Simulate and fit"), "Simulate and fit")
    assert seeds[0] == seeds[1] != seeds[2] == seeds[3]


def test_repeats_say_what_count_to_expect_and_on_which_side_of_0_each_fell(step):
    ends = [(-5, -1)] + [(-2, 2)] * 17 + [(1, 5)] * 2
    trials = {n: planning.StudyResult((a + b) / 2, a, b, True, {}) for n, (a, b) in enumerate(ends)}
    app = step(5)
    app.session_state["lesson.tried"] = {planning.PlannedStudy(300, 8, 90, 0.0): trials}
    app.slider(key="lesson.planned").set_value(0.0)
    app = run(app.segmented_control(key="lesson.view").set_value("All repeats"))
    assert numbers(app)[0] == 5
    assert numbers(app)[-4:] == [17, 20, *stats.binom.interval(0.95, 20, 0.9)]
    studies = {trace["name"]: trace["x"] for trace in drawn(app)["data"]}
    assert (studies["Wholly below 0"], studies["Wholly above 0"]) == ([1], [19, 20])
    assert studies["Includes 0"] == list(range(2, 19))


def test_published_is_fooled_by_first_visits_and_personal_is_not(step):
    app = step(6)
    published, personal = numbers(app)
    assert published < -5 and personal == 0
    assert "published model" in sentence(app) and "credits the fall" in sentence(app)
    assert "blames the rise" in sentence(run(app.slider(key="lesson.excess").set_value(-4.0)))
    assert numbers(run(app.slider(key="lesson.excess").set_value(0.0))) == [0, 0]
    assert "nothing to fool" in sentence(app)

    app = press(
        run(app.slider(key="lesson.excess").set_value(10.0)), "Simulate a study and fit both"
    )
    assert "One study, fitted" in traces(app, 1)
    assert any("its own luck" in text.value for text in app.markdown)
    assert "One study, fitted" not in traces(run(app.slider(key="lesson.real").set_value(-5.0)), 1)


@pytest.mark.parametrize(
    ("number", "right", "then_shown"),
    [
        (1, "about doubles", f"{-0.5 / (1 - 0.5**0.1):.1f} mmHg".replace("-", "−")),
        (2, "about two thirds as wide", "With 9 readings"),
        (3, "below A", "below A on day 90"),
        (4, "2 × 2", "only 2 rows"),
        (5, "about one", '"x": [0.0, 0.0]'),
        (6, "too little", "The true effect is −7.5"),
        (7, "too much", "misses the truth"),
    ],
)
def test_a_guess_moves_the_picture_and_only_then_is_answered(step, number, right, then_shown):
    def question():
        return app.container(key="lesson_question")

    def shown():
        return sentence(app) + json.dumps(drawn(app)) + app.get("bidi_component")[0].proto.json

    app = step(number)
    assert "Guess first" in question().markdown[0].value and then_shown not in shown()
    app = press(app, next(button.label for button in question().button if button.label != right))
    assert f"The answer: {right}." in question().markdown[0].value and then_shown in shown()
    app = press(press(app, "Ask again"), right)
    assert f"Yes: {right}." in question().markdown[0].value
