"""One HTML file that needs no network, and names no patient.

It names none of the user's files either: devices put the patient's id in a file's name.
"""

import platform
import re
from collections.abc import Callable, Sequence
from importlib import metadata, resources

import jinja2
import plotly.graph_objects as go
from markupsafe import Markup
from plotly.offline import get_plotlyjs

from margdlm import __version__
from margdlm.data.listing import in_words
from margdlm.reporting.charts.saving import SAVING_SCRIPT
from margdlm.reporting.charts.style import on_paper
from margdlm.reporting.files.recipe import recipe_for
from margdlm.reporting.results.effects import headlines, model_title
from margdlm.reporting.results.methods import methods_paragraph
from margdlm.reporting.results.study_report import StudyReport
from margdlm.reporting.wording import dose_words

# Not short numbers, which in a message are counts and years.
_WORD = re.compile(r"(?<![\w-])(?!\d{1,4}(?![\w-]))[\w-]+")
_LIBRARIES = ("numpy", "scipy", "pandas", "emcee", "numba", "arviz-stats", "plotly")


def html_report(
    study: StudyReport, arguments: Sequence[str] = (), reword: Callable[[str], str] = str
) -> bytes:
    """`arguments` are the files and reading options that the cohort was read with.

    All text goes through `reword`, except the commands that repeat the report.
    """

    def reworded(value: object) -> object:
        return reword(value) if isinstance(value, str) and not isinstance(value, Markup) else value

    source = (
        resources.files("margdlm.reporting.files").joinpath("report.html.j2").read_text("utf-8")
    )
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, finalize=reworded
    )
    fit = study.fit
    words = dose_words(fit.layout.inputs[0])
    versions = [f"margdlm {__version__}", f"Python {platform.python_version()}"]
    versions += [f"{name} {metadata.version(name)}" for name in _LIBRARIES]
    page = environment.from_string(source).render(
        title=f"{words.topic} analysis, {model_title(fit)}" + " (simulated data)" * fit.simulated,
        study=study,
        caveat=words.caveat,
        fit=fit,
        comparison=study.comparison,
        headlines=headlines(fit),
        findings=_findings(study),
        methods=methods_paragraph(study.comparison),
        recipe=recipe_for(study, arguments),
        versions=", ".join(versions),
        chart_json=_chart_json,
        saving_js=Markup(SAVING_SCRIPT),
        plotly_js=Markup(get_plotlyjs()),
    )
    return page.encode()


def _chart_json(chart: go.Figure) -> Markup:
    return Markup(on_paper(chart).to_json().replace("<", "\\u003c"))


def _findings(study: StudyReport) -> list[tuple[str, str]]:
    """Those that differ only in their file are given once, with their rows added up."""
    read = study.cohort.report.findings if study.cohort else ()
    files = sorted({finding.file for finding in read if finding.file}, key=len, reverse=True)
    ids = set(study.cohort.patients["patient_id"]) if study.cohort else set()
    rows: dict[tuple[str, str], list[int]] = {}
    for finding in (*read, *study.fit.notes):
        if finding.kind == "read":
            continue
        message = in_words(finding)
        for file in (file for file in files if file in message):
            message = message.replace(file, "a file")
        # Findings keep ids out of their messages, but a quoted column may be named after one.
        message = _WORD.sub(lambda word: "a patient" if word[0] in ids else word[0], message)
        rows.setdefault((finding.kind, message), []).append(len(finding.rows))
    return [
        (kind, message + _extent(counts))
        for (kind, message), counts in sorted(rows.items(), key=lambda i: i[0][0] != "left out")
    ]


def _extent(counts: list[int]) -> str:
    if len(counts) == 1:
        return ""
    return (
        f" (In each of {len(counts):,} files"
        + f"; {sum(counts):,} rows in all" * any(counts)
        + ".)"
    )
