def midway(flight):
    """One pull, towards the point between a particle's own best and the leader's."""
    target = (flight.own_best + flight.leader) / 2
    return flight.inertia * flight.velocity + flight.c1 * flight.r1 * (target - flight.position)
