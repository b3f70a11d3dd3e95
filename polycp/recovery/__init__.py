"""From floats back to mathematics: numerical rank, atoms, polishing, rounding to rationals."""
