from dataclasses import replace

import pytest

from margdlm.fits.verdict import Verdict
from margdlm.model.specification import Specification
from margdlm.simulation.study import simulate_study
from margdlm.ui.visitor import jobs
from margdlm.ui.visitor.opening import new_workspace, open_sample
from margdlm.ui.visitor.workspace import MOST_FITS, NamedCohort, Workspace


@pytest.fixture(scope="module")
def other():
    return NamedCohort("_other_", replace(simulate_study(40, seed=3).cohort, simulated=False))


def test_sessions_share_the_sample_and_nothing_that_changes():
    first, second = new_workspace(), new_workspace()
    first.current.name = "mine"
    assert second.current.name == "layered"
    assert first.cohort is second.cohort and first.clinic.fit is second.clinic.fit


def test_a_new_cohort_hides_the_old_ones_fits_but_not_a_fit_from_a_file(other, sample_fit):
    workspace = new_workspace()
    opened = workspace.add_fit(replace(sample_fit, key="file"), "saved", opened=True)
    workspace.use_cohort(other)
    assert workspace.history == [opened] and workspace.clinic is opened
    assert workspace.patient is None and not workspace.fitted_here(opened.fit)
    assert workspace.request().cohort is other.cohort


def test_a_cohorts_fits_and_settings_come_back_with_it(other, sample_fit):
    workspace = Workspace(other, Specification("published"), seed=4)
    mine = [workspace.add_fit(replace(sample_fit, key=key)) for key in "ab"]
    workspace.clinic = mine[0]
    open_sample(workspace)
    assert [entry.fit.key for entry in workspace.history] == [new_workspace().current.fit.key]
    assert "put away" in workspace.notices[0]
    workspace.specification, workspace.seed = Specification(), 0
    workspace.use_cohort(other)
    assert (workspace.history, workspace.clinic, workspace.current) == (mine, *mine)
    assert (workspace.specification.model, workspace.seed) == ("published", 4)


def test_settings_follow_a_cohort_that_has_the_columns_and_are_never_reset_unsaid(other):
    def with_patients(table):
        return NamedCohort("edited", replace(other.cohort, patients=table))

    workspace, patients = Workspace(other, Specification("published")), other.cohort.patients
    workspace.use_cohort(with_patients(patients.assign(site=1.0)))
    assert workspace.specification.model == "published"
    workspace.use_cohort(with_patients(patients.drop(columns="age")))
    assert workspace.specification.model == "layered" and "defaults" in workspace.notices[-1]


def test_a_refit_leaves_the_clinic_the_fit_chosen_for_it(sample_fit):
    workspace = new_workspace()
    chosen = workspace.pinned = workspace.clinic
    assert workspace.add_fit(replace(sample_fit, key="new")) is workspace.current
    assert workspace.clinic is chosen
    assert workspace.add_fit(replace(sample_fit, key="file"), opened=True) is workspace.clinic


def test_a_saved_fit_brings_its_settings_only_to_its_own_cohort(other, sample_fit):
    saved = replace(sample_fit, key="file", seed=7)
    for workspace, seed in ((new_workspace(), 7), (Workspace(other), 0)):
        workspace.open_fit(saved, "saved")
        assert workspace.current.fit is saved and workspace.current.opened
        assert workspace.seed == seed
    workspace.use_cohort(new_workspace().data)
    assert workspace.seed == 7


def test_a_result_is_remembered_until_its_key_or_the_cohort_changes(other):
    workspace = new_workspace()
    first = workspace.remember("result", 1, object)
    assert workspace.remember("result", 1, object) is first
    assert (second := workspace.remember("result", 2, object)) is not first
    workspace.use_cohort(other)
    assert workspace.remember("result", 2, object) is not second


def test_the_clinic_keeps_its_dynamic_fit_however_long_the_history(sample_fit):
    workspace = new_workspace()
    dynamic = workspace.clinic
    for number in range(MOST_FITS + 5):
        workspace.add_fit(replace(sample_fit, key=number, specification=Specification("average")))
    assert workspace.clinic is dynamic and dynamic in workspace.history
    assert len({entry.name for entry in workspace.history}) == len(workspace.history) == MOST_FITS


@pytest.mark.parametrize("page", ["patient", "worklist", "results"])
def test_a_page_with_no_fit_offers_one(app_test, other, page):
    app = app_test(page, Workspace(other))
    assert "needs a fit" in app.info[0].value
    assert app.button(key="fit").label == "Fit this cohort"


@pytest.mark.parametrize("page", ["patient", "worklist", "data", "results", "priors", "compare"])
def test_a_fit_that_did_not_converge_says_so_on_every_page(app_test, sample_fit, page):
    workspace = new_workspace()
    if page == "worklist":  # It works through every patient.
        workspace.data = NamedCohort("few", simulate_study(10).cohort)
    workspace.current.fit = replace(sample_fit, verdict=Verdict(False, "Do not rely on it"))
    app = app_test(page, workspace)
    jobs.QUEUE.cancel_all()
    assert any("Do not rely on it" in alert.value for alert in (*app.error, *app.warning))
    assert any("Simulated data" in text.value for text in app.markdown)


def test_a_simulated_fit_on_real_patients_is_called_out(app_test, other, sample_fit):
    workspace = Workspace(other)
    workspace.add_fit(sample_fit, opened=True)
    assert any("**simulated**" in alert.value for alert in app_test("patient", workspace).warning)


def test_a_cancelled_fit_stops_and_leaves_nothing_behind(app_test, other, empty_cache):
    workspace = Workspace(other, ess=100_000)
    app = app_test("results", workspace).button(key="fit").click().run()
    job = app.session_state["margdlm.jobs"].jobs["fit"]
    app.button(key="cancel.fit").click().run()
    assert job.finished.wait(60) and job.result is None
    assert "Cancelled." in [caption.value for caption in app.run().caption]
    assert not workspace.history and not empty_cache.exists()
