"""The command: arguments in, text out."""

from __future__ import annotations

import os
import sys
from collections.abc import Sequence

from polycp.cli.arguments import parse
from polycp.errors import InputError


def main(argv: Sequence[str] | None = None) -> int:
    """Exit status: 0 yes or solved, 1 no, infeasible or invalid, 2 bad input, 3 unknown."""
    arguments = parse(argv)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    try:
        from polycp.cli.running import run  # sympy loads only now, so that --help is quick

        return run(arguments)
    except InputError as error:
        print(f"polycp: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print("polycp: interrupted", file=sys.stderr)
        return 130
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # or the final flush fails again
        return 141
