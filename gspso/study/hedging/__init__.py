"""`scenarios.plan=hedged`: one plan for all scenarios, its bound, and what it is worth."""
