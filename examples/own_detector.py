"""A detector of your own: beamshare simulate munich --own-detector own_detector.py"""

import numpy as np
from gnuradio.beamshare import Setup


def nearest_in_db(energy: np.ndarray, covariance: np.ndarray, setup: Setup) -> int | None:
    """The state whose signature is nearest in decibels; None if even that one is far away."""
    noise_mw = 10 ** (setup.profile.noise_dbm / 10)
    expected = noise_mw * setup.sensing_model.signatures()  # [state, beam]
    distance_db = np.abs(10 * np.log10(expected / energy)).max(axis=1)
    state = distance_db.argmin()
    return state if distance_db[state] < 3 else None
