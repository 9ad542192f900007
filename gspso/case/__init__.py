"""What the user states: schema, readers, the wind curve, scenarios and plain infeasibility. No torch."""
