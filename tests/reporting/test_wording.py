from margdlm.reporting.wording import signed, true_minus, with_interval


def test_files_get_an_ascii_minus_and_pages_a_true_one():
    text = with_interval(-1.5, -2.25, -0.75)
    assert text == "-1.50 (-2.25 to -0.75)"
    assert true_minus(text) == "−1.50 (−2.25 to −0.75)"


def test_other_hyphens_stay():
    text = "P-12, 9-16, 1e-05, 2024-03-01, site=-1, half-life, phi/(1-rho)"
    assert true_minus(text) == text


def test_zero_has_no_sign():
    assert [signed(value) for value in (-0.04, 0.04, -1.26, 1.26)] == ["0.0", "0.0", "−1.3", "+1.3"]
