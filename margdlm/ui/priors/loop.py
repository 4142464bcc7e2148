"""The loop of move, preview and refit: where the settings stand against the current fit."""

from dataclasses import dataclass

import streamlit as st

from margdlm.data.cohort import Cohort
from margdlm.errors import InputError
from margdlm.fits.fit import Fit
from margdlm.fits.reweighting import Preview, Refusal, Reweighter
from margdlm.model.design import Design
from margdlm.model.distributions import Distribution
from margdlm.model.presets import PRESETS, preset
from margdlm.model.priors import resolve_priors
from margdlm.reporting.priors.sensitivity import SensitivityReport, sensitivity_report
from margdlm.ui.components.fit_panel import FIT_JOB, start_fit
from margdlm.ui.components.next_fit import next_design
from margdlm.ui.visitor import jobs, state
from margdlm.ui.visitor.workspace import NamedFit


@dataclass
class PriorsPageState:
    """What the page keeps between runs, for one cohort.

    Attributes:
        started: The settings of the last refit, so that one that was cancelled stays so.
        why: The key of the last fit that the page started by itself, and its reason.
        before: The key of the fit that the last refit replaced.
        column: Which parameter's card is on show.
    """

    started: object = None
    why: tuple[str, str] = ("", "")
    before: str = ""
    column: str = ""


@dataclass(frozen=True, eq=False)
class SettingsAndFit:
    """The settings for the next fit, set against the current one.

    Attributes:
        design, resolved: Of the settings for the next fit.
        reweighter: Of the current fit, unless that is of other data.
        same_model: Whether the next fit would differ from it in priors, seed and ESS at most.
        trial: The posterior under the changed priors, if they are all that has changed.
    """

    design: Design
    resolved: dict[str, Distribution]
    fit: Fit | None = None
    reweighter: Reweighter | None = None
    same_model: bool = False
    trial: Preview | Refusal | None = None

    @property
    def preview(self) -> Preview | None:
        return self.trial if isinstance(self.trial, Preview) else None

    @property
    def fitted(self) -> bool:
        """Whether the current fit is the one that the settings ask for."""
        fit, workspace = self.fit, state.workspace()
        unchanged = self.same_model and self.trial is None
        return bool(fit and unchanged and (fit.seed, fit.ess) == (workspace.seed, workspace.ess))


def refit_state() -> PriorsPageState:
    return st.session_state.setdefault(state.scoped("priors.refits"), PriorsPageState())


def settings_and_fit() -> SettingsAndFit:
    """Raises `InputError` if the settings cannot be fitted."""
    workspace = state.workspace()
    design = next_design()
    resolved = resolve_priors(workspace.priors, design.layout, design.scales)
    if workspace.current is None:
        return SettingsAndFit(design, resolved)
    fit = workspace.current.fit
    reweighter = _reweighter(fit.key, workspace.data.digest, fit, workspace.cohort)
    if reweighter is None or design.specification != fit.specification:
        return SettingsAndFit(design, resolved, fit, reweighter)
    trial = None if resolved == fit.resolved_priors else reweighter.under(resolved)
    return SettingsAndFit(design, resolved, fit, reweighter, True, trial)


def sensitivity_of(reweighter: Reweighter) -> SensitivityReport | Refusal:
    return _sensitivity(reweighter.fit.key, reweighter)


def refit(name: str = "") -> None:
    """Fit the settings. A trial of priors never takes the clinic pages from their fit."""
    workspace = state.workspace()
    request, kept = workspace.request(), refit_state()
    kept.started = workspace.settings
    name = name.strip() or _preset_name()

    def add(fit: Fit) -> None:
        clinic = workspace.clinic
        if workspace.current and workspace.current.fit.key != fit.key:
            kept.before = workspace.current.fit.key
        workspace.add_fit(fit, name)
        if clinic in workspace.history:
            workspace.clinic = clinic
        kept.started = None

    start_fit(request, add)


def refit_if_refused(settings: SettingsAndFit) -> None:
    if isinstance(settings.trial, Refusal) and refit_state().started != state.workspace().settings:
        refit_state().why = state.workspace().request().key, settings.trial.reason
        refit()
        st.rerun()


def under_way() -> bool:
    return jobs.running(FIT_JOB) and refit_state().started == state.workspace().settings


def undo() -> None:
    workspace = state.workspace()
    jobs.forget(FIT_JOB)
    refit_state().started = None
    if workspace.current:
        workspace.adopt_settings(workspace.current.fit)


def replaced_unasked() -> NamedFit | None:
    """The fit before the current one, if the page refitted by itself."""
    workspace, kept = state.workspace(), refit_state()
    if workspace.current is None or workspace.current.fit.key != kept.why[0]:
        return None
    return next((entry for entry in workspace.history if entry.fit.key == kept.before), None)


def go_back_to(entry: NamedFit) -> None:
    """Show a fit on the study pages and, if it is of this cohort, take its settings."""
    workspace = state.workspace()
    workspace.current = entry
    if workspace.fitted_here(entry.fit):
        undo()


def _preset_name() -> str:
    workspace = state.workspace()
    design = next_design()
    for name in PRESETS:
        if workspace.priors.changes and workspace.priors == preset(
            name, design.layout, design.scales
        ):
            return f"{design.specification.title}, {name.lower()}"
    return ""


@st.cache_resource(scope="session", max_entries=1, show_spinner="Getting ready for previews")
def _reweighter(key: str, digest: str, _fit: Fit, _cohort: Cohort) -> Reweighter | None:
    try:
        return Reweighter(_fit, _cohort)
    except InputError:
        return None


@st.cache_resource(scope="session", max_entries=20, show_spinner=False)
def _sensitivity(key: str, _reweighter: Reweighter) -> SensitivityReport | Refusal:
    return sensitivity_report(_reweighter)
