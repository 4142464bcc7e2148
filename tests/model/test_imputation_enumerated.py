"""Imputed doses against the probability of every possible filling, found by enumeration."""

from itertools import pairwise, product

import numpy as np
import pytest
from scipy import special, stats
from small_cohorts import cohort_of, lay_out

from margdlm.model.imputation import impute
from margdlm.model.layout import Layout
from margdlm.model.packing import courses_of
from margdlm.model.records import Records
from margdlm.model.specification import Specification

RECORDS = {
    "between taken days": "1101111???1100",
    "between a taken and a missed day": "11111????00000",
    "in a patient who alternates": "1010101???0101",
    "at both ends": "??11100110??",
    "beside a pause": "1110--??0011?-",
    "two runs": "110??0011?1?0",
    "after stopping": "1111110000000000???",
}


def layout_of(model):
    return Layout.of(Specification(model, ("sbp",), ("adherent",)))


def fillings(marks):
    template = marks.replace("?", "{}")
    return [template.format(*doses) for doses in product("01", repeat=marks.count("?"))]


def beta_bernoulli(marks):
    chances = [special.beta(f.count("1") + 1, f.count("0") + 1) for f in fillings(marks)]
    return np.array(chances) / sum(chances)


def markov_chain(marks):
    """Each filling's chance given the known days, averaged over the transitions' posterior."""
    nodes, weights = special.roots_sh_legendre(40)
    resume, keep = np.meshgrid(nodes, nodes)
    step = {"00": 1 - resume, "01": resume, "10": 1 - keep, "11": keep}
    usual = resume / (resume + 1 - keep)
    # A record, and each stretch after a pause, opens at the chain's long-run share.
    opening = {"-0": 1 - usual, "-1": usual}

    def chance(days, factors):
        return np.prod([factors.get(a + b, np.ones_like(keep)) for a, b in pairwise(days)], axis=0)

    posterior = np.outer(weights, weights) * chance(marks, step)
    paths = np.array([chance("-" + filled, step | opening) for filled in fillings(marks)])
    return (paths / paths.sum(axis=0) * posterior).sum(axis=(1, 2)) / posterior.sum()


def p_value(marks, model, law):
    # The neighbours' days must not leak into this patient's chain.
    timeline = lay_out(cohort_of({"A": "000?", "B": marks, "C": "?111"}))
    taken = (
        impute(timeline, layout_of(model), np.random.default_rng(1), 40_000)["adherent"][1:-1] > 0
    )
    expected = law(marks) * taken.shape[1]
    seen = np.bincount(2 ** np.arange(len(taken))[::-1] @ taken, minlength=len(expected))
    return stats.chisquare(seen, expected).pvalue


@pytest.mark.parametrize("marks", RECORDS.values(), ids=RECORDS)
@pytest.mark.parametrize(
    ("model", "law", "other_law"),
    [("published", beta_bernoulli, markov_chain), ("personal", markov_chain, beta_bernoulli)],
)
def test_fillings_follow_the_models_law_and_not_the_other(model, law, other_law, marks):
    assert p_value(marks, model, law) > 1e-3
    assert p_value(marks, model, other_law) < 1e-9


def test_only_the_papers_rule_invents_doses_for_a_patient_who_stopped():
    timeline = lay_out(cohort_of({"A": "1" * 40 + "0" * 20 + "???" + "0" * 20}))
    rng = np.random.default_rng(2)
    assert (impute(timeline, layout_of("personal"), rng, 2000)["adherent"] > 0).mean() < 0.02
    assert (impute(timeline, layout_of("published"), rng, 2000)["adherent"] > 0).mean() > 0.45


@pytest.mark.parametrize("model", ["personal", "published"])
def test_known_days_and_pauses_are_never_imputed(model):
    timeline = lay_out(cohort_of({"A": "10?-", "B": "?1"}))
    layout = layout_of(model)
    imputations = impute(timeline, layout, np.random.default_rng(3), 200)
    course = courses_of(layout, Records(timeline, np.ones((len(timeline), 1)), imputations))[0]
    inputs = np.tile(course.value, (200, 1))
    inputs[:, np.isnan(course.value)] = course.imputed.T
    assert [set(day) for day in inputs.T] == [{1}, {-1}, {-1, 1}, {-1}, {-1, 1}, {1}]
