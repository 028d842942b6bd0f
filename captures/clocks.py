"""This machine's time, and other devices' clocks in terms of it."""

import time
from collections import deque

import numpy as np

_EPOCH = time.time() - time.monotonic()
_REMEMBERED = 60  # seconds
_SETTLED = 3  # seconds, after which only those that are over count
_RESET = 2.0  # seconds of disagreement that only a restarted clock explains
_MOST_DRIFT = 1e-3


def now() -> float:
    """Unix time that never jumps: it follows NTP's slewing, but not a step made after the start."""
    return _EPOCH + time.monotonic()


def from_monotonic(seconds: float) -> float:
    return _EPOCH + seconds


class ClockMap:
    """Another clock's offset and drift, from readings that were each delayed by an unknown amount.

    Of each second's readings only the least delayed counts. A line through those is the map.
    """

    def __init__(self) -> None:
        self._best: deque[tuple[int, float, float, float]] = deque(maxlen=_REMEMBERED)  # second, delay, theirs, offset
        self._line = (0.0, 0.0, 0.0)  # their time, the offset then, the drift
        self.readings = 0

    def add(self, theirs: float, ours: float, round_trip: float | None = None) -> None:
        """`ours` is when their reading arrived; or, with a round trip, the middle of that."""
        if self._best and abs(ours - self.ours(theirs)) > _RESET:
            self._best.clear()
            self.readings = 0
        self.readings += 1
        offset = ours - theirs
        reading = (int(theirs), offset if round_trip is None else round_trip, theirs, offset)
        if not self._best or self._best[-1][0] != reading[0]:
            self._best.append(reading)
        elif reading < self._best[-1]:
            self._best[-1] = reading
            if len(self._best) > _SETTLED:
                return  # the line takes it in at the next second
        else:
            return
        readings = list(self._best)
        _, delays, times, offsets = np.array(readings[:-1] if len(readings) > _SETTLED else readings).T
        times, base = times - theirs, offsets[-1]
        drift, offsets = 0.0, offsets - base
        for _ in range(2):
            lateness = offsets - drift * times if round_trip is None else delays
            good = lateness <= np.sort(lateness)[(len(lateness) - 1) // 2]
            if np.ptp(times[good]) > 5:
                since = times[good] - times[good].mean()
                drift = min(max(float(since @ offsets[good] / (since @ since)), -_MOST_DRIFT), _MOST_DRIFT)
        self._line = theirs, float(base + np.median((offsets - drift * times)[good])), drift

    def ours(self, theirs: float) -> float:
        then, offset, drift = self._line
        return theirs + offset + drift * (theirs - then)

    @property
    def offset(self) -> float:
        """Their time minus ours."""
        return -self._line[1]

    @property
    def drift(self) -> float:
        """What their clock gains, as a share."""
        return -self._line[2]
