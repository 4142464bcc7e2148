"""The many fits behind a comparison, under one progress bar."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from margdlm.fits import cache
from margdlm.fits.fit import Fit
from margdlm.fits.request import FitRequest
from margdlm.progress import Progress, silent


@dataclass
class ManyFits:
    """
    Attributes:
        parallel: Hand each batch to joblib. Otherwise fits take turns on one thread, and can be
            cancelled part-way.
        unconverged: The model and the stage of each fit so far that did not converge.
    """

    progress: Progress = silent
    parallel: bool = False
    use_cache: bool = True
    unconverged: list[tuple[str, str]] = field(default_factory=list, init=False)
    _total: int = field(default=1, init=False)
    _done: int = field(default=0, init=False)

    def expect(self, count: int) -> None:
        self._total, self._done, self.unconverged = max(count, 1), 0, []

    def __call__(self, requests: Sequence[FitRequest], words: str) -> list[Fit]:
        found = {r.key: fit for r in requests if self.use_cache and (fit := cache.lookup(r))}
        self._done += len(found)
        for fit in self._run([r for r in requests if r.key not in found], words):
            found[fit.key] = fit
            if self.use_cache:
                cache.store(fit)
        fits = [found[request.key] for request in requests]
        unsure = dict.fromkeys(fit.layout.model for fit in fits if not fit.verdict.converged)
        self.unconverged += [(model, words) for model in unsure]
        return fits

    def _run(self, requests: list[FitRequest], words: str) -> list[Fit]:
        def report(fraction: float = 0.0, _: str = "") -> None:
            self.progress(min(1.0, (self._done + fraction) / self._total), words)

        report()
        if not requests:
            return []
        # Imported here, so that cached fits never load the compiler.
        from margdlm.fits.fitting import run_fit, run_fits

        if self.parallel:
            self._done += len(requests)
            return run_fits(requests)
        fits = []
        for request in requests:
            fits.append(run_fit(request, report, workers=1))
            self._done += 1
        return fits
