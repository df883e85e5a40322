"""A simulated accelerometer that is turned from pose to pose."""

import numpy as np

RATE_HZ = 100
SIX = ("+x", "-x", "+y", "-y", "+z", "-z")


def direction(pose, tilt_deg, random):
    """`+x`, or `+x+y` for half way between the two, tilted in a random direction."""
    pairs = zip(pose[0::2], pose[1::2], strict=True)
    vector = sum(np.eye(3)["xyz".index(axis)] * int(f"{sign}1") for sign, axis in pairs)
    vector = vector / np.linalg.norm(vector)
    aside = np.cross(vector, random.normal(size=3))
    tilt = np.radians(tilt_deg)
    return np.cos(tilt) * vector + np.sin(tilt) * aside / np.linalg.norm(aside)


def gravity(poses=SIX, tilt_deg=4.0, seed=0, shake_g=0.004):
    """Rows in g: for each pose, a second of handling and three of rest."""
    random, parts = np.random.default_rng(seed), []
    for pose in poses:
        down = direction(pose, tilt_deg, random)
        parts += [
            down + random.normal(0, 0.3, (RATE_HZ, 3)),
            down + random.normal(0, shake_g, (3 * RATE_HZ, 3)),
        ]
    return np.vstack(parts)
