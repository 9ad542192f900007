"""What the three commands share: a failure ends in one message and a status."""

import contextlib
import os
import sys
from collections.abc import Callable
from typing import NoReturn

from gspso.errors import GspsoError
from gspso.exact.running import is_running


def run_and_exit(work: Callable[[], int | None]) -> NoReturn:
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    status: int | str | None
    try:
        status = work() or 0
        sys.stdout.flush()
    except GspsoError as failure:
        print(f"gspso: {failure}", file=sys.stderr)
        status = failure.exit_status
    except SystemExit as ended:
        status = ended.code
    except KeyboardInterrupt:
        print("gspso: interrupted", file=sys.stderr)
        status = 130
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        status = 141
    except MemoryError:
        print("gspso: out of memory; ask for fewer particles, hours or scenarios", file=sys.stderr)
        status = 1
    except OSError as failure:
        print(f"gspso: {failure}", file=sys.stderr)
        status = 5
    if isinstance(status, int) and is_running():
        # All is written, and Python would wait for the HiGHS that was left behind.
        with contextlib.suppress(OSError):
            sys.stdout.flush()
        os._exit(status)
    sys.exit(status)
