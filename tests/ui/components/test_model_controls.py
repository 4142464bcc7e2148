"""The controls beside the Fit button, and the Results tabs that the layered model adds."""

import pytest

from margdlm.reporting.wording import true_minus
from margdlm.ui.visitor.workspace import NamedCohort, Workspace


@pytest.fixture
def workspace(two_drug_cohort):
    return Workspace(NamedCohort("Two drugs", two_drug_cohort))


def setter(app, popover):
    def change(kind, label, value):
        app.session_state[popover] = True
        next(w for w in getattr(app.run(), kind) if w.label == label).set_value(value)
        app.session_state[popover] = True
        assert not app.run().exception

    return change


def test_options_reach_the_next_fit_and_leave_with_their_column_or_model(app_test, workspace):
    change = setter(app_test("results", workspace), "fit_options")
    change("multiselect", "Effect differs by", ["sex", "age"])
    change("multiselect", "Started on day 1", ["adherent_b"])
    change("checkbox", "Delayed response", True)
    chosen = workspace.request().design.specification
    assert (chosen.model, chosen.response) == ("layered", "delayed")
    assert (chosen.effect_by, chosen.started) == (("sex", "age"), ("adherent_b",))
    change("multiselect", "Covariates", ["age"])
    change("multiselect", "Daily inputs", ["adherent_a"])
    assert (workspace.specification.effect_by, workspace.specification.started) == (("age",), ())
    change("selectbox", "Model", "average")
    assert workspace.request().design.specification.effect_by == ()


def test_the_filters_controls_write_its_conditions(app_test, workspace):
    change = setter(app_test("results", workspace), "fit_filter")
    change("multiselect", "Keep", ["male"])
    change("selectbox", "Filter by", "age")
    change("number_input", "From", 45.0)
    change("number_input", "From", 50.0)
    assert workspace.specification.title == "layered, sex=male, age>=50"
    change("button", "sex=male", True)
    assert workspace.specification.where == ("age>=50",)


def test_results_answers_each_question(app_test, workspace, two_drug_fit):
    workspace.add_fit(two_drug_fit)
    app, draws = app_test("results", workspace), two_drug_fit.draws
    for tab, expected in (
        ("For whom", f"{draws['effect_by[sbp,adherent_a,sex=male]'].median():.2f} ("),
        ("Missed doses", "Above 140"),
        ("Variation", f"{draws['drift_half_life[sbp]'].median():.2f} ("),
    ):
        app.session_state["results_tab"] = tab
        assert not app.run().exception
        cells = " ".join(" ".join(table.value.to_numpy().ravel()) for table in app.table)
        assert true_minus(expected) in cells.replace("\\", "")
