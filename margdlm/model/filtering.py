"""The one filter and smoother, for any model, many patients and many draws at once."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np

from margdlm.model.arrays import WIDTH, Dynamics, Indices, Wiring, from_blocks, in_blocks
from margdlm.model.distributions import Floats
from margdlm.model.layout import Layout
from margdlm.model.packing import Course, Packed, courses_of, pack
from margdlm.model.records import Occasions, Records
from margdlm.model.system import System

# Until the compiled filter is loaded, this many rows in all are quicker uncompiled than the wait.
_FEW_ROWS = 500
_rows_so_far = 0
_compiling = False
# The mean, variance and memory of `Ends`, with draws as the last axis.
End = tuple[Floats, Floats, Floats]


@dataclass(frozen=True, eq=False)
class Filtered:
    """Draws are the last axis.

    Attributes:
        mean, covariance: (answer, outcome) and (answer, outcome, outcome), without reading error.
        innovation, precision: (row, outcome) where asked for, and 0 where nothing was measured.
            A reading's outcomes are taken in turn, so all innovations are independent.
        end: Each patient's state after their last row, where asked for, as in `Ends`.
    """

    mean: Floats
    covariance: Floats
    innovation: Floats
    precision: Floats
    end: End


def with_readings(
    layout: Layout,
    records: Records,
    asked: Occasions | None = None,
    courses: list[Course] | None = None,
    ahead: bool = False,
) -> Packed:
    """The records' readings, and answers on the `asked` occasions, or else at the readings.

    With `ahead`, an occasion is asked before its day's readings, and otherwise after them.
    """
    read, courses = Occasions.of_readings(records.timeline), courses or courses_of(layout, records)
    y = layout.modelled(records.timeline.values)
    if asked is None:
        return pack(layout, courses, records.x, read, y, records.spreads)
    both = read + asked
    order = np.lexsort(((np.arange(len(both)) < len(read)) == ahead, both.day, both.patient))
    y = np.concatenate([y, np.full((len(asked), y.shape[1]), np.nan)])
    spread = np.concatenate([records.spreads, np.ones(len(asked))])
    answer = np.maximum(order - len(read), -1)
    return pack(layout, courses, records.x, both[order], y[order], spread[order], answer)


def run_filter(
    system: System,
    packed: Packed,
    imputation: Indices | None = None,
    *,
    smooth: bool = False,
    innovations: bool = False,
    keep_end: bool = False,
    only_means: bool = False,
    resumed: End | None = None,
    wiring: Wiring | None = None,
    dynamics: Dynamics | None = None,
    may_interpret: bool = True,
) -> Filtered:
    """Answer each row from the rows before it or, with `smooth`, from all of the patient's.

    Args:
        imputation: (draw,) which one each draw sees. By default they take them in turn.
        only_means: Keep no variances in the `end`. A run from there gets only its means right.
        resumed: An earlier run's `end`, to carry on from.
        wiring, dynamics: In place of the system's own.
        may_interpret: False where the last digit must not depend on what ran before.
    """
    # Imported here, so that opening a saved fit never loads the compiler.
    from margdlm.model.compiled.smoother import Answers, Ends, run

    runs, rows, terms, amounts = packed
    draws, wiring, dynamics = system.draws, wiring or system.wiring, dynamics or system.dynamics
    interpret = may_interpret and not run.overloads and _is_early(len(rows.gap))
    width = draws if interpret else WIDTH
    imputation = np.arange(draws) if imputation is None else imputation
    lanes = in_blocks(imputation % runs.imputed.shape[1], width)
    if interpret:
        before = np.broadcast_to(runs.before, (len(runs.before), runs.imputed.shape[1]))
        runs = runs._replace(before=before)
    if amounts:
        dynamics = dynamics._replace(potency=system.potency(amounts))

    def empty(*shape: int) -> Floats:
        return np.zeros((*shape, *lanes.shape))

    def ends(patients: int) -> Ends:
        size = len(dynamics.state_keep) + len(wiring.own) * k
        memory = empty(patients, len(wiring.signal), 2)
        return Ends(empty(patients, size), empty(patients * (not only_means), size, size), memory)

    k, count, kept = rows.y.shape[1], rows.answer.max(initial=-1) + 1, len(rows.gap) * innovations
    answers = Answers(empty(count, k), empty(count, k, k), empty(kept, k), empty(kept, k))
    reached = ends((len(rows.start) - 1) * keep_end)
    with np.errstate(all="ignore"):
        (run.py_func if interpret else run)(
            wiring,
            runs,
            rows,
            terms,
            Dynamics(*(in_blocks(values, width) for values in dynamics)),
            in_blocks(system.coefficients, width),
            lanes,
            smooth,
            Ends(*(in_blocks(values, width) for values in resumed)) if resumed else ends(0),
            reached,
            answers,
        )
    mean, covariance, innovation, precision = (from_blocks(values, draws) for values in answers)
    last, spread, memory = (from_blocks(values, draws) for values in reached)
    return Filtered(mean, covariance, innovation, precision, (last, spread, memory))


@contextmanager
def while_compiling() -> Iterator[None]:
    """Another process is compiling the filter. Until it ends, every small job runs uncompiled."""
    global _compiling
    _compiling = True
    try:
        yield
    finally:
        _compiling = False


def is_small(rows: int) -> bool:
    return rows < _FEW_ROWS


def _is_early(rows: int) -> bool:
    global _rows_so_far
    _rows_so_far += rows
    return is_small(rows if _compiling else _rows_so_far)
