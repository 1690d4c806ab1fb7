"""What a run returns. `table` maps each target to its coefficients, exact or expanded in eps."""
