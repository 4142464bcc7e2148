"""What each model, and each option that only some take, is in a line."""

MODEL_WORDS = {
    "layered": "Recommended. Each medication has its own effect and half-life, apart from slow "
    "drift, a trend over the study, and the gap between clinic and home.",
    "personal": "Follows each patient day by day, and allows for lasting differences between "
    "patients and for first visits that read high. With many readings a patient, it can take "
    "the speed of their noise for the drug's.",
    "published": "The paper's model exactly. It can mistake lasting differences between patients, "
    "or high first readings, for an effect of the doses.",
    "average": "No daily effect: the level depends on each patient's share of adherent days.",
    "threshold": "No daily effect: the level depends on whether that share is over a threshold.",
}


OPTION_WORDS = {
    "share_covariate": "the share of days taken as a covariate",
    "own_effects": "patients' own effects",
    "started": "a start on day 1",
    "effect_by": "effects by subgroup",
    "dose_response": "an effect that grows with the amount",
    "response": "a delayed response",
    "log": "the log scale",
}
