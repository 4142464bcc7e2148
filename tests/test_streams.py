import numpy as np

from margdlm.bundle import ROOT
from margdlm.fits.request import FitRequest
from margdlm.streams import Purpose, stream


def test_no_two_purposes_or_parts_share_a_stream():
    parts = [(), (0,), (0, 0), (1,)]
    firsts = [stream(seed, p, *each).random() for seed in (0, 1) for p in Purpose for each in parts]
    assert len(set(firsts)) == len(firsts)


def test_a_fit_does_not_impute_from_its_cohorts_simulation(sample_cohort):
    request = FitRequest(sample_cohort, seed=5)
    as_simulated = request.design.records(np.random.default_rng(5)).imputations["adherent"]
    assert (request.records.imputations["adherent"] != as_simulated).any()


def test_streams_are_derived_in_one_place():
    sources = (path for path in (ROOT / "margdlm").rglob("*.py") if path.name != "streams.py")
    seeded = [
        p.name
        for p in sources
        if any(w in p.read_text("utf-8") for w in ("default_rng(", "SeedSequence("))
    ]
    assert not seeded
