from dataclasses import replace

import pytest

from margdlm.fits.cache import cached_fit
from margdlm.model.distributions import Normal, Uniform
from margdlm.model.priors import Priors
from margdlm.model.specification import Specification
from margdlm.reporting.wording import with_interval
from margdlm.ui.visitor.workspace import NamedCohort, Workspace

PHI = "phi[sbp,adherent]"


@pytest.fixture
def workspace(small_request, small_reweighter):
    workspace = Workspace(NamedCohort("small", small_request.cohort), small_request.specification)
    workspace.add_fit(small_reweighter.fit, "first")
    return workspace


def words(app):
    elements = (*app.markdown, *app.error, *app.warning, *app.info, *app.caption)
    return " ".join(element.value for element in elements).replace("\\", "")


def press(app, label):
    next(button for button in app.button if button.label == label).click()
    return app


def box(app, label):
    return next(box for box in app.selectbox if box.label == label)


def open_tab(app, label):
    app.session_state["priors_tab"] = label
    app.run()
    assert not app.exception, app.exception[0].stack_trace
    return app


def test_a_range_sets_the_prior_and_shows_its_preview(app_test, workspace, small_reweighter):
    app = app_test("priors", workspace)
    app.number_input[0].set_value(-0.9)
    app.number_input[1].set_value(-0.6).run()
    assert workspace.priors == Priors({PHI: Normal.holding_90(-0.9, -0.6)})
    low, middle, high = 2 * small_reweighter.preview(workspace.priors).interval(
        "long_run[sbp,adherent]"
    )
    shown = app.table[0].value.loc["Systolic", "Preview"].replace("\\", "").replace("−", "-")
    assert shown == with_interval(middle, low, high)
    assert "Reweighted, not refitted" in words(app)
    press(app, "Undo changes").run()
    assert workspace.priors == Priors() and "Reweighted" not in words(app)


def test_the_card_shows_its_prior_even_if_the_browser_missed_a_run(app_test, workspace):
    app = app_test("priors", workspace)
    workspace.priors = Priors({"phi": Normal.holding_90(-2, 1)})
    for _ in range(2):
        app.run()
        assert [(n.value, n.proto.default) for n in app.number_input] == [(-2, -2), (1, 1)]
        slider = app.select_slider[0]
        assert slider.options[int(slider.proto.default[0])] == "0.9119"


def test_nonsense_gets_a_message_and_loses_nothing(app_test, workspace):
    workspace.priors = kept = Priors({"start": Normal(1, 2)})
    app = app_test("priors", workspace)
    app.number_input[0].set_value(99).run()
    assert "Put the smaller first. The prior is still normal(mean 0, sd 5)" in words(app)
    assert app.number_input[0].value == 99
    app.session_state["prior_card.mode"] = "Parameters"
    app.run().number_input[1].set_value(-1).run()
    assert "sd is -1.0. Give a number above 0" in words(app)
    assert workspace.priors == kept
    app.number_input[1].set_value(2).run()
    assert not app.error and workspace.priors.changes == {**kept.changes, PHI: Normal(0, 2)}


def test_a_widened_bound_is_refitted_and_the_clinic_keeps_its_fit(app_test, workspace):
    workspace.priors = Priors({"sigma_eps": Uniform(0, 40)})
    refit = cached_fit(workspace.request(), workers=1)
    app = app_test("priors", workspace)
    assert "No preview could be trusted. A bound on sigma_eps[sbp] was widened" in words(app)
    assert workspace.current.fit.key == refit.key and workspace.clinic.name == "first"
    box(open_tab(app, "Compare fits"), "The clinic pages use").set_value("personal")
    box(open_tab(app, "Compare fits"), "The study pages show").set_value("first")
    open_tab(app, "Compare fits")
    assert workspace.clinic.fit.key == refit.key
    assert workspace.current.name == "first" and workspace.priors == Priors()


def test_undo_goes_back_behind_a_refit_that_was_not_asked_for(app_test, workspace):
    workspace.priors = Priors({"sigma_eps": Uniform(0, 40)})
    cached_fit(workspace.request(), workers=1)
    app = app_test("priors", workspace)
    assert workspace.current.name != "first"
    press(app, "Undo changes").run()
    assert workspace.current.name == "first" and workspace.priors == Priors()


def test_the_clinic_refuses_a_fit_that_needs_other_columns(app_test, workspace, sample_fit):
    cohort = workspace.cohort
    fewer = replace(cohort, patients=cohort.patients[["patient_id", "age", "obese"]])
    workspace.data, first = NamedCohort("fewer", fewer), workspace.current
    workspace.add_fit(sample_fit, "theirs", opened=True)
    workspace.clinic = first
    app = open_tab(app_test("priors", workspace), "Compare fits")
    box(app, "The clinic pages use").set_value("theirs")
    assert "theirs cannot be used on this cohort" in words(open_tab(app, "Compare fits"))
    assert "which this cohort lacks" in words(app)
    assert workspace.clinic is first and len(workspace.history) == 2


def test_priors_can_be_set_and_judged_before_any_fit(app_test, small_request):
    app = app_test("priors", Workspace(NamedCohort("small", small_request.cohort), Specification()))
    assert "An effect of over 50 mmHg" in words(open_tab(app, "What the priors imply"))
    assert "needs a converged fit" in words(open_tab(app, "Tipping point"))


def test_a_prior_leaves_with_its_column_and_comes_back(app_test, workspace):
    def choose(label, names):
        app.session_state["priors_model"] = True
        next(many for many in app.run().multiselect if many.label == label).set_value(names)
        app.session_state["priors_model"] = True
        app.run()

    workspace.priors = kept = Priors({"beta[sbp,age]": Normal(1, 2)})
    app = app_test("priors", workspace)
    choose("Outcomes", [])
    assert "“Outcomes”" in words(app) and workspace.priors == kept
    choose("Outcomes", ["sbp"])
    choose("Covariates", ["obese"])
    assert workspace.priors == Priors() and "return: beta[sbp,age]" in words(app)
    choose("Covariates", ["age", "obese"])
    assert workspace.priors == kept and "Reweighted, not refitted" in words(app)
