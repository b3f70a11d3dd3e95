"""Tokens as the tree of a condition.

    condition = clause { or clause }
    clause    = part { and part }
    part      = ( condition ) | Eq(sum, sum) | Ne(sum, sum) | list { relation list | in set }
    list      = sum { , sum }

A comma may part two conditions, or two sides that share a relation. `_is_shared` tells which, or refuses.
"""

from __future__ import annotations

from polycp.reading.grammar.expressions import Parser
from polycp.reading.grammar.layout import OPENERS, RELATIONS
from polycp.reading.grammar.tokens import Token
from polycp.reading.trees import combined, number, variables_in
from polycp.verifier.statement import Tree

_DIRECTIONS = {">=": 1, ">": 1, "<=": -1, "<": -1, "=": 0, "!=": 0}


def relation(sign: str, left: Tree, right: Tree) -> Tree:
    return (sign.replace("<", ">"), right, left) if _DIRECTIONS[sign] < 0 else (sign, left, right)


def conjuncts(*trees: Tree) -> list[Tree]:
    return [part for tree in trees for part in (conjuncts(*tree[1:]) if tree[0] == "and" else [tree])]


class ConditionParser(Parser):
    parting: Token | None = None  # the last comma between two conditions

    def condition(self) -> Tree:
        outer, self.parting = self.parting, None
        clauses = [self._clause()]
        while self.take("or") or (self.tokens[self.at - 1].kind == ")" and self.take("|")):
            clauses.append(self._clause())
        if len(clauses) > 1 and self.parting is not None:
            raise self.refusal("this comma may bind more or less tightly than 'or'; write parentheses", self.parting)
        self.parting = outer
        return combined("or", clauses)

    def _clause(self) -> Tree:
        parts = self._part()
        while joint := self.take("and", ","):
            if joint.kind == ",":
                self.parting = joint
                self.take("and")
            parts += self._part()
        return combined("and", parts)

    def _part(self) -> list[Tree]:
        if token := self.take("Eq", "Ne"):
            if len(sides := self.arguments()) != 2:
                raise self.refusal(f"{token.kind} takes two arguments", token)
            return [("=" if token.kind == "Eq" else "!=", *sides)]
        if self._brackets_a_condition():
            opening = self.expect(*OPENERS)
            with self.nested():
                inside = self.condition()
            self.expect(OPENERS[opening.kind])
            return [inside]
        left = [tree for tree, _ in self._list()]
        if self.take("in"):
            return self._members(left)
        return self._chain(left) if self.next.kind in _DIRECTIONS else self._bare(left)

    def _bare(self, sides: list[Tree]) -> list[Tree]:
        """A polynomial by itself is nonnegative, as a generator is. Beside relations it is more likely a slip."""
        if self.next.kind not in ("", "for") or any(t.kind in RELATIONS for t in self.tokens):
            raise self.expected("a relation")
        return [(">=", side, number(0)) for side in sides]

    def _brackets_a_condition(self) -> bool:
        depth = 0
        for token in self.tokens[self.at :] if self.next.kind in OPENERS else ():
            depth += (token.kind in OPENERS) - (token.kind in OPENERS.values())
            if not depth or token.kind in (*RELATIONS, "Eq", "Ne"):
                return depth > 0
        return False

    def _list(self) -> list[tuple[Tree, int]]:
        """Each item, with the place where it ends."""
        found = [(self.sum(), self.at)]
        while self.next.kind == ",":
            self.check_comma()
            self.at += 1
            if self.next.kind in ("Eq", "Ne", "and", "for") or self._brackets_a_condition():
                self.at -= 1
                break
            found.append((self.sum(), self.at))
        return found

    def _chain(self, left: list[Tree]) -> list[Tree]:
        found: list[Tree] = []
        signs: list[str] = []
        while sign := self.take(*_DIRECTIONS):
            signs.append(sign.kind)
            if {1, -1} <= {_DIRECTIONS[kind] for kind in signs} or signs.count("!=") > 1:
                raise self.refusal("this may be a chain or a second condition; part conditions with a comma", sign)
            self.spaced_product = None
            listed = self._list()
            right = [tree for tree, _ in listed]
            if len(right) > 1 and not self._is_shared(left, sign.kind, right, self.tokens[listed[0][1]]):
                right = right[:1]
                self.at = listed[0][1]
            elif self.spaced_product and self.next.kind in _DIRECTIONS and variables_in(*left):
                raise self.refusal(
                    "this may be a factor or a second condition; write * or a comma", self.spaced_product
                )
            found += [relation(sign.kind, a, b) for a in left for b in right]
            left = right
        return found

    def _is_shared(self, left: list[Tree], sign: str, middle: list[Tree], comma: Token) -> bool:
        """Whether all of a list stands in the relation, or only its first item. 0 <= x, y <= 1 is as in books."""
        is_constant = [not variables_in(tree) for tree in middle]
        are_variables = all(tree[0] == "variable" for tree in middle)
        following = self.next.kind
        if following not in RELATIONS:
            if not any(is_constant):
                return True
        elif is_constant[0]:
            return False
        elif following == "in" or _DIRECTIONS[sign] * _DIRECTIONS[following] <= 0 or any(is_constant):
            if len(middle) == 2:
                return False
        else:
            far = self._side_after_next()
            if len(middle) == 2 and len({*left, *middle, far}) < len(left) + 3:
                return False  # the chain would name one side twice
            if not variables_in(*left, far):
                if are_variables:
                    return True
            elif len(middle) == 2 and not are_variables:
                return False
        raise self.refusal(
            "this comma may part two conditions, or list sides that share a relation; "
            "write a semicolon for the first, or each relation in full for the second",
            comma,
        )

    def _side_after_next(self) -> Tree:
        place = self.at
        self.at += 1
        side = self.sum()
        self.at = place
        return side

    def _members(self, sides: list[Tree]) -> list[Tree]:
        """Of the reals, of an interval or of a finite set."""
        if self.take("reals"):
            if self.next.kind in ("^", "superscript", "+"):
                raise self.refusal("write the signs or the variables out, as in x, y > 0")
            return [("and",)]
        if self.next.kind == "{":
            values = self.arguments()
            return [combined("or", [("=", side, value) for value in values]) for side in sides]
        opening = self.expect("[", "(")
        with self.nested():
            low = self._end("-")
            self.expect(",")
            high = self._end("+")
        closing = self.expect("]", ")")
        ends = ((low, ">=" if opening.kind == "[" else ">"), (high, "<=" if closing.kind == "]" else "<"))
        return [relation(sign, side, end) for side in sides for end, sign in ends if end is not None] or [("and",)]

    def _end(self, side: str) -> Tree | None:
        """None for the infinity on that side."""
        kinds = [token.kind for token in self.tokens[self.at : self.at + 2]]
        if kinds == [side, "infinity"] or (side == "+" and kinds[0] == "infinity"):
            self.take(side)
            self.expect("infinity")
            return None
        return self.sum()
