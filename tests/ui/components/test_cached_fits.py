from dataclasses import replace

from margdlm.fits import cache
from margdlm.fits.request import FitRequest
from margdlm.ui.visitor import jobs
from margdlm.ui.visitor.opening import new_workspace
from margdlm.ui.visitor.workspace import NamedCohort, Workspace


def cached(fit, cohort, seed):
    key = FitRequest(cohort, fit.specification, fit.priors, seed, fit.ess).key
    cache.store(replace(fit, key=key, seed=seed))
    return key


def test_only_current_fits_of_the_very_data_match(empty_cache, sample_cohort, sample_fit):
    key = cached(sample_fit, sample_cohort, seed=1)
    cache.store(replace(sample_fit, key="e" * 64))  # As an earlier engine would have left it.
    (empty_cache / f"{'d' * 64}.zip").write_bytes(b"damaged")
    assert [fit.key for fit in cache.fits_of(sample_cohort, 5)] == [key]
    assert cache.fits_of(replace(sample_cohort, readings=sample_cohort.readings[1:]), 5) == []


def test_they_are_offered_for_a_visitors_own_data_and_not_for_the_shared_sample(
    empty_cache, sample_cohort, sample_fit, app_test
):
    key = cached(sample_fit, sample_cohort, seed=1)
    assert "cached_fits" not in [button.key for button in app_test("data", new_workspace()).button]
    workspace = Workspace(NamedCohort("mine", sample_cohort))
    app = app_test("data", workspace).button(key="cached_fits").click().run()
    assert workspace.current.fit.key == workspace.request().key == key
    assert "cached_fits" not in [button.key for button in app.button]


def test_a_fit_that_is_open_is_not_made_again(empty_cache, app_test, monkeypatch):
    started, workspace = [], new_workspace()
    monkeypatch.setattr(jobs, "start", lambda *job: started.append(job))
    shipped = workspace.current.fit
    app = app_test("data", workspace).button(key="fit").click().run()
    assert not started and workspace.current.fit is shipped
    workspace.seed += 1
    app.button(key="fit").click().run()
    assert len(started) == 1
