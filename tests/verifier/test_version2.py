import json
import pickle
import re
import shutil
import subprocess

import pytest
from support import ROOT, changed, planted, python, read

import polycp
from polycp import InputError, limits

# Written in format version 2, and never regenerated: every release must go on reading them.
STORED = {path.stem: json.loads(path.read_text()) for path in sorted(ROOT.glob("tests/version2/*.json"))}


def test_every_claim_kind_and_cone_is_stored():
    text = json.dumps(STORED)
    words = "negative optimum infeasible unbounded sum split like graph factor cases duality moments field denominator"
    words += " section forms zero nonnegative second-order semidefinite cp copositive module parts means degree"
    assert all(f'"{word}"' in text for word in words.split())


@pytest.mark.parametrize("name", STORED)
def test_a_stored_certificate_opens_whole(name):
    certificate = read(STORED[name])
    assert certificate.verify()
    assert json.loads(certificate.to_json()) == STORED[name]
    assert pickle.loads(pickle.dumps(certificate)).to_json() == certificate.to_json()


POINT, DUAL = ("proof", "point"), ("proof", "dual")


@pytest.mark.parametrize(
    ("name", "changes", "flaw"),
    [
        ("sum", {("proof", "means", 0, "mean"): "2"}, "above the geometric mean"),
        ("sum", {("proof", "means", 0, "mean"): "1/2"}, "negative coefficient"),
        ("sum", {("proof", "means", 0, "terms", 0, 0): 3}, "not whole"),
        ("sum", {("proof", "means", 0, "terms", 0, 1): "-1"}, "not positive"),
        ("sum", {("proof", "parts", 0, "htms", 1): "-2"}, "no vector covers"),
        ("sum", {("proof", "parts", 0, "variables"): [1, 1]}, "distinct"),
        ("polya", {("proof", "degree"): 2}, "negative coefficient"),
        ("polya", {("bound",): "5/4"}, "negative coefficient"),
        ("split", {("proof", "point"): ["1", "2"]}, "negative coefficient|differ"),
        ("split", {("proof", "point"): ["1", "-1"]}, "negative coordinate"),
        ("split", {("proof", "cases"): [{"kind": "sum"}]}, "do not cover"),
        ("split", {("proof", "cases", 1, "permutation"): [0, 1]}, "differ"),
        ("split", {("proof", "cases", 1, "case"): 1}, "no earlier"),
        ("graph", {("proof", "weight"): "2"}, "too small"),
        ("graph", {("proof", "tree", "cliques"): [[1, 3], [2, 4]]}, "not a clique"),
        ("graph", {("proof", "tree", "cliques"): [[1, 2], [3]]}, "not covered"),
        ("graph", {("proof", "tree", "cliques"): [[1, 2], [3], [4]]}, "too many"),
        ("graph", {("proof", "scales", 0): "-1"}, "not positive"),
        ("factor-cp", {("proof", "rows"): [[-3, 1], [-1, 2]]}, "factor has a negative"),
        ("factor-cp", {("tensor", "htms", 1): "4"}, "remainder has a negative"),
        ("factor-cp", {("tensor", "htms", 1): "7"}, "not dominant"),
        ("factor-copositive", {("tensor", "htms", 1): "-7"}, "not dominant"),
        ("factor-copositive", {("proof", "weight"): "-1"}, "not positive"),
        ("field", {("field", "interval"): ["-2", "-1"]}, "negative"),
        ("field", {("field", "interval"): ["-2", "2"]}, "does not isolate"),
        ("field", {("field", "polynomial"): ["-9/4", "0", "1"]}, "reducible"),
        ("negative", {("proof", "point"): ["0", "3"]}, "outside the set"),
        ("negative", {("proof", "point"): ["1", "1"]}, "not negative"),
        ("forms", {("proof", "forms", 0, "arguments", 0): ["h1"]}, "not a product of generators"),
        ("forms", {("proof", "forms", 0, "htms", 0): "1"}, "does not hold"),
        ("denominator", {("proof", "denominator"): []}, "does not hold"),
        ("denominator", {("proof", "denominator", 0, "gram", 0, 0): "-1"}, "not positive semidefinite"),
        ("cases", {("proof", "polynomial", 0, 1): "2"}, "does not hold"),
        (
            "cases",
            {
                ("polynomial",): [[[1], "1"]],
                **{("proof", side, "squares", 0, "factors"): ["g1"] for side in ("nonnegative", "nonpositive")},
            },
            "does not hold",
        ),
        ("section", {("proof", "scales", 0): "0"}, "scale is 0"),
        ("section", {("proof", "centre", 2): "0"}, "not homogeneous"),
        ("section", {("proof", "gauge"): [[[1, 0, 0], "1"], [[0, 0, 0], "1"]]}, "not homogeneous"),
        ("section", {("proof", "gauge"): [[[0, 0, 0], "2"]]}, "constant"),
        ("section", {("polynomial",): [[[0, 0, 0], "-1"]]}, "constant"),
        ("section", {("proof", "positive", "squares"): []}, "does not hold"),
        ("section", {("proof", "unit", "squares"): []}, "does not hold"),
        ("optimum", {("upper",): "4"}, "no point reaches"),
        ("optimum", {("lower",): "6"}, "no dual reaches"),
        ("optimum", {(*POINT, "values", 1): "3"}, "do not add up"),
        ("optimum", {(*POINT, "proofs", 1): None}, "has no proof"),
        ("optimum", {("objective", 0, 1): "2", ("upper",): "100"}, "variable over"),
        ("simple-cones", {(*POINT, "values", 0): "5"}, "equality fails"),
        ("simple-cones", {(*POINT, "values", 1): "5"}, "norm is too large"),
        ("simple-cones", {(*POINT, "values", 2): "3"}, "semidefinite"),
        ("simple-cones", {(*DUAL, "multipliers", 0, 0): "1"}, "norm is too large"),
        ("simple-cones", {(*DUAL, "multipliers", 2, 0): "-1"}, "inequality fails"),
        ("module", {(*DUAL, "proofs", 0, "points", 0): ["-2"]}, "outside the set"),
        ("module", {(*POINT, "proofs", 0, "squares", 1, "factors"): ["g1", "g1"]}, "not in the module"),
        ("moments", {("constraints", 0, "degree"): 4}, "localizing matrix"),
        ("moments", {(*DUAL, "proofs", 0, "terms", 0, 1): "1000"}, "not the multiplier"),
        ("infeasible", {("constraints", 1, "rows"): [[[0, "9"], [1, "-1"]]]}, "no contradiction"),
        ("unbounded", {("objective", 0, 1): "1"}, "does not improve"),
    ],
)
def test_a_tampered_proof_is_refused(name, changes, flaw):
    data = STORED[name]
    for path, value in changes.items():
        data = changed(data, path, value)
    assert re.search(flaw, read(data).flaw() or "it verifies")


def nested(depth):
    proof = {"kind": "sum"}
    for _ in range(depth):
        proof = {"kind": "split", "point": ["2", "0"], "cases": [proof]}
    return STORED["polya"] | {"bound": "0", "proof": proof}


def test_proofs_nest_up_to_the_limit():
    assert read(nested(limits.PROOF_DEPTH - 1)).verify() and read(nested(limits.PROOF_DEPTH - 1)).explain()


@pytest.mark.parametrize(
    "data",
    [
        nested(limits.PROOF_DEPTH),
        changed(STORED["polya"], ("proof", "degree"), 10**9),
        changed(STORED["sum"], ("proof", "means", 0, "terms"), [[2 * 10**9, "3", [3, 0, 0]], [10**9, "5", [0, 3, 0]]]),
        changed(STORED["field"], ("field", "polynomial"), ["-2", *["0"] * 999, "1"]),
        changed(STORED["moments"], ("constraints", 0, "degree"), 10**6),
    ],
    ids=["nesting", "degree", "mean", "field", "truncation"],
)
def test_a_hostile_file_is_refused(data):
    with pytest.raises(InputError, match="limit"):
        read(data).verify()


def test_an_explanation_is_in_the_users_symbols():
    text = read(STORED["sum"]).explain()
    assert "2*a**3 - 3*a**2*b + b**3 >= 0" in text and "b**2 - 2*b*c + c**2" in text
    assert "Maximize s + t subject to" in read(STORED["simple-cones"]).explain()


def test_a_long_proof_is_summarized():
    certificate = polycp.check_cp(planted(14, 2, 40, 0)).certificate
    assert "full=True" in certificate.explain() and len(certificate.explain()) < len(certificate.explain(full=True))


@pytest.mark.skipif(shutil.which("pdflatex") is None, reason="needs LaTeX")
def test_every_explanation_compiles(tmp_path):
    proofs = (read(json.loads(path.read_text())).to_latex() for path in sorted(ROOT.glob("tests/version*/*.json")))
    body = "\n".join(f"\\[{proof}\\]" for proof in proofs)
    (tmp_path / "a.tex").write_text(
        f"\\documentclass{{article}}\\usepackage{{amsmath}}\\begin{{document}}{body}\\end{{document}}"
    )
    done = subprocess.run(
        ["pdflatex", "-halt-on-error", "a.tex"], cwd=tmp_path, capture_output=True, text=True, timeout=60
    )
    assert done.returncode == 0, done.stdout[-1000:]


def test_verifying_loads_nothing_heavy():
    paths = list(map(str, ROOT.glob("tests/version*/*.json")))
    heavy = "{'numpy', 'scipy', 'sympy'} & set(sys.modules)"
    script = f"import sys, polycp.cli; print(polycp.cli.main(['verify', *{paths}]), {heavy})"
    assert python("-c", script).stdout.endswith("\n0 set()\n")
