"""Which conclusions the priors drive, by power-scaling (Kallioinen and others, 2024).

The priors, and then the likelihood, are raised to a power a little below and above 1. A quantity's
sensitivity to each is how far its posterior moves per doubling of that power.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import rel_entr

from margdlm.analysis.priors.cards import Card, prior_cards
from margdlm.analysis.priors.final_effects import Effect, final_effects
from margdlm.analysis.table import Table
from margdlm.analysis.wording import with_interval
from margdlm.caching import cached_property
from margdlm.inference.importance import weighted_quantiles
from margdlm.inference.reweighting import Preview, Refusal, Reweighter
from margdlm.model.distributions import LKJ, Distribution, Floats, HalfNormal, LogNormal, Normal

NOTABLE = 0.05
DATA, PRIOR, SHARED = "The data decide", "The prior decides", "Prior and data share it"
CONFLICT, BOUND = "Prior and data conflict", "A prior's bound decides"
UNINFORMED = "The data hold next to nothing"
_POWERS = (0.8, 1.25)
# Prior and data conflict when they lie this many standard errors apart.
_FAR_APART = 2
_HEADS = {
    "quantity": "Quantity",
    "estimate": "Median (90% interval)",
    "finding": "Finding",
    "source": "Prior with most say",
    "prior": "To priors",
    "likelihood": "To data",
}


class _Response(NamedTuple):
    """To a power: the distance moved per doubling, and two slopes against the power's log.

    Attributes:
        pull: That of the median, in sds.
        share: That of the log precision. For normals, it is this side's share of the precision.
    """

    distance: float
    pull: float
    share: float


@dataclass(frozen=True, eq=False)
class Sensitivity:
    """`table` has the final effects first, and then one row for each prior.

    Its columns are `quantity`, `main` (whether it is a final effect), `estimate` (text), `prior`
    and `likelihood` (the two sensitivities), `finding`, and `source` (the prior with most say).
    """

    table: pd.DataFrame

    @cached_property
    def in_words(self) -> Table:
        shown = self.table.assign(
            **{name: self.table[name].map("{:.2f}".format) for name in ("prior", "likelihood")}
        )
        note = (
            "The last two columns say how far each posterior moves when the priors, or the data, "
            f"count for a little more or less (power-scaling). {NOTABLE} or more is notable."
        )
        title = "How much the priors and the data move each estimate"
        return Table(
            "sensitivity", title, self.table, shown[list(_HEADS)].rename(columns=_HEADS), note
        )

    @cached_property
    def parts(self) -> tuple[pd.DataFrame, pd.DataFrame]:
        """The shown rows of the final effects and whatever the priors touch, and then the rest."""
        notable = self.table["main"] | (self.table["finding"] != DATA)
        shown = self.in_words.shown
        return shown[notable], shown[~notable].drop(columns=_HEADS["source"])

    @property
    def headline(self) -> str:
        findings = set(self.table.loc[self.table["main"], "finding"])
        if UNINFORMED in findings:
            return "The data hold next to nothing on the effect."
        if CONFLICT in findings:
            return "The priors pull the effect away from what the data say."
        if findings & {PRIOR, BOUND}:
            lead = "The priors, more than the data, decide the effect."
        elif SHARED in findings:
            lead = "The priors have a say in the effect."
        else:
            lead = "The data, not the priors, decide the effect."
        conflicts = self.table.loc[self.table["finding"] == CONFLICT, "quantity"]
        return f"{lead} {CONFLICT}: {conflicts.iloc[0]}." if len(conflicts) else lead


def to_the_power(prior: Distribution, power: float) -> Distribution:
    """A lognormal is scaled as the normal that it is in logs. No power changes a uniform."""
    match prior:
        case Normal() | HalfNormal():
            return replace(prior, sd=prior.sd / power**0.5)
        case LogNormal():
            return replace(prior, log_sd=prior.log_sd / power**0.5)
        case LKJ():
            return LKJ(max(1 + power * (prior.eta - 1), prior.eta / 2))
    return prior


def power_scale(reweighter: Reweighter) -> Sensitivity | Refusal:
    resolved, verdict = reweighter.fit.resolved_priors, reweighter.fit.verdict
    trials = [
        *(reweighter.under({k: to_the_power(p, a) for k, p in resolved.items()}) for a in _POWERS),
        *(reweighter.under(resolved, likelihood_power=a) for a in _POWERS),
    ]
    scaled = [trial for trial in trials if isinstance(trial, Preview)]
    if len(scaled) < len(trials):
        return next(trial for trial in trials if isinstance(trial, Refusal))
    base, cards = reweighter.unchanged, prior_cards(reweighter.request.design, resolved)
    log_priors = {card.label: _log_prior(card, base) for card in cards}
    quantities: list[Effect | Card] = [*final_effects(reweighter.fit.layout), *cards]
    bounded = {card.column for card in cards if _held_by_a_bound(card, base)}
    rows = []
    for quantity in quantities:
        values = quantity.values(base.draws)
        low, middle, high = np.quantile(values, [0.05, 0.5, 0.95])
        prior, data = _response(quantity, base, scaled[:2]), _response(quantity, base, scaled[2:])
        finding = _finding(prior, data)
        label, rests_on = quantity.label, quantity.column
        if isinstance(quantity, Effect):
            label += f": {quantity.contrast}"
            rests_on = f"rho[{quantity.coefficient.outcome}]"
            if finding == DATA and quantity.daily_input in verdict.uninformed:
                finding = UNINFORMED
        if finding in (DATA, SHARED) and rests_on in bounded:
            finding = BOUND
        rows.append(
            {
                "quantity": label,
                "main": isinstance(quantity, Effect),
                "estimate": f"{with_interval(middle, low, high)} {quantity.unit}".strip(),
                "prior": prior.distance,
                "likelihood": data.distance,
                "finding": finding,
                "source": _most_say(values, log_priors)
                if finding in (PRIOR, SHARED, CONFLICT)
                else "",
            }
        )
    return Sensitivity(pd.DataFrame(rows))


def _finding(prior: _Response, data: _Response) -> str:
    # A prior that agrees with the data moves little, even when it counts for half as much.
    if prior.distance < min(NOTABLE, max(data.distance, NOTABLE) / 2):
        return DATA
    # For normals, either side's pull is the gap between them times sqrt(share (1 - share)).
    share = np.clip(prior.share, 0.05, 0.95)
    gap = min(abs(prior.pull), abs(data.pull)) / np.sqrt(share * (1 - share))
    if prior.pull * data.pull < 0 and gap > _FAR_APART:
        return CONFLICT
    return PRIOR if data.distance < prior.distance / 2 else SHARED


def _held_by_a_bound(card: Card, base: Preview) -> bool:
    """Power-scaling is blind to a uniform prior, so its hold on the posterior is looked for."""
    values = card.values(base.draws)
    natural = 0 if card.unit else None  # No sd or half-life could be less.
    bounds = [bound for bound in card.prior.support if bound != natural]
    return any(np.mean(np.abs(values - bound) < values.std() / 4) > 0.06 for bound in bounds)


def _response(quantity: Effect | Card, base: Preview, pair: list[Preview]) -> _Response:
    values = quantity.values(base.draws)
    low, high = np.quantile(values, [0.0002, 0.9998])
    grid = np.linspace(low, high, 200)
    before = _cdf(values, base.weights, grid)
    distances, quantiles = [], []
    for preview in pair:
        moved = quantity.values(preview.draws)
        after = _cdf(moved, preview.weights, grid)
        distances.append(max(_distance(before, after), _distance(1 - before, 1 - after)))
        quantiles.append(weighted_quantiles(moved, preview.weights, [0.16, 0.5, 0.84]))
    lower, medians, upper = np.transpose(quantiles)
    sds, step = (upper - lower) / 2, np.log(_POWERS[1] / _POWERS[0])
    return _Response(
        distance=sum(distances) * np.log(2) / step,
        pull=(medians[1] - medians[0]) / sds.mean() / step,
        share=2 * np.log(sds[0] / sds[1]) / step,
    )


def _cdf(values: Floats, weights: Floats, grid: Floats) -> Floats:
    mass = np.bincount(np.searchsorted(grid, values), weights, len(grid) + 1)
    return np.clip(np.cumsum(mass)[:-1], 0, 1)


def _distance(p: Floats, q: Floats) -> float:
    """The cumulative Jensen-Shannon distance. ArviZ's cannot compare draws that have moved."""
    middle = (p + q) / 2
    divergence = (rel_entr(p, middle) + rel_entr(q, middle)).sum() / np.log(2)
    return float(np.sqrt(max(divergence, 0) / (p + q).sum()))


def _log_prior(card: Card, base: Preview) -> Floats:
    values = card.values(base.draws)
    density = card.marginal.log_density(values)
    return density + np.log(values) if isinstance(card.prior, LogNormal) else density


def _most_say(values: Floats, log_priors: Mapping[str, Floats]) -> str:
    """The prior which, scaled alone, would move this quantity's quantiles fastest."""
    cuts = np.array([0.1, 0.5, 0.9])
    below = (values[:, None] <= np.quantile(values, cuts)) - cuts
    pulls = {label: np.abs((p - p.mean()) @ below).sum() for label, p in log_priors.items()}
    return max(pulls, key=lambda label: pulls[label])
