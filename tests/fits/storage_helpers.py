"""What the tests of the cache and of saved fits share."""

import errno
import os

import pandas as pd

from margdlm.fits.storage import fit_files


def assert_same(fit, other):
    pd.testing.assert_frame_equal(fit.draws, other.draws, check_exact=True)
    pd.testing.assert_frame_equal(fit.summary, other.summary, check_exact=True)
    assert fit.record() == other.record()
    assert fit_files(fit) == fit_files(other)


def fill_disk(monkeypatch, room_for_files=0):
    room = iter(range(room_for_files))

    def fsync(descriptor):
        if next(room, None) is None:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    monkeypatch.setattr(os, "fsync", fsync)
