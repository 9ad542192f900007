"""A small fleet's relaxation by the dynamic programme, which takes the place of the linear one."""

from dataclasses import dataclass

import numpy as np

from gspso.case.schema import Case
from gspso.dynamic.ascent import Ascent, ascend, first_multipliers, first_stage, WARM_STAGE
from gspso.dynamic.kernels import library
from gspso.dynamic.labelling import Labelled, labelled
from gspso.dynamic.lagrangian import Lagrangian
from gspso.exact.formulation import Formulation
from gspso.exact.relaxation import Relaxed
from gspso.exact.curves import Tangents
from gspso.exact.running import Stopper


@dataclass(frozen=True, kw_only=True)
class Ascended(Relaxed):
    tangents: Tangents
    lagrangian: Lagrangian
    ascent: Ascent
    labelled: Labelled | None


def dynamic_relaxation(case: Case, tangents: Tangents, gap: float, stopper: Stopper, like: Relaxed | None = None) -> Ascended | None:
    """As closely as a proof of `gap` calls for. None if the kernels cannot be built, or the case's numbers are unfit."""
    model = Formulation(case, tangents)
    matrix = model.programme.matrix()
    if not (library() and np.isfinite([matrix.low[model.sale], matrix.high[model.sale]]).all()):
        return None
    lagrangian = Lagrangian(model, matrix)
    if (matrix.low > matrix.high).any() or (lagrangian.fleet.low > lagrangian.fleet.high).any():
        return None
    multipliers, label = first_multipliers(lagrangian), None
    if isinstance(like, Ascended) and not case.has_binding_ramps:
        multipliers[lagrangian.water_rows] = like.ascent.multipliers[like.lagrangian.water_rows]
        ascent = ascend(lagrangian, multipliers, WARM_STAGE, stopper)
        label = labelled(lagrangian, ascent, stopper)
    if label is None or label.on is None:
        ascent, label = ascend(lagrangian, multipliers, first_stage(gap), stopper), None
    on, schedule = ascent.late_paths.mean(0).T[: len(model.on)], model.schedule(ascent.path.values)
    return Ascended(ascent.path.bound, "dual", on, None, schedule, tangents=tangents, lagrangian=lagrangian, ascent=ascent, labelled=label)
