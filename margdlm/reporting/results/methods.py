"""A methods paragraph that says what this fit did."""

from margdlm import __version__
from margdlm.analysis.comparison.held_out import FOLDS
from margdlm.analysis.comparison.models import Comparison
from margdlm.fits.fit import Fit
from margdlm.model.components.baseline import PatientLevel
from margdlm.model.components.measurement import RunsOfDoses
from margdlm.model.imputation import IMPUTATIONS
from margdlm.model.layout import Layout

_FORMS = {"group": " (in quantile groups)", "spline": " (as a spline)"}


def methods_paragraph(comparison: Comparison) -> str:
    fit = comparison.fits[0]
    chosen, counts = fit.specification, fit.counts
    forms = {term.source: _FORMS[term.kind] for term in fit.coding.terms if term.kind in _FORMS}
    covariates = [name + forms.get(name, "") for name in fit.coding.covariates]
    covariates += ["the patient's share of adherent days"] * any(
        t.kind == "share" for t in fit.coding.terms
    )
    terms = [component.phrase for component in fit.layout.components if component.phrase]
    sentences = [
        f"We analysed {counts.readings:,} {'simulated ' * fit.simulated}readings of "
        f"{' and '.join(fit.layout.outcomes)} from {counts.patients_with_readings:,} patients with "
        f"{_kind_of_model(fit.layout)}.",
        f"A reading was the sum of {'; '.join(terms[:-1])}; and {terms[-1]}.",
        *(component.method for component in fit.layout.components),
        "Measurement errors were correlated across outcomes." * (len(fit.layout.outcomes) > 1),
        f"The analysis kept to the data that met these conditions: {'; '.join(chosen.where)}."
        * bool(chosen.where),
        f"The daily inputs were: {', '.join(fit.layout.inputs)}.",
        f"The covariates were: {', '.join(covariates) or 'none'}.",
        f"Readings up to {chosen.reading_window} days outside the monitored period were kept.",
        _unknown_days(fit),
        "Priors were as tabulated. States and regression coefficients were integrated out, the "
        f"remaining parameters were sampled by {fit.draws['chain'].nunique()} separately seeded "
        f"ensembles of {fit.walkers} walkers (emcee), and the coefficients were drawn exactly, "
        f"giving {len(fit.draws):,} draws.",
        fit.verdict.headline,
        "Intervals are central 90% posterior intervals.",
        f"Models were compared by {FOLDS}-fold cross-validation over patients, each reading being "
        "forecast from that patient's earlier readings and their doses up to its day."
        * (comparison.scores is not None),
        f"We used margdlm {__version__} with seed {fit.seed}.",
    ]
    return " ".join(filter(None, sentences))


def _kind_of_model(layout: Layout) -> str:
    if not layout.dynamic:
        return "a Bayesian linear mixed model"
    paper = "the Bayesian dynamic linear model of Campos, Glickman and Hunter"
    return f"an extension of {paper}" if layout.has(PatientLevel) else paper


def _unknown_days(fit: Fit) -> str:
    if not fit.counts.unknown_days:
        return ""
    law = "two-state Markov chain" if fit.layout.has(RunsOfDoses) else "Beta-Bernoulli model"
    return (
        f"Doses were unknown on {fit.counts.unknown_days:,} of {fit.counts.days:,} days; those "
        f"were imputed {IMPUTATIONS} times from each patient's own {law}, and the draws pooled."
    )
