"""The stored samples of version 3, and each rule's refusals."""

import json

import pytest
from support import ROOT, changed, places, read

import polycp

STORED = {path.stem: json.loads(path.read_text()) for path in sorted(ROOT.glob("tests/version3/*.json"))}
X, ZERO = ["variable", 0], ["number", "0"]


def statement(claim, proof, given=(), **subject):
    data = {"format": "polycp-certificate", "version": 3, "claim": claim, "variables": ["x"], "given": list(given)}
    return read(data | subject | {"proof": proof})


@pytest.mark.parametrize("name", STORED)
def test_samples_open_whole(name):
    certificate = read(STORED[name])
    assert certificate.verify() and json.loads(certificate.to_json()) == STORED[name]
    assert "The proof fails" not in certificate.explain(full=True)


def test_the_samples_have_every_kind():
    text = json.dumps(STORED)
    kinds = ("contradiction", "dichotomy", "either", "lemma", "solution", "bounds", "curve")
    assert all(f'"kind": "{kind}"' in text for kind in kinds) and '"inverse"' in text


@pytest.mark.parametrize("name", ["quotient", "either"])
def test_every_number_of_an_identity_counts(name):
    data = STORED[name]
    paths = [("proof", *path) for path in places(data["proof"]) if len(path) > 2 and path[-3] == "gram"]
    assert paths and not any(read(changed(data, path, "17")).verify() for path in paths)


def test_a_closed_fact_is_not_strict():
    square = {"facts": [1], "basis": [[]], "gram": [["1"]]}
    proof = {"kind": "contradiction", "strict": [0], "squares": [square], "ideal": []}
    assert statement("holds", proof, [[">", X, ZERO]], goal=[">", X, ZERO]).verify()
    assert not statement("holds", proof, [[">=", X, ZERO]], goal=[">", X, ZERO]).verify()


def test_a_box_must_hold_a_zero():
    proof = {"kind": "solution", "values": ["3/2"], "free": [0], "radius": "1/5", "inverse": [["1/3"]]}
    for square, is_valid in (("2", True), ("-2", False), ("5", False)):
        given = [["=", ["^", X, 2], ["number", square]]]
        assert statement("fails", proof, given, goal=[">=", ZERO, X]).verify() is is_valid


def test_a_curve_must_stay_in_the_set():
    proof = {"kind": "curve", "values": [[[1, "-1"]]]}
    assert statement("unbounded", proof, objective=X).verify()
    assert not statement("unbounded", proof, [[">=", X, ["number", "-1000"]]], objective=X).verify()


def test_a_hostile_power_is_refused():
    tower = ["+", X, ["number", "1"]]
    for _ in range(8):
        tower = ["^", tower, 60]
    proof = {"kind": "contradiction", "strict": [], "squares": [], "ideal": []}
    with pytest.raises(polycp.InputError, match="limit"):
        statement("holds", proof, goal=[">=", tower, ZERO]).verify()
