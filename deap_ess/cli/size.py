"""`deap-ess size`: which battery a site should buy."""

import argparse
import shutil
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from deap_ess.cli.exits import stopping_cleanly
from deap_ess.cli.meter_flags import add_meter_flags, meter_overrides

HELP = "tell a site which battery and panels to buy, from its meter files and a study file"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's flags."""
    parser.add_argument("files", nargs="+", type=Path, metavar="FILE", help="meter files with load and PV")
    parser.add_argument(
        "--config",
        required=True,
        type=Path,
        metavar="STUDY.toml",
        help="the tariff and the batteries on offer; `deap-ess example DIR` writes one to start from",
    )
    parser.add_argument(
        "--method",
        choices=("foresight", "controller", "both"),
        default="both",
        help="foresight knows the whole series ahead; a controller is what to expect (default: both)",
    )
    parser.add_argument(
        "--out",
        type=Path,
        default=Path("results/sizing"),
        metavar="DIR",
        help="where the report and the tables go (default: %(default)s)",
    )
    parser.add_argument(
        "--seed", type=int, default=0, metavar="N", help="of the controller's searches (default: 0)"
    )
    parser.add_argument(
        "--backtest",
        nargs="+",
        default=[],
        type=Path,
        metavar="FILE",
        help="later meter files of the same site, to run the advised size and rule on unchanged",
    )
    add_meter_flags(parser)


def run(args: argparse.Namespace) -> int:
    """Size, write the folder and print the answer. Returns the exit code."""
    from deap_ess.report.formatting import one_line
    from deap_ess.report.sizing.folder import check_folder, write_folder
    from deap_ess.report.sizing.terminal import answer_text
    from deap_ess.sizing.backtest import check_method, run_backtest
    from deap_ess.sizing.case import read_case, read_site
    from deap_ess.sizing.size import size_case, stages
    from deap_ess.storage.foresight.solver import NotSolvedError

    case = read_case(args.files, args.config, args.backtest, **meter_overrides(args))
    if args.backtest:
        check_method(args.method)
    later = (
        read_site(args.backtest, case.study, args.files, **meter_overrides(args)) if args.backtest else None
    )
    check_folder(args.out, [*args.files, *args.backtest, *case.study.files])
    for note in dict.fromkeys(case.notes + (later.notes if later else ())):
        print(f"note: {one_line(note)}", file=sys.stderr)
    with stopping_cleanly("Earlier results are as they were."):
        try:
            with _progress(stages(case, args.method)) as progress:
                answer = size_case(case, args.method, args.seed, progress)
            answer = replace(answer, backtest=run_backtest(answer, later) if later else None)
        except NotSolvedError as error:
            print(f"error: {error}", file=sys.stderr)
            return 1
        # The files come first, so that a closed pipe does not cost the work.
        write_folder(args.out, answer)
    print(answer_text(answer, min(shutil.get_terminal_size((100, 0)).columns, 100)))
    print(f"\nReport: {args.out / 'report.html'}")
    return 0


@contextmanager
def _progress(methods: Sequence[str]) -> Iterator[Callable[[str, float], None]]:
    """Bars in a terminal; elsewhere a line for each quarter of the work."""
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TimeElapsedColumn

    console = Console(stderr=True)
    if console.is_terminal:
        columns = "{task.description}", BarColumn(), TaskProgressColumn(), TimeElapsedColumn()
        with Progress(*columns, console=console, transient=True, refresh_per_second=4) as bars:
            tasks = {method: bars.add_task(method, total=1) for method in methods}
            yield lambda method, share: bars.update(tasks[method], completed=share)
        return
    quarters = dict.fromkeys(methods, -1)

    def tell(method: str, share: float) -> None:
        if int(4 * share) > quarters[method]:
            quarters[method] = int(4 * share)
            sys.stderr.write(f"{method}: {25 * quarters[method]} %\n")

    for method in methods:
        tell(method, 0)
    yield tell
