def grey_wolf(swarm):
    """Mirjalili, Mirjalili and Lewis (2014): each wolf goes to the mean of three points near the three best."""
    reach = swarm.own.reach * (1 - swarm.progress)
    best = swarm.own_best_fitness.topk(3).indices
    leaders = swarm.own_best.take_along_dim(best[..., None, None], 1)
    points = 0
    for leader in leaders.split(1, 1):
        distance = (2 * swarm.uniform() * leader - swarm.position).abs()
        points = points + leader - reach * (2 * swarm.uniform() - 1) * distance
    return points / 3
