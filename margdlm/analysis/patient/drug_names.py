"""Whether a medication's name marks it as a drug for BP, which the evidence is about."""

import re

# Stems of generic names, less the endings that differ by language.
_FOR_BP = re.compile(
    r"prile?(?![a-z])|sartan|dipin|olol|[ai]lol|thia?zid|tiazid|th?alidon|pamid|lacton|renon|amilorid"
    r"|semid|zosin|diltiazem|verapamil|clonidin|moxonidin|methyldopa|dralazin|aliskiren|hctz",
    re.IGNORECASE,
)
_FOR_OTHER_ENDS = re.compile(
    r"statin|ezetimib|metformin|gliptin|insulin|aspirin|clopidogrel|warfarin|xaban|prazol|thyroxin"
    r"|vitamin|folic|paracetamol|acetaminophen|profen|allopurinol|sertralin|alopram|oxetin|cillin",
    re.IGNORECASE,
)


def is_for_bp(name: str) -> bool | None:
    """None where the name does not tell, as a brand's seldom does."""
    if _FOR_BP.search(name):
        return True
    return False if _FOR_OTHER_ENDS.search(name) else None
