import numpy as np
import pytest
from clinic_cases import TARGET, what_if, with_draws
from scipy import stats

from margdlm.analysis.patient.daily import daily_table
from margdlm.reporting.charts.patient.figure import View, patient_sketch, plan_figure


def test_the_chart_draws_the_table(odd_patients):
    patient = odd_patients.patient("stopped")
    table, chart = daily_table(patient, "1110"), plan_figure(patient, "1110")
    systolic = table[table["outcome"] == "sbp"]
    mean = next(chart.select_traces({"name": "Mean", "yaxis": "y"}))
    np.testing.assert_allclose(mean.y, systolic["mean"][:42])
    assert (mean.x.astype("datetime64[ms]") == systolic["date"][:42]).all()
    missed = next(chart.select_traces({"name": "missed"})).x.astype("datetime64[ms]")
    assert (missed == systolic["date"].iloc[[*range(30, 42), 45]]).all()


def test_the_range_of_a_single_reading_adds_the_readings_error(odd_patients):
    patient = with_draws(odd_patients, **{"sigma_eps[sbp]": 9.0}).patient("stopped")
    found = what_if(patient)
    sketch = patient_sketch(patient, found.futures, TARGET, View(single_readings=True))
    bands = [t["y"] for t in sketch["data"] if "single" in t.get("name", "") and t["yaxis"] == "y1"]
    for band, means in zip(bands, (patient.trajectory.past, found.every_dose.path), strict=True):
        high, low = np.split(band, 2)
        spread = np.sqrt(means.variances[:, 0] + 81)
        for end, chance in ((low[::-1], 0.05), (high, 0.95)):
            below = stats.norm.cdf(end[:, None], means.means[:, 0], spread).mean(axis=1)
            np.testing.assert_allclose(below, chance, atol=0.003)


def test_each_panels_band_hover_and_other_past_are_its_own_outcomes(odd_patients):
    patient = odd_patients.patient("stopped")
    sketch = patient_sketch(patient, what_if(patient).futures, TARGET, View(looking_back=True))
    for axis, outcome in (("y1", "sbp"), ("y2", "dbp")):
        rows = daily_table(patient).query(f"outcome == '{outcome}'")
        drawn = [trace for trace in sketch["data"] if trace["yaxis"] == axis]
        wide, narrow = (t["y"] for t in drawn if "range" in t.get("name", ""))
        np.testing.assert_allclose(wide, [*rows["q95"], *rows["q05"][::-1]])
        np.testing.assert_allclose(narrow, [*rows["q75"], *rows["q25"][::-1]])
        mean, low, high = rows.iloc[10][["mean", "q05", "q95"]]
        assert drawn[-1]["text"][10].endswith(f"mean {mean:.0f} ({low:.0f}–{high:.0f})")
        # The last twelve days were missed.
        rho, phi = (patient.fit.draws[n] for n in (f"rho[{outcome}]", f"phi[{outcome},adherent]"))
        had_all = next(t["y"] for t in drawn if t.get("name") == "With no dose missed")
        fall = np.mean(2 * phi * (1 - rho**12) / (1 - rho))
        assert had_all[-1] - rows["mean"].iloc[-1] == pytest.approx(fall, abs=0.2)
