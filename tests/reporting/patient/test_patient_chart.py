import numpy as np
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
