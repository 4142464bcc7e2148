"""What a program written against margdlm can see, gathered through the public surface alone.

Run under a release, this wrote the release's JSON files. The tests run it under the present code.
"""

import inspect
from pathlib import Path

import click
import pandas as pd

import margdlm
from margdlm.cli import main

RELEASE = Path(__file__).parent / "v0_1_0"
FITS = ("personal", "published", "average", "threshold", "own_effects")
# For each dynamic fit, patients and their plans. S05 has unknown days, and S02 a pause.
PLANS = {
    "personal": {"S01": "1101000", "S02": "1111", "S05": "0011"},
    "published": {"S01": "1101000", "S05": "0011"},
    "own_effects": {"S01": "adherent_a=1101,adherent_b=0011", "S03": "1100", "S05": "0011"},
}
QUICK = {"covariates": ["age"], "inputs": ["adherent"], "ess": 100}


def commands():
    context = click.Context(main)
    found = {}
    for verb in main.list_commands(context):
        found[verb] = {
            parameter.opts[0]: {
                "required": parameter.required,
                "takes_a_value": not getattr(parameter, "is_flag", False),
                "repeats": parameter.multiple or parameter.nargs == -1,
                "choices": list(getattr(parameter.type, "choices", ())),
            }
            for parameter in main.get_command(context, verb).params
        }
    return found


def signatures():
    verbs = (name for name in margdlm.__all__ if name != "InputError")
    return {
        name: [
            [p.name, p.kind.name, None if p.default is p.empty else repr(p.default)]
            for p in inspect.signature(getattr(margdlm, name)).parameters.values()
        ]
        for name in verbs
    }


def shape_of(value):
    """Columns, keys or a type's name, without the numbers."""
    if isinstance(value, pd.DataFrame):
        return {"columns": list(map(str, value.columns))}
    if isinstance(value, pd.Series):
        return {"keys": dict.fromkeys(map(str, value.index), "number")}
    if isinstance(value, dict):
        return {"keys": {key: shape_of(each) for key, each in value.items()}}
    if type(value).__module__.startswith("margdlm"):
        names = (name for name in dir(value) if not name.startswith("_"))
        return {"keys": {name: shape_of(getattr(value, name)) for name in names}}
    return "callable" if inspect.isroutine(value) else type(value).__name__


def results(folder):
    """What each verb returns, and the files that it saves in `folder`."""
    data = margdlm.check(RELEASE / "cohort")
    fits = {name: margdlm.load_fit(RELEASE / "fits" / name) for name in FITS}
    patient = margdlm.patient(data, fits["personal"], "S01", "11")
    comparison = margdlm.compare(data, **QUICK)
    saved = {
        "check": data,
        "simulate": margdlm.simulate(20),
        "fit": margdlm.fit(data, **QUICK),
        "compare": comparison,
    }
    for name, result in saved.items():
        result.save(folder / name)
    files = sorted(path for path in folder.rglob("*") if path.is_file())
    return shape_of(
        {
            **saved,
            "load_fit": fits,
            "patient": patient,
            "patient.figure": patient.figure(),
            "fit.figures": {name: fit.figures() for name, fit in fits.items()},
            "compare.figures": comparison.figures(),
            "files": {
                path.relative_to(folder).as_posix(): pd.read_csv(path, nrows=0)
                if path.suffix == ".csv"
                else "file"
                for path in files
            },
        }
    )


def envelopes():
    data = margdlm.check(RELEASE / "cohort")
    tables = [
        margdlm.patient(data, RELEASE / "fits" / fit, who, plan).table.assign(fit=fit, patient=who)
        for fit, plans in PLANS.items()
        for who, plan in plans.items()
    ]
    return pd.concat(tables, ignore_index=True).astype({"date": str})


def effects():
    tables = [margdlm.load_fit(RELEASE / "fits" / fit).effects.assign(fit=fit) for fit in FITS]
    return pd.concat(tables, ignore_index=True)
