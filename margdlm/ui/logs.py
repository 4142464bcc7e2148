"""An exception's message can quote a patient's id, so logs say only what failed and where."""

import logging
import traceback


def without_message(error: BaseException) -> str:
    return "".join(traceback.format_tb(error.__traceback__)) + type(error).__name__


def withhold_exception_messages(record: logging.LogRecord) -> bool:
    """A logging filter that lets every record through, less its exception's message."""
    if record.exc_info and record.exc_info[1] is not None:
        record.exc_text = without_message(record.exc_info[1])
        record.exc_info = None
    return True
