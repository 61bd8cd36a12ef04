"""The `deap-ess` command: parses arguments, calls one thing below, prints."""

import argparse
import sys
from collections.abc import Sequence
from importlib import import_module
from importlib.metadata import version

from deap_ess.cli.exits import exit_code

COMMANDS = ("compare", "report", "export", "inspect", "size", "example")


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command and return its exit code: 0, 1 if a run failed, 2 on bad input, 130 on Ctrl-C."""
    arguments = list(sys.argv[1:] if argv is None else argv)
    return exit_code(lambda: _dispatch(arguments))


def _dispatch(arguments: list[str]) -> int:
    named = arguments[:1] if arguments and arguments[0] in COMMANDS else COMMANDS
    parser = _parser(named)
    if not arguments:
        parser.print_help(sys.stderr)
        return 2
    args = parser.parse_args(arguments)
    code: int = args.run_command(args)
    return code


def _parser(commands: Sequence[str]) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="deap-ess",
        description="Compare evolutionary algorithms, and size a battery for a site with solar panels.",
        epilog="Exit codes: 0 success, 1 a run failed, 2 bad input, 130 interrupted.",
    )
    parser.add_argument("--version", action="version", version=f"%(prog)s {version('deap_ess')}")
    subparsers = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for name in commands:
        module = import_module(f"deap_ess.cli.{name}")
        command = subparsers.add_parser(name, help=module.HELP, description=module.HELP)
        module.add_arguments(command)
        command.set_defaults(run_command=module.run)
    return parser
