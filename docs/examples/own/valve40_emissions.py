from pathlib import Path

import numpy as np

TABLE = np.loadtxt(Path(__file__).with_suffix(".csv"), delimiter=",", skiprows=1, usecols=range(1, 6))


def emissions(plan):
    """The standard emissions of the 40 units, in tonnes for an hour."""
    constant, linear, quadratic, scale, exponent = plan.on.new_tensor(TABLE).T[..., None]
    mw = plan.thermal_mw
    return (constant + linear * mw + quadratic * mw**2 + scale * (exponent * mw).exp()).sum(-2)
