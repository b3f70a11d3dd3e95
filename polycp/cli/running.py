"""Running a command over its inputs, and reporting each."""

from __future__ import annotations

import argparse
import io
import json
import os
import re
import sys
from dataclasses import fields
from functools import partial
from pathlib import Path
from typing import Any

import polycp
from polycp.algebra.tensor import SymmetricTensor
from polycp.batch import solve_many
from polycp.certificates.certificate import Certificate
from polycp.cli.arguments import COMMANDS, READING
from polycp.cli.destinations import destinations
from polycp.cli.workers import executor_for
from polycp.errors import InputError
from polycp.formats import saving
from polycp.formats.loading import load
from polycp.formats.sources import read_source
from polycp.formats.text import decode
from polycp.options import Options

YES, NO, BAD_INPUT, UNKNOWN = range(4)
_STATUSES = {True: YES, False: NO, None: UNKNOWN, "optimal": YES, "infeasible": NO, "unbounded": NO, "unknown": UNKNOWN}


def run(arguments: argparse.Namespace) -> int:
    if arguments.inputs.count("-") > 1:
        raise InputError("standard input can be read only once")
    if arguments.command == "verify":
        statuses = {_verify(source, arguments) for source in arguments.inputs}
    else:
        statuses = _solve(arguments)
    return next(status for status in (BAD_INPUT, UNKNOWN, NO, YES) if status in statuses)


def _printable(text: str) -> str:
    """Control characters from a file must not reach the terminal."""
    return re.sub(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]", lambda match: repr(match[0])[1:-1], text)


def _report(source: str, data: dict[str, Any] | None, text: str) -> None:
    print(_printable(text) if data is None else json.dumps({"input": source, **data}), flush=True)


def _fail(source: str, error: BaseException, as_json: bool) -> int:
    """Anything but bad input leaves the question open, and must not exit as a "no" would."""
    bad = isinstance(error, InputError)
    message = str(error) if bad else f"no result: {type(error).__name__}: {error}"
    named = message if message.startswith("cannot read") else f"{source:.80}: {message}"
    print(_printable(f"polycp: {named}"), file=sys.stderr, flush=True)
    if as_json:
        _report(source, {"error": message}, "")
    return BAD_INPUT if bad else UNKNOWN


def _verify(source: str, arguments: argparse.Namespace) -> int:
    try:
        data = read_source(source)
        certificate = Certificate.from_json(decode(data, None) if isinstance(data, bytes) else data)
        flaw = certificate.flaw(unlimited=arguments.unlimited)
    except (InputError, MemoryError) as error:
        return _fail(source, error, arguments.json)
    facts = {"valid": flaw is None, "claim": certificate.claim, "kind": certificate.kind, "reason": flaw}
    claim = certificate.claim + ("" if certificate.shift is None else f" {certificate.shift}")
    text = f"{source}: valid: {claim}, by {certificate.kind}" if flaw is None else f"{source}: invalid: {flaw}"
    _report(source, facts if arguments.json else None, text)
    return YES if flaw is None else NO


def _read(source: str, **reading: Any) -> SymmetricTensor:
    """A file if there is one; otherwise the argument itself, if it looks like mathematics and not like a file name."""
    typed = re.search(r"[\^*+\[{#;²³]|^-.| - ", source) and not re.search(r"\.[A-Za-z]\w{0,4}$", source)
    return load(io.StringIO(source) if typed and not os.path.lexists(source) else source, **reading)


def _write(result: Any, plan: dict[str, Path], source: str) -> None:
    def skip(flag: str, what: str) -> None:
        print(f"polycp: {source:.80}: there is no {what}, so {plan[flag]} was not written", file=sys.stderr)

    if "certificate" in plan:
        if result.certificate is None:
            skip("certificate", "exact proof")
        else:
            saving.write_output(plan["certificate"], result.certificate.to_json() + "\n")
    if "output" in plan:
        if plan["output"].suffix.lower() != ".json" and getattr(result, "decomposition", None) is None:
            skip("output", "decomposition")
        else:
            saving.save(result, plan["output"])
    if "plot" in plan:
        if result.tensor is None:
            skip("plot", "tensor to draw")
        else:
            polycp.plot(result, plan["plot"])


def _solve(arguments: argparse.Namespace) -> set[int]:
    inputs, statuses = arguments.inputs, set()
    options = {option.name: getattr(arguments, option.name) for option in fields(Options)}
    Options.read(options)
    plans, function = destinations(arguments), getattr(polycp, COMMANDS[arguments.command][0])
    reader = partial(_read, **{name: getattr(arguments, name) for name in READING})
    with executor_for(min(arguments.jobs, len(inputs)), arguments.scheduler) as executor:
        if executor is not None:
            options["progress"] = False  # the workers would write over each other
        for item in solve_many(
            function, inputs, executor, ordered=False, reader=reader, method=arguments.method, **options
        ):
            source, result = item.input, item.result
            if item.error is not None:
                statuses.add(_fail(source, item.error, arguments.json))
                continue
            statuses.add(_STATUSES[result.answer if hasattr(result, "answer") else result.status])
            if arguments.json:
                _report(source, saving.to_data(result), "")
            else:
                _report(source, None, repr(result) if len(inputs) == 1 else f"{source}: {result.headline}")
            try:
                _write(result, plans[item.position], source)
            except InputError as error:
                statuses.add(_fail(source, error, False))
    return statuses
