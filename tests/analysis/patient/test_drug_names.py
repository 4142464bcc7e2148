import pytest

from margdlm.analysis.patient.drug_names import is_for_bp


@pytest.mark.parametrize(
    ("names", "expected"),
    [
        ("lisinopril losartan amlodipino carvedilol chlorthalidone indapamide doxazosin", True),
        ("aspirin_and_ramipril amlodipine_atorvastatin hydrochlorothiazide spironolactone", True),
        ("atorvastatin metformin vitamin_d omeprazole levothyroxine", False),
        ("norvasc prilosec prilocaine the_white_one", None),
    ],
)
def test_what_a_name_says(names, expected):
    assert {is_for_bp(name) for name in names.split()} == {expected}
