"""What every question shares: the clock, the budgets, the loop over stages, and the gate from a proof to a verdict."""
