"""An access rule of your own: beamshare simulate munich --own-rule own_rule.py"""

import numpy as np


def unanimous(posterior, setup):
    """Opens the beams that every state with a chance of 0.1% or more would allow."""
    plausible = posterior >= 0.001
    return np.bitwise_and.reduce(setup.policy.masks[plausible])
