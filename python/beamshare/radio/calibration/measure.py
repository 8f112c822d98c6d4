# SPDX-License-Identifier: GPL-3.0-or-later
"""The measurements of a calibration, each a short run of the radio."""

import numpy as np

from ...errors import InputError
from ...model.calibration import Paths
from ...model.front_end import CLIP_LEVEL, TX_LIMIT
from ...model.units import to_db
from ..device.transceiver import Transceiver
from .estimate import PROBE_PERIOD, probe, probe_paths, reference_paths

LOOPBACK_PORT = "RX2"  # a transmitting channel cannot receive on TX/RX

_PROBE_LEADS_S = (0.15, 0.5, 1.5)  # of the attempts; a busy host needs the longer ones
_REFERENCE_SAMPLES = 65536
_QUIETEST_DBFS, _LOUDEST_DBFS = -50.0, -15.0
_WANTED_PEAK = 0.3
_MIN_PROBE_SNR_DB = 40.0  # a phase to 0.4 degrees


def measure_reference(usrp: Transceiver) -> Paths:
    """Every receiver, from a signal that the user feeds to all of them."""
    return reference_paths(_flattened(usrp, _unclipped(usrp, usrp.capture(_REFERENCE_SAMPLES))))


def measure_loopback(
    usrp: Transceiver, level_dbfs: float | None = None, receivers: slice = slice(None)
) -> tuple[Paths, float]:
    """[receiver, transmitter] paths, and the probe's level, which is found unless given."""
    plain = probe(usrp.antennas)
    signal = _flattened(usrp, plain.reshape(-1, PROBE_PERIOD)).reshape(plain.shape)

    def exchange(dbfs: float, lead_s: float = 0) -> np.ndarray:
        return usrp.capture(signal.shape[1], signal * 10 ** (dbfs / 20), lead_s)[receivers]

    with usrp.receiving_on(LOOPBACK_PORT):
        if level_dbfs is None:
            room_db = to_db((_WANTED_PEAK / _peak(exchange(_QUIETEST_DBFS))) ** 2)
            unlimited_dbfs = to_db((TX_LIMIT / _peak(signal)) ** 2)
            level_dbfs = round(
                float(min(_QUIETEST_DBFS + room_db, unlimited_dbfs, _LOUDEST_DBFS)), 1
            )
        for lead_s in _PROBE_LEADS_S:  # a probe that was too late to leave looks like a weak one
            received = _unclipped(usrp, exchange(level_dbfs, lead_s))
            paths, snr_db = probe_paths(_flattened(usrp, received))
            if snr_db.min() >= _MIN_PROBE_SNR_DB:
                return Paths(paths.gain / 10 ** (level_dbfs / 20), paths.delay_samples), level_dbfs
    receiver, transmitter = np.unravel_index(snr_db.argmin(), snr_db.shape)
    raise InputError(
        f"the probe from antenna {transmitter} reaches {LOOPBACK_PORT} of antenna {receiver} at "
        f"an SNR of {snr_db.min():.0f} dB, and {_MIN_PROBE_SNR_DB:g} are needed; "
        f"use less attenuation or more gain ({usrp.gain_advice()})"
    )


def _flattened(usrp: Transceiver, samples: np.ndarray) -> np.ndarray:
    """Undoes one pass through the radio's filters."""
    if usrp.droop is None:
        return samples
    return np.fft.ifft(np.fft.fft(samples) / usrp.droop(np.fft.fftfreq(samples.shape[-1], 1.0)))


def _peak(samples: np.ndarray) -> float:
    return max(np.abs(samples.real).max(), np.abs(samples.imag).max(), 1e-30)


def _unclipped(usrp: Transceiver, received: np.ndarray) -> np.ndarray:
    if _peak(received) >= CLIP_LEVEL:
        raise InputError(
            f"the receiver clips; add attenuation or lower its gain ({usrp.gain_advice()})"
        )
    return received
