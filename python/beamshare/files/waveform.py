# SPDX-License-Identifier: GPL-3.0-or-later
"""A recording as the waveform of a simulated primary."""

from fractions import Fraction

import numpy as np
from scipy.signal import resample_poly

from ..errors import InputError
from .recording import Recording, Source, open_recording
from .text import warn

MAX_SAMPLES = 2**22  # read from the recording, and made of it

_MAX_RATE_RATIO = 1000
_MIN_SAMPLES = 1000


def load_waveform(
    source: Recording | Source, bandwidth_hz: float, offset_hz: float = 0.0
) -> np.ndarray:
    """The start of the first channel, cut to a band `offset_hz` from its centre and resampled.

    The mean is taken off first: it is the recorder's DC offset, not the transmitter's.
    """
    recording = source if isinstance(source, Recording) else open_recording(source, bandwidth_hz)
    source, rate = recording.name, recording.sample_rate
    if not 1 / _MAX_RATE_RATIO <= bandwidth_hz / rate <= _MAX_RATE_RATIO:
        raise InputError(f"{source}: its rate of {rate:g} is too far from bandwidth_hz to resample")
    if abs(offset_hz) > (room_hz := max(rate - bandwidth_hz, 0) / 2):
        raise InputError(f"{source}: the band must lie within {room_hz:g} Hz of its centre")
    if rate < bandwidth_hz:
        warn(f"{source}: fills only {rate / bandwidth_hz:.0%} of the band; the model assumes all")
    if not recording.is_complex:
        warn(f"{source}: is real, so its spectrum is mirrored about the centre")

    ratio = Fraction(bandwidth_hz / rate).limit_denominator(_MAX_RATE_RATIO)
    chunks = recording.chunks(stop=int(MAX_SAMPLES / max(float(ratio), 1)))
    samples = np.concatenate([chunk[0].astype(complex) for chunk in chunks])
    if len(samples) * ratio < _MIN_SAMPLES:
        raise InputError(f"{source}: gives fewer than {_MIN_SAMPLES} samples at bandwidth_hz")
    if not np.isfinite(samples).all() or (samples == samples[0]).all():
        raise InputError(f"{source}: a waveform must be finite and not constant")
    samples -= samples.mean()
    samples *= np.exp(-2j * np.pi * offset_hz / rate * np.arange(len(samples)))
    band = resample_poly(samples, ratio.numerator, ratio.denominator)
    return (band / np.sqrt(np.mean(np.abs(band) ** 2))).astype(np.complex64)
