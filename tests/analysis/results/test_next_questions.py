"""Subgroups, forgiveness, the cost of missed doses and the layers, against plain recursions."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.signal import lfilter
from scipy.special import ndtr

from margdlm.analysis.effects import response_curves
from margdlm.analysis.results.forgiveness import MISSED_DAYS, forgiveness
from margdlm.analysis.results.layers import layer_rows
from margdlm.analysis.results.missed_doses import missed_doses
from margdlm.analysis.results.subgroups import subgroup_rows
from margdlm.fits.cache import cached_fit
from margdlm.fits.request import FitRequest
from margdlm.reporting.results.study_report import StudyReport

DRUGS = ("adherent_a", "adherent_b")
ENDS = [0.5, 0.05, 0.95]


def on_board(doses, half_life):
    keep = 0.5 ** (1 / half_life)
    return lfilter([1 - keep], [1, -keep], doses)


def parts_of_doses(draw, cohort, drug):
    """(patient, day) what a drug did, and what it would have done if always taken."""
    patients = cohort.patients
    male, age = 1.0 * (patients["sex"] == "male"), patients["age"]
    effect = draw[f"effect[sbp,{drug}]"] + sum(
        draw[f"effect_by[sbp,{drug},{term}]"] * (x - x.mean()).to_numpy()[:, None]
        for term, x in (("sex=male", male), ("age", age))
    )
    doses = cohort.adherence[drug].to_numpy().reshape(len(patients), -1)
    return [effect * on_board(d, draw[f"half_life[sbp,{drug}]"]) for d in (doses, 0 * doses + 1)]


def test_subgroups_average_to_the_effect_and_differ_by_its_term(two_drug_fit, two_drug_cohort):
    draws = two_drug_fit.draws
    rows = subgroup_rows(two_drug_fit).query("input == 'adherent_a'").set_index("group")
    effect, by_sex = draws["effect[sbp,adherent_a]"], draws["effect_by[sbp,adherent_a,sex=male]"]
    for group, own in (("sex=female", effect - by_sex / 3), ("sex=male", effect + 2 * by_sex / 3)):
        assert [*rows.loc[group, ["estimate", "q05", "q95"]]] == pytest.approx(
            [*own.quantile(ENDS)]
        )
    gap = [*rows.loc["sex=male", ["difference", "difference_q05", "difference_q95"]]]
    assert gap == pytest.approx([*by_sex.quantile(ENDS)]) and gap[2] < 0
    two_sds = 2 * two_drug_cohort.patients["age"].std() * draws["effect_by[sbp,adherent_a,age]"]
    assert rows["difference"].iloc[-1] == pytest.approx(two_sds.median())
    said = StudyReport.of(two_drug_fit, None).subgroups.headline
    assert f"with sex=male rather than sex=female, by {gap[0]:+.1f} mmHg" in said


def test_forgiveness_follows_each_drugs_own_half_life(two_drug_fit):
    draws = two_drug_fit.draws[:1500]
    gaps = forgiveness(replace(two_drug_fit, draws=draws)).gaps.set_index(["input", "missed"])
    for drug in DRUGS:
        effect, half_life = (draws[f"{name}[sbp,{drug}]"] for name in ("effect", "half_life"))
        for missed in MISSED_DAYS:
            lost, row = 1 - 0.5 ** (missed / half_life), gaps.loc[drug, missed]
            expected = [*(-effect * lost).quantile(ENDS)]
            assert [*row[["estimate", "q05", "q95"]]] == pytest.approx(expected)
            days = np.ceil(half_life * np.log2(lost / 0.1)).clip(0)
            assert row["days_back"] == days.quantile(0.5, interpolation="nearest")
    assert gaps.loc[(DRUGS[0], 3), "seen"] and not gaps.loc[(DRUGS[0], 14), "seen"]


def test_forgiveness_in_the_papers_model(sample_fit):
    draws = sample_fit.draws[:1500]
    phi, rho = draws["phi[dbp,adherent]"], draws["rho[dbp]"]
    gaps = forgiveness(replace(sample_fit, draws=draws)).gaps.set_index(["outcome", "missed"])
    assert gaps.loc[("dbp", 2), "estimate"] == pytest.approx((-2 * phi * (1 + rho)).median())


def test_a_logged_outcome_is_answered_on_its_own_scale(two_drug_fit, two_drug_cohort):
    chosen = replace(two_drug_fit.specification, log=("sbp",), effect_by=("sex",))
    fit = cached_fit(FitRequest(two_drug_cohort, chosen, ess=100), workers=1)
    cost = missed_doses(fit, two_drug_cohort).rows
    assert cost["estimate"][0] == pytest.approx(two_drug_cohort.readings["sbp"].mean(), abs=0.5)
    fit = replace(fit, draws=fit.draws[:1500])
    names = ("log_effect", "effect", "half_life")
    logs, effect, half_life = (fit.draws[f"{name}[sbp,adherent_a]"] for name in names)
    untreated = effect / np.expm1(logs)
    rise = untreated * (np.exp(logs * 0.5 ** (3 / half_life)) - np.exp(logs))
    assert forgiveness(fit).gaps["estimate"][2] == pytest.approx(rise.median())
    assert response_curves(fit, "adherent_a")["stop_estimate"][3] == pytest.approx(rise.median())
    men = untreated * np.expm1(logs + 2 / 3 * fit.draws["effect_by[sbp,adherent_a,sex=male]"])
    assert subgroup_rows(fit)["estimate"][1] == pytest.approx(men.median())


def test_the_cost_of_missed_doses(two_drug_fit, two_drug_cohort):
    found = missed_doses(two_drug_fit, two_drug_cohort)
    rows = found.rows.set_index(["target", "scenario"])
    some = two_drug_fit.draws.iloc[np.arange(400) * len(two_drug_fit.draws) // 400]
    owed = np.array(
        [
            sum(np.subtract(*parts_of_doses(draw, two_drug_cohort, drug)) for drug in DRUGS)
            for draw in some.to_dict("records")
        ]
    )
    cost = owed.mean(axis=(1, 2))
    expected = [cost.mean(), *np.quantile(cost, [0.05, 0.95])]
    assert [*rows.loc[("", "difference"), ["estimate", "q05", "q95"]]] == pytest.approx(expected)
    assert found.share_missed == pytest.approx(
        1 - two_drug_cohort.adherence[[*DRUGS]].stack().mean()
    )
    # With 20 readings each and no drift, a patient's level is their mean, less their doses' part.
    done = sum(parts_of_doses(some.mean(), two_drug_cohort, drug)[0] for drug in DRUGS)
    readings = two_drug_cohort.readings["sbp"].to_numpy().reshape(24, -1)
    observed = done + (readings - done[:, ::2]).mean(axis=1, keepdims=True)
    assert rows.loc[("", "as_observed"), "estimate"] == pytest.approx(observed.mean(), abs=0.2)
    unsure = np.hypot(4 / np.sqrt(20), some["sigma_drift[sbp]"].mean())
    for scenario, levels in (("as_observed", observed), ("every_dose", observed - owed.mean(0))):
        for target in (140, 130):
            share = 100 * ndtr((levels - target) / unsure).mean()
            assert rows.loc[(str(target), scenario), "estimate"] == pytest.approx(share, abs=3)


def test_the_layers_are_the_variances_of_their_terms(two_drug_fit, two_drug_cohort):
    rows = layer_rows(two_drug_fit, two_drug_cohort).set_index("layer")
    some = two_drug_fit.draws.iloc[np.arange(200) * len(two_drug_fit.draws) // 200]
    for symbol in ("sigma_delta", "sigma_drift", "sigma_eps"):
        assert rows.loc[symbol, "sd"] == pytest.approx(some[f"{symbol}[sbp]"].mean())
    sds = [
        sum(parts_of_doses(draw, two_drug_cohort, drug)[0] for drug in DRUGS)[:, ::2].std()
        for draw in some.to_dict("records")
    ]
    assert rows.loc["effect", "sd"] == pytest.approx(np.mean(sds))
    assert rows["estimate"].sum() == pytest.approx(100)
    shares = 100 * rows["sd"] ** 2 / (rows["sd"] ** 2).sum()
    assert rows["estimate"].to_numpy() == pytest.approx(shares.to_numpy(), abs=4)
