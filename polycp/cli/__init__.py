"""The command: arguments in, text out."""

from __future__ import annotations

import os
import sys
from collections.abc import Sequence
from importlib import import_module

from polycp.cli.arguments import parse
from polycp.errors import InputError

# Each is loaded only when it runs, so that --help and verify do not wait for sympy.
_RUNNERS = {"verify": ("verifying", "verify_all"), "conditions": ("statements", "print_conditions")}
_INTERRUPTED, _BROKEN_PIPE = 130, 141  # as a shell reports SIGINT and SIGPIPE


def main(argv: Sequence[str] | None = None) -> int:
    """Exit status: 0 yes or solved, 1 no, infeasible or invalid, 2 bad input, 3 unknown."""
    arguments = parse(argv)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    try:
        if arguments.inputs.count("-") > 1:
            raise InputError("standard input can be read only once")
        module, name = _RUNNERS.get(arguments.command, ("running", "solve_all"))
        return getattr(import_module(f"polycp.cli.{module}"), name)(arguments)
    except InputError as error:
        print(f"polycp: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print("polycp: interrupted", file=sys.stderr)
        return _INTERRUPTED
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # or the final flush fails again
        return _BROKEN_PIPE
