"""A parser's place in its list of tokens."""

from __future__ import annotations

_RECALLED = 6  # tokens that an error quotes, so that the place can be found


class Cursor:
    def __init__(self, tokens: list[str]) -> None:
        self.tokens = tokens
        self.at = 0
        self.depth = 0  # of brackets
        self.rounded = False  # a decimal has been read

    def peek(self) -> str:
        return self.tokens[self.at] if self.at < len(self.tokens) else ""

    def take(self, *wanted: str) -> str:
        """The next token if it is one of these, and else nothing."""
        if (token := self.peek()) not in wanted:
            return ""
        self.at += 1
        return token

    def complaint(self, expected: str, gap: str) -> str:
        found = f"{self.peek()!r:.30}" if self.peek() else "the end"
        recalled = gap.join(self.tokens[max(0, self.at - _RECALLED) : self.at])
        return f"expected {expected} after {recalled!r:.60}, not {found}"
