"""Numbers as an investigator reads them, against the draws and the cohort's own rows."""

import re
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from margdlm.analysis.cohort_glance import overview, variation
from margdlm.data.subset import patients_of
from margdlm.fits.fitting import run_fit
from margdlm.fits.request import FitRequest
from margdlm.model.specification import Specification
from margdlm.reporting.cohort_glance import variation_sentence
from margdlm.reporting.results import descriptive_tables, paper_tables, sampling_tables
from margdlm.reporting.results.effects import headline
from margdlm.reporting.results.study_report import StudyReport


def test_starting_lowers_and_stopping_raises_by_the_same_curve(sample_fit):
    lines = StudyReport.of(sample_fit, None).response_figures[0].chart.data
    start, stop = ([t.y[1] for t in lines if (t.name or "").startswith(w)] for w in ("Sta", "Sto"))
    first_day = 2 * sample_fit.draws["phi[sbp,adherent]"].median()
    assert (start[0], stop[0]) == pytest.approx((first_day, -first_day))


def test_the_shares_of_patients_and_their_follow_up(sample_fit, sample_cohort):
    design, by_patient = sample_fit.design_for(sample_cohort), "patient_id"
    once = (sample_cohort.readings[by_patient].value_counts() == 1).mean()
    table = descriptive_tables.readings_per_patient(design)
    assert table.shown.loc[1, "1"] == f"{100 * once:.1f}"
    means = descriptive_tables.baseline(design, sample_cohort).data.set_index("characteristic")
    doses = sample_cohort.adherence.groupby(by_patient)["adherent"]
    assert means.loc["Days followed", "mean"] == pytest.approx(doses.size().mean())
    share = means.loc["Percent of known days adherent", "mean"]
    assert share == pytest.approx(100 * doses.mean().mean())


def test_the_share_of_days_taken(sample_cohort):
    sentence = variation_sentence(variation(overview(sample_cohort).timeline, "adherent"))
    assert f"taken on {sample_cohort.adherence['adherent'].mean():.0%} of known" in sentence


def test_a_priors_range_holds_90_percent(sample_fit):
    row = sampling_tables.priors_used([sample_fit]).data.set_index("parameter").loc["start[sbp]"]
    prior = sample_fit.resolved_priors["start[sbp]"]
    assert [row["q05"], row["q95"]] == pytest.approx(stats.norm(prior.mean, prior.sd).interval(0.9))


def test_a_star_marks_only_an_interval_that_excludes_zero(sample_fit):
    noise = np.random.default_rng(0).normal(size=len(sample_fit.draws))
    draws = sample_fit.draws.assign(**{"phi[sbp,adherent]": noise - 2, "phi[dbp,adherent]": noise})
    rows = paper_tables.adherence_effects([replace(sample_fit, draws=draws)]).data
    assert rows.query("quantity == 'phi'")["marks"].tolist() == ["⋆", ""]


def test_the_share_that_90_percent_ranges_hold(comparison_run):
    study = comparison_run.study
    held = study.check.residuals["pit"].between(0.05, 0.95).mean()
    assert f"90% ranges hold {held:.0%}" in study.check_headline


def test_the_sweep_shows_who_is_above_first(comparison_run):
    study = comparison_run.study
    above = study.cohort.adherence.groupby("patient_id")["adherent"].mean() > 0.85
    shown = study.sweep.shown.set_index("Threshold").loc["85%", "Patients above / not"]
    assert shown == f"{above.sum()} / {(~above).sum()}"


def test_the_sensitivity_table_gives_the_effects_90_percent_interval(comparison_run):
    study = comparison_run.study
    effect = 2 * study.fit.draws["long_run[sbp,adherent]"]
    shown = study.sensitivity.table.data["estimate"][0].translate(str.maketrans("()", "  ")).split()
    # It rests on some of the draws only.
    found = [float(shown[place]) for place in (0, 1, 3)]
    assert found == pytest.approx([*effect.quantile([0.5, 0.05, 0.95])], abs=effect.std() / 4)


def test_each_answers_words_and_cells_are_its_own_numbers(two_drug_fit, two_drug_cohort):
    study = StudyReport.of(two_drug_fit, two_drug_cohort)
    cost = study.missed_doses.table.data.set_index(["target", "scenario"])["estimate"]
    observed, full = cost["140", "as_observed"], cost["140", "every_dose"]
    assert f"by {cost['', 'difference']:+.1f} mmHg" in study.missed_doses.headline
    assert f"{observed:.0f}% of patients were above 140; with every dose, {full:.0f}%" in (
        study.missed_doses.headline
    )
    cells = study.missed_doses.table.shown.iloc[1]
    assert cells["As observed"].startswith(f"{observed:.1f} (")
    assert cells["With every dose"].startswith(f"{full:.1f} (")

    gap = study.forgiveness.table.data.set_index(["input", "missed"]).loc["adherent_b", 3]
    assert f"{gap['estimate']:+.1f} mmHg" in study.forgiveness.headline.partition(" and ")[2]
    back = study.forgiveness.table.shown.set_index("Days without a dose").loc["3 (b)"]
    assert back.iloc[-1].startswith(f"{gap['days_back']:.0f} ({gap['days_back_q05']:.0f} to")

    most = study.layers.table.data["estimate"].max()
    assert f"lasting differences between patients ({most:.0f}%)" in study.layers.headline


def test_a_trials_words_are_not_those_of_adherence(sample_cohort):
    few = patients_of(sample_cohort, sample_cohort.patients["patient_id"][:150])
    trial = replace(few, adherence=few.adherence.rename(columns={"adherent": "on_active_drug"}))
    chosen = Specification("layered", ("sbp",), ("on_active_drug",), ())
    study = StudyReport.of(run_fit(FitRequest(trial, chosen, ess=100), workers=1), trial)
    said = [headline(study.fit), *(section.headline for section in study.sections)]
    said += [f"{table.title} {table.note} {table.shown.to_csv()}" for table in study.tables]
    assert "active drug" in said[0] and not re.search("(?i)adher|missed", " ".join(said))
