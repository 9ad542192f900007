"""An estimate of what ramps between hours cost, for the fleet as a whole.

Where output above the floors must change faster than all running units can follow, the lower hour has to
be run above its merit order, and wind or the market gives way there.
"""

from torch import Tensor
from torch.nn.functional import pad

from gspso.memetic.clearing import Cleared
from gspso.memetic.curves import Running
from gspso.memetic.fleet import Fleet

# Stands for the hours outside the horizon, which hold nothing back.
_UNLIMITED_MW = 1e12


def ramp_cost(fleet: Fleet, units: Running, cleared: Cleared) -> Tensor:
    """[..., alternative, hour]. The first alternative is the present one, and gives the neighbouring hours.

    A unit that another alternative switches is taken to be switched in those hours too.
    """
    floor = units.sizes.floor_mw
    # Output above the floors, were all the wind used.
    wanted = (cleared.output_mw - cleared.unused_wind_mw - floor)[..., :1, :]
    added = floor - floor[..., :1, :]
    before = (pad(wanted[..., :-1], (1, 0), value=_UNLIMITED_MW) - added).clamp_(min=0)
    after = (pad(wanted[..., 1:], (0, 1), value=_UNLIMITED_MW) - added).clamp_(min=0)
    extra = cleared.output_mw - floor
    rise = (extra + cleared.required_mw - units.sizes.room_mw - before).clamp_(min=0)
    fall = (extra - units.sizes.fall_mw - after).clamp_(min=0)
    return rise.add_(fall).mul_(fleet.ramp_price)
