"""The one grammar for formulas and conditions, as docs/formulas.md defines it. Nothing in a text is evaluated."""
