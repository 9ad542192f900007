def emission_cost(plan):
    """Each unit emits 0.0002 t for the square of its MW in an hour, and a tonne costs 20."""
    return 20 * 0.0002 * plan.thermal_mw.square().sum(-2)
