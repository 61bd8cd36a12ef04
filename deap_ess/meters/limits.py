"""How much the reader accepts. Ten years of one-minute data is 5.3 million steps."""

from deap_ess.errors import InputError

MAX_FILE_BYTES = 2 * 10**9
MAX_UNPACKED_BYTES = 2 * 10**9
MAX_ROWS = 25_000_000
MAX_CELLS = 300_000_000
MAX_STEPS = 25_000_000
MAX_COLUMNS = 20_000


def check_limit(count: int, limit: int, what: str) -> None:
    if count > limit:
        raise InputError(f"it has {count:,} {what}, and the limit is {limit:,}. Export less at a time.")
