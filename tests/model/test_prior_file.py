from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from margdlm.errors import InputError
from margdlm.model.distributions import LKJ, HalfNormal, LogNormal, Normal, Uniform
from margdlm.model.prior_file import format_priors, parse_priors
from margdlm.model.priors import Priors

HEAD = 'format = "margdlm-priors"\nversion = 1\n[priors]\n'
VERSION_1 = (Path(__file__).parent / "fixtures" / "priors_v1.toml").read_text()


def test_a_version_1_file_still_opens():
    changes = dict(parse_priors(VERSION_1, "priors.toml").changes)
    ranged = changes.pop("start[dbp]")
    assert stats.norm(ranged.mean, ranged.sd).interval(0.9) == pytest.approx((-4, 8))
    assert changes == {
        "phi[sbp,adherent]": Normal(-0.5, 0.25),
        "half_life": LogNormal(7, 0.5),
        "sigma_nu": HalfNormal(3),
        "rho_eps": LKJ(2),
        "sigma_eps[sbp]": Uniform(1, 25),
    }


def test_a_file_saved_by_notepad_opens():
    saved = "\ufeff" + VERSION_1.replace("\n", "\r\n")
    assert parse_priors(saved, "a") == parse_priors(VERSION_1, "a")


@settings(max_examples=40, derandomize=True, deadline=None, database=None)
@given(
    st.text(st.characters(exclude_categories=["Cs"]), max_size=12),
    st.floats(1e-9, 1e9),
    st.floats(1e-9, 1e9),
)
def test_any_column_name_and_number_comes_back_exactly(column, mean, sd):
    priors = Priors({f"beta[sbp,{column}]": Normal(-mean, sd), "rho": Uniform(-1, 1)})
    assert parse_priors(format_priors(priors), "a") == priors


@pytest.mark.parametrize(
    ("family", "between", "oracle"),
    [
        ("uniform", (2, 11), lambda p: stats.uniform(p.lower, p.upper - p.lower).cdf),
        ("lognormal", (2, 11), lambda p: stats.lognorm(p.log_sd, scale=p.median).cdf),
        ("half_normal", (0, 11), lambda p: stats.halfnorm(scale=p.sd).cdf),
    ],
)
def test_a_range_holds_90_percent(family, between, oracle):
    line = f'sigma_0 = {{ family = "{family}", between = {list(between)} }}'
    cdf = oracle(parse_priors(HEAD + line, "a").changes["sigma_0"])
    assert cdf(between[1]) - cdf(between[0]) == pytest.approx(0.9)


@pytest.mark.parametrize(
    ("line", "says"),
    [
        ('phi = {family="normal", mean=0, sd=-1}', "'phi': sd is -1. Give a number above 0"),
        ('phi = {family="normal", mean=0, sd=nan}', "sd is nan. Give a finite number"),
        ('phi = {family="normal", mean="0", sd=1}', "mean is '0'. Give a number"),
        ('phi = {family="normal", mean=0, variance=25}', "Give a normal prior mean and sd"),
        ('phi = {family="normal", between=[2, -2]}', "Put the smaller first"),
        ('phi = {family="normal", between=3}', "Give two numbers"),
        ('phi = {family="cauchy", scale=1}', "no family 'cauchy'. Choose from normal"),
        ('phi = {family="uniform", lower=0, upper=1}', "cannot be uniform. Make it normal"),
        ("phi = 5", "names no family"),
        ('fi = {family="normal", mean=0, sd=1}', "No prior is called 'fi'"),
        ('sigma_0 = {family="uniform", lower=9, upper=1}', "Put the smaller first"),
        ('sigma_0 = {family="uniform", lower=-1, upper=1}', "Keep it between 0 and inf"),
        ('half_life = {family="lognormal", between=[0, 9]}', "Start it above 0"),
        ('phi[sbp] = {family="normal", mean=0, sd=1}', "line 4.*needs quotes"),
        (
            'rho = {family="uniform", lower=0, upper=1}\n'
            'half_life = {family="uniform", lower=1, upper=9}',
            "Keep one of them",
        ),
    ],
)
def test_a_bad_prior_is_named_with_its_file_and_remedy(line, says):
    with pytest.raises(InputError, match=f"^mine.toml.*{says}"):
        parse_priors(HEAD + line, "mine.toml")


@pytest.mark.parametrize(
    ("text", "says"),
    [
        ("", "not marked as a prior file"),
        (HEAD.replace("= 1", "= 2"), "margdlm-priors version 2.*up to version 1"),
        (HEAD.replace("[priors]", "[prior]"), "'prior' is out of place"),
        ("a = " + "[" * 5000, "not valid TOML"),
        (HEAD + f'phi = {{family="normal", mean=0, sd={"9" * 5000}}}', "not valid TOML"),
    ],
    ids=["empty", "newer", "misspelt table", "nested", "endless number"],
)
def test_another_kind_of_file_is_refused(text, says):
    with pytest.raises(InputError, match=says):
        parse_priors(text, "mine.toml")
