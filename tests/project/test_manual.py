"""The commands and examples in the README and the docs run, and their links lead somewhere.

Each file's `sh` and `python` blocks run in order, in a folder that holds a copy of the sample. Of
`sh`, only the `margdlm` lines do. A block that starts with `# name.toml` is saved by that name.
"""

import re
import shlex
import shutil
from pathlib import Path

import click
import pytest

from margdlm.bundle import ROOT, SAMPLE
from margdlm.cli import COMMANDS, main
from margdlm.fits import cache

MANUAL = sorted([*ROOT.glob("*.md"), *ROOT.glob("docs/*.md")])
each_page = pytest.mark.parametrize("page", MANUAL, ids=lambda path: path.name)


def blocks(page):
    return re.findall(r"^```(\w*)\n(.*?)^```$", page.read_text("utf-8"), re.DOTALL | re.MULTILINE)


def commands(block):
    for line in block.replace("\\\n", " ").splitlines():
        words = shlex.split(line, comments=True)
        if words[:1] == ["margdlm"]:
            yield words[1 : words.index(">") if ">" in words else None]


@pytest.mark.parametrize("page", [p for p in MANUAL if blocks(p)], ids=lambda path: path.name)
def test_the_examples_run(page, run_cli, sample_fit, tmp_path, monkeypatch):
    shutil.copytree(SAMPLE, tmp_path / SAMPLE.name)
    shutil.copytree(ROOT / "docs/example_patient", tmp_path / "docs/example_patient")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("margdlm.commands.app.serve", lambda *_: None)
    monkeypatch.setattr("margdlm.commands.app.open_on", lambda *_: None)
    monkeypatch.setattr("margdlm.commands.app._check_free", lambda *_: None)
    cache.store(sample_fit)  # Another test shows that it is what the default fit gives.
    namespace = {}
    for language, block in blocks(page):
        if language == "python":
            exec(compile(block, page.name, "exec"), namespace)
        elif language == "toml" and (name := re.match(r"# (\S+\.toml)\n", block)):
            Path(name[1]).write_text(block, "utf-8")
        elif language in ("sh", "bash"):
            for words in commands(block):
                result = run_cli(*words)
                assert result.exit_code == 0, f"margdlm {shlex.join(words)}\n{result.stderr}"


def anchors(page):
    prose = re.sub(r"(?ms)^```.*?^```$", "", page.read_text("utf-8"))
    headings = re.findall(r"(?m)^#+ (.*)", prose)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@each_page
def test_links_lead_to_files_and_headings(page):
    for name, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / name if name else page
        assert target.exists()
        assert not anchor or anchor in anchors(target), f"{name}#{anchor}"


def test_every_option_is_in_the_reference():
    reference = (ROOT / "docs/commands.md").read_text("utf-8")
    verbs = (main.get_command(click.Context(main), verb) for verb in COMMANDS)
    flags = {flag for verb in verbs for option in verb.params for flag in option.opts}
    assert not {
        f for f in flags if f.startswith("--") and not re.search(f"{f}(?![\\w-])", reference)
    }


def test_ci_runs_the_readmes_test_command():
    lines = (ROOT / ".ci/run").read_text().splitlines()
    (command,) = (line for line in lines if line.endswith("pytest"))
    assert command in (ROOT / "README.md").read_text("utf-8")
