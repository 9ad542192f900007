import torch


def binary_pso(swarm):
    """Kennedy and Eberhart (1997): a gene is a bit, and its velocity sets the chance that it is 1."""
    velocity = swarm.memory.get("velocity", 0) + 2 * swarm.uniform() * (swarm.own_best - swarm.position)
    swarm.memory["velocity"] = (velocity + 2 * swarm.uniform() * (swarm.leader - swarm.position)).clamp(-6, 6)
    return (swarm.uniform() < swarm.memory["velocity"].sigmoid()).float()


def priority_list(genes, case):
    """Begin with the units whose bits are set. Then turn off the dearest, as long as load and reserve are covered."""
    on, units = genes > 0.5, list(case.thermal.values())
    max_mw = genes.new_tensor([[unit.max_mw] for unit in units])
    needed_mw = torch.tensor((1 + case.reserve.load_share) * case.load_mw).to(genes)
    full_load_costs = [unit.no_load_cost / unit.max_mw + unit.linear_cost for unit in units]
    for row in sorted(range(len(units)), key=full_load_costs.__getitem__, reverse=True):
        on[..., row, :] &= (on * max_mw).sum(-2) - max_mw[row] < needed_mw
    return on
