"""How a command ends: one message and an exit code, with a traceback only for a fault of ours."""

import io
import os
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from deap_ess.errors import InputError

BAD_INPUT = 2
INTERRUPTED = 130
CLOSED_PIPE = 141
TERMINATED = 143


class _Terminated(KeyboardInterrupt):
    """SIGTERM, unwinding the stack as Ctrl-C does."""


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
        return _say(
            f"Interrupted. {stop}".rstrip(), TERMINATED if isinstance(stop, _Terminated) else INTERRUPTED
        )
    except BrokenPipeError:
        # Python flushes standard output again as it exits, and would complain there.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return CLOSED_PIPE
    except OSError as error:
        place = f"{error.filename}: " if error.filename else ""
        return _say(f"error: {place}{error.strerror or error}. Fix that and run it again.", BAD_INPUT)
    return code


@contextmanager
def stopping_cleanly(advice: str) -> Iterator[None]:
    """Let Ctrl-C or SIGTERM unwind the block. SCOOP sends one after the other, and that counts once."""
    stopped_at: float | None = None

    def stop(number: int, _: object) -> None:
        nonlocal stopped_at
        if stopped_at is None or time.monotonic() - stopped_at > 2:
            stopped_at = time.monotonic()
            raise _Terminated(advice) if number == signal.SIGTERM else KeyboardInterrupt(advice)

    numbers = (signal.SIGINT, signal.SIGTERM) if threading.current_thread() is threading.main_thread() else ()
    earlier = {
        each: signal.signal(each, stop) for each in numbers if signal.getsignal(each) != signal.SIG_IGN
    }
    try:
        yield
    except Exception:
        if stopped_at is None:
            raise
        raise KeyboardInterrupt(advice) from None  # an import or a C library made another error of it
    finally:
        if stopped_at is None:
            for number, handler in earlier.items():
                signal.signal(number, handler)


def _say(message: str, code: int) -> int:
    print(message, file=sys.stderr, flush=True)
    return code


def _print_any_name() -> None:
    """A name that the terminal's encoding lacks is escaped, and does not end the command."""
    if isinstance(sys.stdout, io.TextIOWrapper) and sys.stdout.errors in ("strict", "surrogateescape"):
        sys.stdout.reconfigure(errors="backslashreplace")
