"""What each model is, in a line."""

MODEL_WORDS = {
    "personal": "Follows each patient day by day, and allows for lasting differences between "
    "patients and for first visits that read high.",
    "published": "The paper's model exactly. It can mistake lasting differences between patients, "
    "or high first readings, for an effect of the doses.",
    "average": "No daily effect: the level depends on each patient's share of adherent days.",
    "threshold": "No daily effect: the level depends on whether that share is over a threshold.",
}
