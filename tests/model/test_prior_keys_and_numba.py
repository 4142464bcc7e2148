"""A prior may name a kind that has no member, and a private part of numba is used in one place."""

from pkgutil import resolve_name

import pytest

from margdlm.bundle import ROOT
from margdlm.model.design import prepare
from margdlm.model.distributions import Normal
from margdlm.model.priors import Priors, resolve_priors
from margdlm.model.specification import MODELS, Specification


@pytest.mark.parametrize("model", MODELS)
def test_a_prior_on_an_outcomes_covariates_needs_no_covariate(model, sample_cohort):
    design = prepare(sample_cohort, Specification(model, covariates=(), share_covariate=False))
    priors = Priors({"beta[sbp]": Normal(0, 1)})
    assert resolve_priors(priors, design.layout, design.scales)["beta[sbp,intercept]"].sd == 20


@pytest.mark.parametrize(
    "name",
    [
        "numba.core.cgutils.unpack_tuple",
        "numba.core.cgutils.get_or_insert_function",
        "numba.core.imputils.impl_ret_borrowed",
        "numba.core.cpu.CPUTargetOptions._nrt",
        "numba.np.arrayobj.populate_array",
    ],
)
def test_the_private_parts_of_numba_are_where_we_expect_them(name):
    try:
        assert resolve_name(name) is not None
    except (ImportError, AttributeError):
        pytest.fail(f"numba has moved {name}. Mend model/compiled/lanes.py, or bound its version.")


def test_one_module_alone_imports_numba():
    users = [
        p.name for p in (ROOT / "margdlm").rglob("*.py") if "from numba" in p.read_text("utf-8")
    ]
    assert users == ["lanes.py"]
