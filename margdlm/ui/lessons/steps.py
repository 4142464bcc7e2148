"""The steps in order, and the equations of each."""

from collections.abc import Callable
from typing import NamedTuple

import streamlit as st

from margdlm.ui.lessons import questions
from margdlm.ui.lessons.first_visits import be_fooled
from margdlm.ui.lessons.layout import KEEP, LessonLayout
from margdlm.ui.lessons.one_patient import hidden_truth, integrated_out, simulated_month
from margdlm.ui.lessons.patterns import same_average
from margdlm.ui.lessons.planning import plan_a_study
from margdlm.ui.lessons.two_speeds import drug_or_drift


class Lesson(NamedTuple):
    """`equations` is Markdown."""

    show: Callable[[LessonLayout], None]
    equations: str
    question: questions.Question


_MODEL = r"""
A reading is the day's true mean, plus noise of its own:

$y_t = x^\top\beta + \alpha_t + \varepsilon_t, \quad \varepsilon_t \sim N(0, \sigma_\varepsilon^2)$

The state keeps a share $\rho$ of yesterday's, and adds today's dose and today's noise:

$\alpha_t = \rho\,\alpha_{t-1} + \phi\,c_t + \nu_t, \quad \nu_t \sim N(0, \sigma_\nu^2)$

$c_t$ is $+1$ for a dose taken and $-1$ for one missed, so taking rather than missing is worth
$2\phi$. Day 1's dose has no effect. $\rho = 0.5^{1/\text{half-life}}$, and every dose for ever
gives $\phi / (1 - \rho)$. Here $x^\top\beta = 130$, and $\alpha_1 \sim N(0, \sigma_\nu^2)$.
"""
_ENVELOPE = r"""
The patient has a lasting level of their own, ${\delta \sim N(0, 5^2)}$. The true means
$m_t = x^\top\beta + \delta + \alpha_t$ are jointly normal, with mean $\mu$ and covariance $K$.
Given readings $y$ on the days $T$:

$G = K_{\cdot T}\,(K_{TT} + \sigma_\varepsilon^2 I)^{-1}$

$E[m \mid y] = \mu + G\,(y - \mu_T)$

$\mathrm{Cov}[m \mid y] = K - G\,K_{T\cdot}$

The width depends on when the readings were taken, and not on what they were. Here the parameters
are known. The Patient page also averages over their posterior.
"""
_PATTERNS = r"""
The dynamic model counts recent days for more. Its $x^\top\beta = 130$ is the level at half
adherence:

$E[y_t] = x^\top\beta + \rho^{t-1}\alpha_1 + \phi \sum_{s=2}^{t} \rho^{t-s} c_s$

The static models see only the share $\bar c$ of days with a dose, from 0 to 1. Their intercept
$b$ is the level with no doses:

*average*: $E[y_t] = b + \gamma\,\bar c$

*threshold*: $E[y_t] = b + \gamma\,[\bar c > 0.8]$

The dotted line is the *average* model at its best, and both patients start on it:

$\gamma = 2\phi / (1 - \rho) = -7.74$

$b = x^\top\beta - \gamma / 2 = 133.87$
"""
_MARGINAL = r"""
The states are sums of normals, so they are jointly normal:

$E_t = \phi \sum_{s=2}^{t} \rho^{t-s} c_s$

$V_t = \rho^{2(t-1)}\sigma_0^2 + \sigma_\nu^2 \sum_{s=2}^{t} \rho^{2(t-s)}$

$\Sigma_{st} = \rho^{|t-s|}\,V_{\min(s,t)}$

To integrate out a day with no reading is to drop its row and column:

$y \sim N\left(x^\top\beta + E_T,\; \Sigma_{TT} + \sigma_\varepsilon^2 I\right)$

$\beta$ and $\phi$ are integrated out as well, and drawn exactly afterwards. margdlm reaches the
same likelihood by filtering from reading to reading, at a cost in step with their number.
The counts above the picture are for the *published* model of systolic and diastolic BP.
"""
_PLANNING = r"""
Each study is drawn from the *personal* model, and fitted with its default priors:

$p(\theta \mid y) \propto p(\theta) \prod_i p(y_i \mid \theta)$

The effect of always rather than never is ${2\phi / (1 - \rho)}$. A study detects it when its 90%
interval is wholly below 0, so with no true effect about one study in twenty raises a false alarm.

The chance of detection is the share of repeats that detect, with an exact binomial 90% interval.
More repeats narrow it.

A posterior's 90% is exact on average over truths drawn from the prior. At one fixed truth, as here,
it is only approximate.
"""
_FIRST_VISITS = r"""
*published* fixes the first day's mean state at 0, and *personal* learns it as $s$:

$E[y_t] = x^\top\beta + s\,\rho^{t-1} + \phi \sum_{u=2}^{t} \rho^{t-u} c_u$

For a patient who takes every dose, the sum is ${(1 - \rho^{t-1}) / (1 - \rho)}$. A fading first
visit and a working drug then have the same shape, and only missed doses tell them apart.

The averages are generalised least squares with the true $\rho$ and variances. A full fit must learn
those too, and so differs a little. Any one study also has its luck: even
under the right model, one interval in ten misses the truth.
"""
_TWO_SPEEDS = r"""
A reading is a lasting level, the share $h$ of the drug that is on board, a drift $d$, and noise:

$y_t = \mu + \delta + \gamma\,h_t + d_t + \varepsilon_t$

$h_t = k\,h_{t-1} + (1 - k)\,\mathrm{dose}_t$

$d_t = s\,d_{t-1} + \nu_t$

$k$ and $s$ are each $0.5^{1/\text{half-life}}$. The *personal* model sets $k = s = \rho$.

Every reading speaks of $s$, and only those near a missed dose speak of $k$, so $\rho$ follows the
drift. Most gaps last only $n$ days, and raise BP by:

$-\gamma\,(1 - k^n)$

If $k$ is too slow, only too large a $\gamma$ gets near that.

The averages are where each model's expected likelihood peaks, with no priors.
"""

STEPS = {
    "1. One patient": Lesson(simulated_month, _MODEL, questions.HALF_LIFE),
    "2. Hide the truth": Lesson(hidden_truth, _ENVELOPE, questions.READINGS),
    "3. Same average": Lesson(same_average, _PATTERNS, questions.BREAK),
    "4. Why it is fast": Lesson(integrated_out, _MARGINAL, questions.MATRIX),
    "5. Plan a study": Lesson(plan_a_study, _PLANNING, questions.FALSE_ALARMS),
    "6. Be fooled": Lesson(be_fooled, _FIRST_VISITS, questions.FIRST_VISITS),
    "7. Drug or drift?": Lesson(drug_or_drift, _TWO_SPEEDS, questions.SLOW_DRIFT),
}


def choose_step() -> Lesson:
    title = st.segmented_control(
        "Step",
        list(STEPS),
        default=next(iter(STEPS)),
        required=True,
        key="lesson.step",
        persist_state=KEEP,
        label_visibility="collapsed",
    )
    return STEPS[title]


def offer_equations(step: Lesson) -> str | None:
    """The step's equations, while they are switched on."""
    wanted = st.toggle("Equations", key="lesson.equations", persist_state=KEEP)
    return step.equations if wanted else None
