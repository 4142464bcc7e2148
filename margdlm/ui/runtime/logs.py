"""An exception's message can quote a patient's id, so logs say only what failed and where."""

import logging
import traceback
from typing import Any


def without_message(error: BaseException) -> str:
    return "".join(traceback.format_tb(error.__traceback__)) + type(error).__name__


def withhold_exception_messages() -> None:
    """From now on, and from every logger: Streamlit has one for pages and others for downloads."""
    make_record = logging.getLogRecordFactory()

    def make_discreet_record(*arguments: Any, **keywords: Any) -> logging.LogRecord:
        record = make_record(*arguments, **keywords)
        if record.exc_info and record.exc_info[1] is not None:
            record.exc_text = without_message(record.exc_info[1])
            record.exc_info = None
        return record

    logging.setLogRecordFactory(make_discreet_record)
