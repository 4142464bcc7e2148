"""All the tables and figures of one fit and its companions. Pages, files and report share them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import pandas as pd

from margdlm.analysis import effects
from margdlm.analysis.cohort_glance import overview
from margdlm.analysis.comparison.models import Comparison
from margdlm.analysis.results.residuals import FitCheck, check_fit
from margdlm.analysis.results.sampling_checks import by_walker
from margdlm.caching import cached_property
from margdlm.data.cohort import Cohort, is_dose_column
from margdlm.errors import InputError
from margdlm.fits.fit import Fit
from margdlm.fits.reweighting import Refusal, Reweighter
from margdlm.reporting.charts import check_charts, result_charts
from margdlm.reporting.charts.saving import NamedFigure
from margdlm.reporting.cohort_glance import flow_table
from margdlm.reporting.priors.sensitivity import SensitivityReport, sensitivity_report
from margdlm.reporting.results import descriptive_tables, paper_tables, sampling_tables
from margdlm.reporting.results.comparison import (
    comparison_notes,
    option_notes,
    other_failures,
    side_by_side,
    sweep_table,
)
from margdlm.reporting.results.effects import of_input
from margdlm.reporting.results.fit_checks import check_headline, check_table
from margdlm.reporting.results.for_whom import subgroup_section
from margdlm.reporting.results.forgiveness import forgiveness_section
from margdlm.reporting.results.layers import layers_section
from margdlm.reporting.results.missed_doses import missed_doses_section
from margdlm.reporting.results.scores import score_tables, scores_headline
from margdlm.reporting.results.section import Section, figure_of
from margdlm.reporting.table import ResultTable
from margdlm.reporting.wording import DoseWords, dose_words


@dataclass(frozen=True, eq=False)
class StudyReport:
    """`cohort` is the one that was fitted, or None where it is not at hand.

    Each part is worked out when first asked for, and kept.
    """

    comparison: Comparison
    cohort: Cohort | None
    check: FitCheck | None

    @classmethod
    def of(cls, fit: Fit, cohort: Cohort | None) -> "StudyReport":
        return cls(Comparison((fit,)), cohort, check_fit(fit, cohort) if cohort else None)

    def beside(self, comparison: Comparison) -> "StudyReport":
        return StudyReport(comparison, self.cohort, self.check)

    @property
    def fit(self) -> Fit:
        return self.comparison.fits[0]

    @property
    def words(self) -> DoseWords:
        return dose_words(self.fit.layout.inputs[0])

    @cached_property
    def covariates(self) -> ResultTable:
        return paper_tables.covariate_effects(self.comparison.fits)

    @cached_property
    def adherence(self) -> ResultTable:
        return paper_tables.adherence_effects(self.comparison.fits)

    @cached_property
    def measurement(self) -> ResultTable:
        return paper_tables.measurement_error(self.comparison.fits)

    @cached_property
    def other_terms(self) -> ResultTable:
        return paper_tables.other_terms(self.fit)

    @cached_property
    def side_by_side(self) -> ResultTable:
        return side_by_side(self.comparison.fits)

    @property
    def sweep(self) -> ResultTable | None:
        return None if self.comparison.sweep is None else sweep_table(self.comparison.sweep)

    @property
    def scores(self) -> list[ResultTable]:
        return score_tables(self.comparison.scores) if self.comparison.scores else []

    @property
    def scores_headline(self) -> str:
        return scores_headline(self.comparison.scores) if self.comparison.scores else ""

    @property
    def checks(self) -> ResultTable | None:
        return check_table(self.check) if self.check else None

    @property
    def check_headline(self) -> str:
        return check_headline(self.check) if self.check else ""

    @property
    def notes(self) -> list[str]:
        """What the comparison left out or changed."""
        return list(comparison_notes(self.comparison))

    @property
    def option_notes(self) -> list[str]:
        return list(option_notes(self.comparison)) if self.comparison.complete else []

    @cached_property
    def diagnostics(self) -> ResultTable:
        return sampling_tables.diagnostics(self.fit)

    @cached_property
    def priors(self) -> ResultTable:
        return sampling_tables.priors_used(self.comparison.fits)

    @cached_property
    def sensitivity(self) -> SensitivityReport | Refusal:
        if self.cohort is None:
            return Refusal("The fitted cohort was not at hand.")
        try:
            return sensitivity_report(Reweighter(self.fit, self.cohort))
        except InputError as error:
            return Refusal(str(error))

    @cached_property
    def descriptive(self) -> tuple[ResultTable, ...]:
        if self.cohort is None:
            return ()
        design = self.fit.fitted_design(self.cohort)
        return (
            flow_table(overview(self.cohort, self.fit.specification)),
            descriptive_tables.readings_per_patient(design),
            descriptive_tables.baseline(design, self.cohort),
        )

    @cached_property
    def subgroups(self) -> Section | None:
        return subgroup_section(self.fit)

    @cached_property
    def forgiveness(self) -> Section | None:
        return forgiveness_section(self.fit)

    @cached_property
    def missed_doses(self) -> Section | None:
        return missed_doses_section(self.fit, self.cohort) if self.cohort else None

    @cached_property
    def layers(self) -> Section | None:
        return layers_section(self.fit, self.cohort) if self.cohort else None

    @property
    def sections(self) -> list[Section]:
        found = self.subgroups, self.forgiveness, self.missed_doses, self.layers
        return [section for section in found if section]

    @property
    def tables(self) -> list[ResultTable]:
        """For files, which travel without the warnings that a page shows above its tables."""
        estimates = [
            self.covariates,
            self.measurement,
            self.other_terms,
            self._with_warnings(self.adherence),
            self._with_warnings(self.side_by_side),
            *(self._with_own_warnings(section.table) for section in self.sections),
            self.sweep,
            *self.scores,
            self.checks,
            self.sensitivity.table if isinstance(self.sensitivity, SensitivityReport) else None,
            self.diagnostics,
        ]
        tables = [table for table in estimates if table]
        if caution := " ".join(self.failures):
            tables = [
                replace(t, data=t.data.assign(convergence=caution), note=f"{t.note} {caution}")
                for t in tables
            ]
        return [*self.descriptive, *tables, self.priors]

    @property
    def failures(self) -> list[str]:
        """A sentence for each fit that did not converge."""
        own = [] if self.fit.verdict.converged else [self.fit.verdict.headline]
        return [*own, *other_failures(self.comparison)]

    @property
    def other_warnings(self) -> list[str]:
        return _by_model(self.comparison.fits[1:])

    def _with_own_warnings(self, table: ResultTable) -> ResultTable:
        said = " ".join(self.fit.verdict.warnings)
        note = f"{table.note} {said}".rstrip()
        return replace(table, data=table.data.assign(warnings=said), note=note)

    def _with_warnings(self, table: ResultTable) -> ResultTable:
        """For a table with a `model` column."""
        fits = self.comparison.fits
        said = {fit.layout.model: " ".join(fit.verdict.warnings) for fit in fits}
        data = table.data.assign(warnings=table.data["model"].map(said))
        return replace(table, data=data, note=" ".join([table.note, *_by_model(fits)]))

    @property
    def key_parameters(self) -> list[str]:
        """Those of the first outcome and input that the conclusions hang on."""
        layout = self.fit.layout
        effect = layout.effect(layout.outcomes[0], layout.inputs[0])
        names = effect.coefficient.name, effect.speed, layout.errors[0].covariance.sds[0].name
        return [str(name) for name in names if name]

    @cached_property
    def response_figures(self) -> list[NamedFigure]:
        layout, figures = self.fit.layout, []
        for number, name in enumerate(layout.inputs if layout.dynamic else (), start=1):
            curves = effects.response_curves(self.fit, name)
            chart = result_charts.response_chart(
                curves, is_dose_column(name), of_input(layout, name)
            )
            alt = f"Response to starting or stopping ({name})"
            figures.append(figure_of(self.fit, f"response_{number}", alt, chart, curves))
        return figures

    @cached_property
    def adherence_figure(self) -> NamedFigure:
        chart = result_charts.effects_forest(self.side_by_side.data)
        return figure_of(
            self.fit,
            "adherence_effects",
            f"The effect of {self.words.topic.lower()} in each model",
            chart,
            self.side_by_side.data,
        )

    @cached_property
    def covariate_figures(self) -> list[NamedFigure]:
        data = paper_tables.covariates_on_one_axis(self.covariates, self.fit)
        if data.empty:
            return []
        chart = result_charts.estimates_forest(data, "label", logged=self.fit.layout.logged)
        return [
            figure_of(self.fit, "covariate_effects", "The effect of each covariate", chart, data)
        ]

    @cached_property
    def measurement_figure(self) -> NamedFigure:
        data = self.measurement.data
        sds, logged = data[data["parameter"].str.startswith("sigma")], self.fit.layout.logged
        if logged:  # The other models' sds are on another scale.
            sds = sds[sds["model"] == self.fit.layout.model]
        sds = sds.assign(label=sds["model"] + sds["label"].str.removeprefix("Sd"))
        chart = result_charts.estimates_forest(sds, "label", reference=None, logged=logged)
        return figure_of(
            self.fit, "measurement_error", "The sd of a single reading in each model", chart, sds
        )

    @cached_property
    def check_figures(self) -> list[NamedFigure]:
        if self.check is None:
            return []
        name = self.fit.layout.inputs[0]
        residuals = check_charts.residual_chart(self.check.bins, name, is_dose_column(name))
        calibration = check_charts.calibration_chart(self.check.quantiles, self.check.coverage)
        points = pd.concat(
            [self.check.quantiles.assign(plot="qq"), self.check.coverage.assign(plot="coverage")]
        )
        return [
            figure_of(
                self.fit,
                "residuals",
                "One-step residuals by time, level and recent doses",
                residuals,
                self.check.bins,
            ),
            figure_of(
                self.fit,
                "calibration",
                "QQ plot of the residuals, and coverage",
                calibration,
                points,
            ),
        ]

    @cached_property
    def score_figures(self) -> list[NamedFigure]:
        if (scores := self.comparison.scores) is None:
            return []
        chart = result_charts.scores_chart(scores.leading)
        alt = "Forecast scores against the best, give or take two standard errors"
        return [figure_of(self.fit, "forecast_scores", alt, chart, scores.leading)]

    @cached_property
    def sweep_figures(self) -> list[NamedFigure]:
        if (sweep := self.comparison.sweep) is None:
            return []
        chart = result_charts.sweep_chart(sweep)
        return [
            figure_of(
                self.fit, "threshold_sweep", "The threshold model at each threshold", chart, sweep
            )
        ]

    def sampler_figures(self, names: list[str]) -> list[NamedFigure]:
        figures = []
        if names:
            draws = {name: by_walker(self.fit, name) for name in names}
            chart = check_charts.trace_and_rank_chart(draws)
            figures.append(figure_of(self.fit, "traces", "Trace and rank plots, by chain", chart))
        if len(names) > 1:
            chart = check_charts.pair_chart(self.fit.draws, names)
            figures.append(figure_of(self.fit, "pairs", "Pair plot of the draws", chart))
        return figures


def _by_model(fits: Sequence[Fit]) -> list[str]:
    return [f"{fit.layout.model}: {text}" for fit in fits for text in fit.verdict.warnings]
