"""No machine pumps while another on its reservoir generates. With x and y as in `flows`, for each two of them:

x + y' ≤ 1          or q' ≤ pump_max_mw' · (1 − x), where that pump has no minimum
"""

from itertools import permutations

import numpy as np

from gspso.case import features
from gspso.exact.models import PlantModel

HONOURS = {features.SHARED_RESERVOIR}


def add(model: PlantModel) -> None:
    for one, other in permutations(model.machines, 2):
        if other.plant.pump_min_mw:
            one.rows("one flow at a time", [(1, one.generates), (1, other.pumps)], high=1)
        elif np.any(most_mw := other.plant.pump_max_mw):
            one.rows("one flow at a time", [(1, other.pump_mw), (most_mw, one.generates)], high=most_mw)
