"""Examples 5.5 to 5.8 of the paper: nearest CP tensors, and CP completions."""

from pathlib import Path

import polycp

PAPER = Path(__file__).parent / "paper"

for name, solve, printed in (
    ("5.5.txt", polycp.nearest_cp, 9.6532),
    ("5.6.json", polycp.nearest_cp, 14.2682),
    ("5.7.txt", polycp.complete_cp, 18.0039),
    ("5.8.json", polycp.complete_cp, 40.7663),
):
    solution = solve(polycp.load(PAPER / name))
    print(f"{name}: the paper has {printed}\n{solution}\n{solution.tensor}\n")
    assert solution.status == "optimal" and abs(solution.value - printed) < 2e-4
