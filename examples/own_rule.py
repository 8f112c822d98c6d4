"""An access rule of your own: beamshare simulate munich --own-rule own_rule.py"""

import numpy as np
from gnuradio.beamshare import Setup


def unanimous(posterior: np.ndarray, setup: Setup) -> int:
    """Opens the beams that every state with a chance of 0.1% or more would allow."""
    plausible = posterior >= 0.001
    return np.bitwise_and.reduce(setup.policy.masks[plausible])
