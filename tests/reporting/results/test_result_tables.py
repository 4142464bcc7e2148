"""The tables' numbers, against the draws and the cohort."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from margdlm.analysis import effects
from margdlm.reporting.charts.result_charts import effects_forest
from margdlm.reporting.results import descriptive_tables, paper_tables, sampling_tables
from margdlm.reporting.results.effects import headline, main_effects
from margdlm.reporting.wording import with_interval


def test_the_four_adherence_quantities_and_the_half_life(sample_fit):
    table = main_effects(sample_fit).data.set_index(["outcome", "quantity"]).loc["dbp"]
    phi, rho = sample_fit.draws["phi[dbp,adherent]"], sample_fit.draws["rho[dbp]"]
    expected = {
        "phi": phi.mean(),
        "taken_vs_missed": 2 * phi.mean(),
        "long_run": (phi / (1 - rho)).median(),
        "always_vs_never": 2 * (phi / (1 - rho)).median(),
        "half_life": (-1 / np.log2(rho)).median(),
    }
    assert table["estimate"].to_dict() == pytest.approx(expected)
    assert table.loc["phi", "q95"] == pytest.approx(phi.quantile(0.95))
    assert f"{expected['always_vs_never']:+.1f} mmHg" in headline(sample_fit)


def test_the_headline_does_not_claim_an_effect_whose_interval_holds_zero(sample_fit):
    name = "long_run[sbp,adherent]"
    draws = sample_fit.draws.assign(**{name: lambda d: d[name] - d[name].median()})
    assert "no clear change in systolic" in headline(replace(sample_fit, draws=draws))


def test_the_headline_gives_no_number_that_the_prior_alone_made(sample_fit):
    verdict = replace(sample_fit.verdict, uninformed=("adherent",))
    assert "mmHg" not in headline(replace(sample_fit, verdict=verdict))


def test_exported_tables_carry_a_failure_to_converge(comparison_run):
    study = comparison_run.study
    assert not any("convergence" in table.data for table in study.tables)
    failed = study.beside(replace(study.comparison, unconverged=(("average", "Fitting"),)))
    table = next(table for table in failed.tables if table.name == "scores_all")
    said = "The average model did not converge while fitting: do not rely on its numbers."
    assert table.note.endswith(said)
    assert set(table.data["convergence"]) == {said}


def test_the_response_curve_follows_the_state_equation(sample_fit):
    phi, rho = sample_fit.draws["phi[sbp,adherent]"], sample_fit.draws["rho[sbp]"]
    never = starter = -phi / (1 - rho)
    curve = effects.response_curves(sample_fit, "adherent", 10).query("outcome == 'sbp'")
    for row in curve.itertuples():
        expected = (starter - never).quantile([0.05, 0.5, 0.95]).tolist()
        assert [row.q05, row.estimate, row.q95] == pytest.approx(expected)
        starter = rho * starter + phi


def test_each_mark_comes_from_its_own_model(comparison_run):
    name = "beta[sbp,intercept]"
    personal, published, average, threshold = comparison_run.study.comparison.fits

    def centred(fit):
        return replace(fit, draws=fit.draws.assign(**{name: lambda d: d[name] - d[name].mean()}))

    for fits, marks in (
        ((personal, centred(published), average, threshold), "⋆†‡"),
        ((centred(personal), published, average, threshold), "†‡"),
        ((personal, centred(average), threshold), "⋆‡"),
        ((average, centred(threshold)), "†"),
    ):
        assert paper_tables.covariate_effects(fits).data.loc[0, "marks"] == marks


def test_the_forest_gives_a_continuous_covariate_per_sd(sample_fit, sample_cohort):
    table = paper_tables.covariate_effects([sample_fit])
    rows = (
        paper_tables.covariates_on_one_axis(table, sample_fit)
        .query("outcome == 'sbp'")
        .set_index("term")
    )
    means = sample_fit.draws.mean()
    per_sd = means["beta[sbp,age]"] * sample_cohort.patients["age"].std()
    assert rows.loc["age", "estimate"] == pytest.approx(per_sd)
    assert rows.loc["obese", "estimate"] == pytest.approx(means["beta[sbp,obese]"])


def test_the_descriptive_tables(sample_fit, sample_cohort):
    design = sample_fit.design_for(sample_cohort)
    counts = sample_cohort.readings["patient_id"].value_counts().clip(upper=8).value_counts()
    table = descriptive_tables.readings_per_patient(design).data
    assert table["patients"].tolist() == counts.sort_index().tolist()
    assert table["readings"].iloc[-1] == "8+"

    table = descriptive_tables.baseline(design, sample_cohort).data.set_index("characteristic")
    patients = sample_cohort.patients
    assert table.loc["age", "sd"] == pytest.approx(patients["age"].std())
    assert table.loc["sex=male", "percent"] == pytest.approx(
        100 * (patients["sex"] == "male").mean()
    )
    assert table.loc["obese", "count"] == patients["obese"].sum()
    first = sample_cohort.readings.groupby("patient_id").first()
    early = first["day"] - sample_cohort.adherence.groupby("patient_id")["day"].min() <= 14
    assert table.loc["Systolic at enrolment", "mean"] == pytest.approx(first["sbp"][early].mean())


def test_monte_carlo_errors_of_independent_normal_draws(sample_fit):
    draws = pd.DataFrame({"a": np.random.default_rng(0).normal(0, 3, 400_000)})
    summary = sample_fit.summary[:1].assign(parameter="a", sd=3.0, ess_bulk=100.0)
    row = sampling_tables.diagnostics(replace(sample_fit, draws=draws, summary=summary)).data.iloc[
        0
    ]
    assert row["mcse_mean"] == pytest.approx(0.3)
    assert row["mcse_median"] == pytest.approx(0.3 * np.sqrt(np.pi / 2), rel=0.03)


def test_one_vast_interval_does_not_squeeze_the_others(comparison_run):
    rows = comparison_run.study.side_by_side.data.assign(estimate=-2.0, q05=-4.0, q95=0.0)
    assert effects_forest(rows).layout.xaxis.range is None
    rows.loc[rows["model"] == "published", "q05"] = -400
    axis = effects_forest(rows).layout.xaxis
    assert axis.range == (-5, 1)
    assert "runs off the chart" in axis.title.text


def test_rounding_hides_neither_a_small_effect_nor_its_sign():
    assert with_interval(0.00031, 0.00012, 0.00052) == "0.00031 (0.00012 to 0.00052)"
    assert with_interval(-1.5, -3, -0.003) == "-1.500 (-3.000 to -0.003)"
