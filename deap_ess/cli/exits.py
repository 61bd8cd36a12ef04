"""How a command ends: one message and an exit code, with a traceback only for a fault of ours."""

import io
import os
import sys
from collections.abc import Callable

from deap_ess.errors import InputError

BAD_INPUT = 2
INTERRUPTED = 130
CLOSED_PIPE = 141


def exit_code(command: Callable[[], int]) -> int:
    """Call `command`, and turn whatever stops it from outside into a message and a code."""
    _print_any_name()
    try:
        code = command()
        sys.stdout.flush()
    except SystemExit as stop:
        if not isinstance(stop.code, int):
            raise
        return stop.code
    except InputError as error:
        return _say(f"error: {error}", BAD_INPUT)
    except KeyboardInterrupt as stop:
        return _say(f"Interrupted. {stop}".rstrip(), INTERRUPTED)
    except BrokenPipeError:
        # Python flushes standard output again as it exits, and would complain there.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return CLOSED_PIPE
    except OSError as error:
        place = f"{error.filename}: " if error.filename else ""
        return _say(f"error: {place}{error.strerror or error}. Mend that and run it again.", BAD_INPUT)
    return code


def _say(message: str, code: int) -> int:
    print(message, file=sys.stderr, flush=True)
    return code


def _print_any_name() -> None:
    """A name that the terminal's encoding lacks is escaped, and does not end the command."""
    if isinstance(sys.stdout, io.TextIOWrapper) and sys.stdout.errors in ("strict", "surrogateescape"):
        sys.stdout.reconfigure(errors="backslashreplace")
