"""When a search last improved its front noticeably. That says when it has stalled."""

from functools import cache

import numpy as np

from mao._model.arrays import Floats
from mao_server.kernels import rays
from mao_server.kernels.float32 import Float32s, float32_columns
from mao_server.kernels.normalization import Normalization

NOTICEABLE = 0.002
"""As a share of the hypervolume, of a single objective's size, or of the least violation."""
_RAYS = 256
_REFERENCE, _FARTHEST = 1.25, 3.0
_MISFIT = 2.0
"""The frame is drawn again when the best points are this many times smaller or further off."""
_PRECISION = 1e-6
"""An objective that tends to 0 counts as no smaller than this share of all that it has gained."""


class Improvement:
    """Judges the best points of successive moments, all objectives minimised.

    The hypervolume of all that it was shown is how far they reach along fixed rays, in a frame
    that stays put for as long as it fits them. So no point needs to be kept.
    """

    def __init__(self, objectives: int, evaluations: int = 0) -> None:
        self.checked_at = self._improved_at = evaluations
        self._violation = np.inf
        """The least, as of the last improvement."""
        self._frame = np.full((2, objectives), np.nan)
        """With one objective, the first value and the best as of the last improvement."""
        self._reached: Float32s = np.zeros(0, np.float32)
        self._gain = 0.0
        """Since the last improvement."""

    @property
    def idle(self) -> int:
        """The evaluations between the last improvement and the last check."""
        return self.checked_at - self._improved_at

    def check(self, f: Floats, violation: Floats, evaluations: int) -> None:
        least, self.checked_at = float(violation.min(initial=np.inf)), evaluations
        improved = least < (1 - NOTICEABLE) * self._violation
        if not least:
            f = f[violation == 0]
            self._gain += self._volume_gain(f) if f.shape[1] > 1 else self._value_gain(f.min())
        if improved or self._gain >= NOTICEABLE:
            self._violation = min(least, self._violation)
            self._improved_at, self._gain = evaluations, 0.0

    def save(self) -> dict[str, Floats | Float32s]:
        counters = self.checked_at, self._improved_at, self._violation, self._gain
        return {"counters": np.array(counters), "frame": self._frame, "reached": self._reached}

    def load(self, state: dict[str, Floats]) -> None:
        checked_at, improved_at, self._violation, self._gain = state["counters"].tolist()
        self.checked_at, self._improved_at = int(checked_at), int(improved_at)
        self._frame, self._reached = state["frame"], state["reached"].astype(np.float32)

    def _value_gain(self, value: float) -> float:
        first, best = np.nan_to_num(self._frame[:, 0], nan=value)
        value = min(value, best)
        self._frame = np.array([[first], [value]])
        size = max(min(abs(value), first - value), _PRECISION * (first - value))
        return float((best - value) / size) if size else 0.0

    def _volume_gain(self, f: Floats) -> float:
        frame = np.stack((f.min(axis=0) / 2, Normalization.robust(f).unit))
        (origin, unit), (old_origin, old_unit) = frame, self._frame
        fits = np.maximum(np.abs(origin - old_origin), unit) / _MISFIT <= old_unit
        gain = 0.0
        if len(self._reached):
            reached = np.maximum(self._reach(f), self._reached)
            gain = float((reached - self._reached).sum() / reached.sum())
            self._reached = reached
        if not fits.all() or (unit < old_unit / _MISFIT).all():
            self._frame = frame
            self._reached = self._reach(f)
        return gain

    def _reach(self, f: Floats) -> Float32s:
        z = Normalization(*self._frame).normalize(f, limit=_FARTHEST)
        room = np.ascontiguousarray(1 - z / _REFERENCE, np.float32)
        slopes = _rays(f.shape[1])
        volumes = rays.volumes(room, np.zeros_like(room), slopes, slopes)
        reach: Float32s = volumes.max(axis=0, initial=1e-30)
        return reach


@cache
def _rays(objectives: int) -> Float32s:
    return float32_columns(rays.draw(objectives, _RAYS, "box"))
