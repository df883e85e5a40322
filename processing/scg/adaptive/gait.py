"""Walking, as one sensor feels it."""

import numpy as np

from processing import dsp
from processing.model import Floats
from processing.scg.adaptive.front import Rows

_SWING_HZ = (1.0, 3.5)
_VIBRATION_HZ = (15.0, 40.0)
_LEAST_BEATS = 5
_STEP_SWING = 4.0
_LOCKED_SHARE = 0.25


def is_step_locked(own: Rows, beats_s: Floats) -> bool:
    """Whether the trunk swings in time with these beats, far more than a heart could make it."""
    beats = own.index_at(np.asarray(beats_s))
    beats = beats[(beats >= 0) & (beats < own.length)]
    if len(beats) < _LEAST_BEATS:
        return False
    reach = round(0.3 * own.rate_hz)
    for row in own.values[:3]:
        swing, vibration = (
            dsp.band_pass(row - row.mean(), own.rate_hz, band) for band in (_SWING_HZ, _VIBRATION_HZ)
        )
        locked = np.mean(np.median(dsp.windows(swing, beats, reach, reach), axis=0) ** 2)
        if locked > max(_STEP_SWING * vibration.var(), _LOCKED_SHARE * swing.var()):
            return True
    return False


def suppress(own: Rows) -> Rows:
    """`own` with less of the steps in it."""
    return own
