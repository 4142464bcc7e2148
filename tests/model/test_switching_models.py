"""What a specification keeps when its model changes."""

from margdlm.model.specification import Specification


def test_what_layered_decides_for_itself_is_not_carried_to_or_from_it():
    for one, other in (("layered", "personal"), ("personal", "layered")):
        chosen = Specification(one, covariates=("age",), own_effects=False, share_covariate=True)
        assert chosen.for_model(other) == Specification(other, covariates=("age",))


def test_a_choice_is_carried_between_the_papers_dynamic_models():
    chosen = Specification("personal", own_effects=True, share_covariate=True)
    moved = chosen.for_model("published")
    assert (moved.own_effects, moved.share_covariate) == (True, True)
