"""Each limit is tried in a process that is held to 2 GiB and 10 s of processor time."""

import io
import json
import os
import zipfile

import numpy as np
import pytest
from support import python

from polycp import limits, load

resource = pytest.importorskip("resource")


def certificate(claim, n, d, htms, **proof):
    tensor = {"n": n, "d": d, "htms": htms}
    return json.dumps({"format": "polycp-certificate", "version": 1, "claim": claim, "tensor": tensor, "proof": proof})


def huge_header():
    out = io.BytesIO()
    np.lib.format.write_array_header_1_0(out, {"descr": "<f8", "fortran_order": False, "shape": (10**5, 10**5)})
    return out.getvalue()


def zipped(data):
    out = io.BytesIO()
    with zipfile.ZipFile(out, "w") as archive:
        archive.writestr("a.npy", data)
    return out.getvalue()


INPUTS = {
    "size.csv": (lambda: "1" * (limits.FILE_BYTES + 1), "MiB"),
    "cells.csv": (lambda: "1," * 10**7, "numbers and labels"),
    "lines.csv": (lambda: "1\n" * 10**5, "lines"),
    "digits.csv": (lambda: f"{'7' * 10**6} 0\n0 1", "digits"),
    "exponent.csv": (lambda: "1e999999999 0\n0 1", "exponent"),
    "degree.txt": (lambda: "(x+y)^100000", "degree"),
    "tower.txt": (lambda: "((9^99)^99)^99*x", "digits"),
    "terms.txt": (lambda: f"({'+'.join(f'x{i}' for i in range(30))})^50", "terms"),
    "symbols.txt": (lambda: "x+" * 10**6 + "x", "symbols"),
    "parentheses.txt": (lambda: "(x*" * 10**4 + "x" + ")" * 10**4, "levels"),
    "brackets.json": (lambda: "[" * 10**5 + "1" + "]" * 10**5, "levels"),
    "index.tns": (lambda: "1000000000 1 1 1", "distinct entries"),
    "order.json": (lambda: '{"n": 2, "d": 1000000, "htms": []}', "order d"),
    "size.mtx": (lambda: "%%MatrixMarket matrix coordinate real symmetric\n999999 999999 0", "distinct entries"),
    "header.npy": (huge_header, "entries"),
    "header.npz": (lambda: zipped(huge_header()), "entries"),
}
CERTIFICATES = {
    "n": (lambda: certificate("cp", 10**6, 2, [], kind="atoms", weights=[], points=[]), "distinct entries"),
    "digits": (lambda: certificate("not-copositive", 1, 1, ["1" * 10**6], kind="point", point=["1"]), "digits"),
    "powers": (
        lambda: certificate("cp", 3, 100, ["1"] * 5151, kind="atoms", weights=["1"], points=[["7" * 10**5] * 3]),
        "work",
    ),
    "exponents": (
        lambda: certificate(
            "copositive", 3, 1, ["1"] * 3, kind="identity",
            squares=[{"factors": [], "basis": [[0, 0, 10**9]], "gram": [["1"]]}],
        ),
        "limit",
    ),
}  # fmt: skip


def hold():
    resource.setrlimit(resource.RLIMIT_AS, (2 * 2**30,) * 2)
    resource.setrlimit(resource.RLIMIT_CPU, (10, 10))


def capped(command, path, content, *flags):
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return python(
        "-m", "polycp", command, path, *flags, preexec_fn=hold, env=os.environ | {"OPENBLAS_NUM_THREADS": "1"}
    )


@pytest.mark.parametrize("name", INPUTS)
def test_input_past_a_limit_is_refused(name, tmp_path):
    make, cause = INPUTS[name]
    done = capped("copositive", tmp_path / name, make())
    assert done.returncode == 2 and all(word in done.stderr.rpartition(name)[2] for word in ("limit", cause))


@pytest.mark.parametrize("name", CERTIFICATES)
def test_a_certificate_past_a_limit_is_refused(name, tmp_path):
    make, cause = CERTIFICATES[name]
    done = capped("verify", tmp_path / "proof.json", make())
    assert done.returncode == 2 and cause in done.stderr.rpartition("proof.json")[2]


def test_a_relaxation_too_large_for_memory_is_not_built(tmp_path):
    rows = "\n".join(" ".join(map(str, row)) for row in 1 + np.eye(40, dtype=int))
    done = capped("cp", tmp_path / "large.txt", rows, "--method", "moment", "--time-limit", "none")
    assert done.returncode == 3 and "GiB of memory" in done.stdout


def test_input_at_the_limits_is_read():
    assert load(io.StringIO(f"{'7' * limits.DIGITS} 0\n0 1e-{limits.EXPONENT}"))[1, 1].q == 10**limits.EXPONENT
    assert load(io.StringIO(f"(x+y)^{limits.DEGREE}")).htms == (1,) * (limits.DEGREE + 1)
