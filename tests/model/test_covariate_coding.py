"""Baseline covariates to the matrix x."""

import numpy as np
import pytest
from scipy.interpolate import CubicSpline
from small_cohorts import cohort_of

from margdlm.errors import InputError
from margdlm.model.design import prepare, timeline_of
from margdlm.model.specification import Specification

AGES = np.array([41.0, 48, 52, 55, 59, 62, 66, 70, 75, 83, 57, 64])


def cohort_with(**covariates):
    count = len(next(iter(covariates.values())))
    return cohort_of({f"P{n:03}": "1" for n in range(count)}, covariates=covariates)


def coded(covariates, /, **choices):
    design = prepare(cohort_with(**covariates), Specification(**choices))
    return design, dict(zip(design.coding.names, design.x.T.tolist(), strict=True))


def recoded(design, **covariates):
    cohort = cohort_with(**covariates)
    return design.coding.matrix(cohort.patients, timeline_of(cohort, design.specification))


def said(design, kind):
    return " ".join(finding.message for finding in design.findings if finding.kind == kind)


def test_yes_no_enters_as_it_is_and_a_number_is_centred():
    design, x = coded({"obese": [0.0, 1, 1, 0], "age": [40.0, 50, 60, 90]})
    assert x == {"intercept": [1] * 4, "obese": [0, 1, 1, 0], "age": [-20, -10, 0, 30]}
    sd = np.std([40, 50, 60, 90], ddof=1)
    assert [term.scale for term in design.coding.terms] == pytest.approx([1, sd])


@pytest.mark.parametrize(
    ("values", "term", "expected"),
    [
        ([40.0, 50, np.nan, 90, 60], "v", [-20, -10, 0, 30, 0]),
        ([1.0, 0, np.nan, 0, 0], "v", [1, 0, 0.25, 0, 0]),
        (["b", "a", None, "a", "a"], "v=b", [1, 0, 0.25, 0, 0]),
    ],
)
def test_a_missing_value_keeps_its_patient_at_the_mean_and_is_marked(values, term, expected):
    design, x = coded({"v": values})
    assert x == {"intercept": [1] * 5, term: expected, "v missing": [0, 0, 1, 0, 0]}
    assert ("P002",) in [finding.patients for finding in design.findings]


@pytest.mark.parametrize(
    "values",
    [np.full(12, 3.0), np.full(12, np.nan), ["x"] * 12, 2024 - AGES, AGES / 7 + 1e6],
    ids=["constant", "empty", "constant text", "year of birth", "far from zero"],
)
def test_a_constant_or_collinear_covariate_is_left_out_and_said_to_be(values):
    design, x = coded({"age": AGES, "extra": values})
    assert list(x) == ["intercept", "age"]
    assert "extra" in said(design, "left out")


def test_more_covariates_than_patients_still_give_full_rank():
    rng = np.random.default_rng(0)
    design, _ = coded({f"v{n}": rng.normal(size=5) for n in range(9)})
    assert design.x.shape == (5, 5)
    assert np.linalg.matrix_rank(design.x) == 5


def test_text_is_measured_against_its_commonest_level_and_rare_levels_are_pooled():
    sites = ["north"] * 5 + ["south"] * 7 + ["east", "west", "west"]
    design, x = coded({"site": sites})
    assert list(x) == ["intercept", "site=north", "site=(rare levels)"]
    assert x["site=(rare levels)"] == [0] * 12 + [1] * 3
    assert "south" in said(design, "assumed")
    assert "site=south" in coded({"site": sites}, references={"site": "north"})[1]


def test_quartile_groups_each_hold_a_quarter():
    design, x = coded({"age": np.arange(1.0, 14)}, forms={"age": "quartiles"})
    assert list(x) == ["intercept", "4<age<=7", "7<age<=10", "age>10"]
    assert (design.x[:, 1:] @ [1, 2, 3]).tolist() == [0] * 4 + [1] * 3 + [2] * 3 + [3] * 3


def test_spline_terms_span_scipys_natural_splines_and_run_straight_beyond_them():
    design, _ = coded({"age": AGES}, forms={"age": "spline"})
    knots = np.quantile(AGES, [0.05, 0.35, 0.65, 0.95])
    ages = np.linspace(20, 110, 40)
    inside = ages.clip(knots[0], knots[-1])
    x = recoded(design, age=ages)

    def misfit(ends):
        spline = CubicSpline(knots, [3, -1, 4, 0], bc_type=ends)
        curve = spline(inside) + spline(inside, 1) * (ages - inside)
        return np.abs(x @ np.linalg.lstsq(x, curve)[0] - curve).max()

    assert x.shape[1] == 4
    assert misfit("natural") < 1e-9
    assert misfit("not-a-knot") > 0.1


@pytest.mark.parametrize(
    ("values", "choices", "words"),
    [
        ([0.0, 1, 1, 0], {"forms": {"v": "spline"}}, "too few values for spline"),
        (["a", "a", "b", "b"], {"forms": {"v": "quartiles"}}, "cannot enter as quartiles"),
        ([1.0, 2, 3, 3], {"references": {"v": "2"}}, "its reference level 2 is not used"),
    ],
    ids=["form of yes/no", "form of text", "reference of a number"],
)
def test_a_choice_that_does_not_suit_its_covariate_is_said_to_be_unused(values, choices, words):
    design, x = coded({"v": values}, **choices)
    plain, plain_x = coded({"v": values})
    assert x == plain_x
    assert words in said(design, "assumed")
    assert words not in said(plain, "assumed")


def test_a_new_patient_is_coded_by_the_fitted_cohorts_rules():
    design, _ = coded({"age": [40.0, 50, 60, 90], "sex": ["f", "f", "f", "m"]})
    x = recoded(design, age=[70.0, np.nan], sex=["m", None])
    assert x.tolist() == [[1, 10, 1], [1, 0, 0.25]]


def test_levels_that_look_like_numbers_in_a_later_file_still_match():
    design, _ = coded({"site": ["a", "a", "a", "20240117", "20240117"]})
    assert recoded(design, site=[20240117.0]).tolist() == [[1, 1]]


@pytest.mark.parametrize(
    ("covariates", "words"),
    [
        ({"obese": [1.0], "sex": ["x"]}, "'x'.*never saw"),
        ({"obese": [2.0], "sex": ["f"]}, "yes or no"),
        ({"sex": ["f"]}, "obese, which this cohort lacks"),
    ],
)
def test_a_new_patient_who_cannot_be_coded_is_refused(covariates, words):
    design, _ = coded({"obese": [0.0, 1, 1, 0], "sex": ["f", "f", "f", "m"]})
    with pytest.raises(InputError, match=words):
        recoded(design, **covariates)


@pytest.mark.parametrize(
    ("covariates", "choices", "words"),
    [
        ({"ward": list("abcdefghijk")}, {}, "11 different values"),
        ({"sex": ["f", "m"]}, {"references": {"sex": "x"}}, "no level 'x'"),
        ({"age": AGES}, {"covariates": ("weight",)}, "no covariate 'weight'"),
        ({"intercept": AGES}, {}, "Rename"),
    ],
)
def test_choices_that_cannot_be_coded_are_refused(covariates, choices, words):
    with pytest.raises(InputError, match=words):
        coded(covariates, **choices)


def test_share_of_days_and_having_a_medication_become_covariates():
    cohort = cohort_of({"A": "1111", "B": "10?-", "C": "??", "D": "00"}, column="adherent_a")
    cohort.adherence["adherent_b"] = 1.0
    cohort.adherence.loc[cohort.adherence["patient_id"] == "C", "prescribed_a"] = 0.0
    choices = Specification(inputs=("adherent_a", "adherent_b"), share_covariate=True)
    design = prepare(cohort, choices)
    assert design.coding.names == ("intercept", "has_a", "share_adherent_a")
    assert design.x[:, 1:].T.tolist() == [[1, 1, 0, 1], [0.5, 0, 0, -0.5]]
