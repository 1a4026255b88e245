"""The tanks and devices at each hour of a period, from which other loadings begin.

A start is a row of numbers: each device's status, then each device's setting, then each tank's volume.
"""

import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable
from typing import Any

import numpy as np

from mainsize.arrays import Designs, Floats
from mainsize.epanet.start import HOUR
from mainsize.hydraulics.batch.devices import CLOSED, OPEN, Devices, DeviceState
from mainsize.kernels import formula

_MOST_KEPT_NUMBERS = 4_000_000


def start_width(devices: Devices) -> int:
    """How many numbers a start has."""
    return 2 * len(devices.kind) + len(devices.tanks.node)


@formula
def record_starts(
    devices: Devices, state: DeviceState, lane: int, elapsed: int, seconds: int, starts: Any
) -> None:
    """Fill the rows of `starts` for the hours that fall within the step that a lane is about to take.

    A device that only the hydraulics have shut is recorded as open, since a fire may change that.
    """
    count = len(devices.kind)
    for hour in range(-(-elapsed // HOUR), min(-(-(elapsed + seconds) // HOUR), len(starts))):
        for device in range(count):
            status = state.status[device, lane]
            starts[hour, device] = OPEN if status < CLOSED else status
            starts[hour, count + device] = state.setting[device, lane]
        for tank in range(len(devices.tanks.node)):
            volume = state.volume[tank, lane] + state.inflow[tank, lane] * (hour * HOUR - elapsed)
            volume = max(volume, devices.tanks.least_volume[tank])
            starts[hour, 2 * count + tank] = min(volume, devices.tanks.most_volume[tank])


class StartCache:
    """Keeps the starts of the designs last seen, since a search asks for a few loadings at a time.

    Threads may share it.
    """

    def __init__(self) -> None:
        self._starts: OrderedDict[Hashable, Floats] = OrderedDict()
        self._lock = threading.Lock()

    def starts(self, key: Hashable, designs: Designs, run: Callable[[Designs], Floats]) -> Floats:
        """(designs, hours, numbers) for one period. `run` finds those that are not kept under this key."""
        keys = [(key, design.tobytes()) for design in designs]
        with self._lock:
            found = {row: self._starts[own] for row, own in enumerate(keys) if own in self._starts}
        if missing := [row for row in range(len(designs)) if row not in found]:
            found.update(zip(missing, map(np.copy, run(designs[missing])), strict=True))
        with self._lock:
            for row, own in enumerate(keys):
                self._starts[own] = found[row]
                self._starts.move_to_end(own)
            while len(self._starts) * (found[0].size + designs.shape[1] // 8 + 100) > _MOST_KEPT_NUMBERS:
                self._starts.popitem(last=False)
        return np.array([found[row] for row in range(len(designs))])
