# SPDX-License-Identifier: GPL-3.0-or-later
"""What follows for the settings when the primary is a 5G NR cell."""

from typing import TYPE_CHECKING, Any

from ..errors import InputError

if TYPE_CHECKING:
    from .settings import Settings

SPACINGS_KHZ = (15, 30)
SSB_PATTERNS = ("a4", "a8", "b4", "b8", "c4", "c8")
FFT_STEP = 128  # symbols start on samples only if their size is a multiple of this
SSB_SUBCARRIERS = 240
SYMBOLS_PER_SLOT = 14
NR_SETTINGS = (
    *("nr_spacing_khz", "tdd_pattern", "control_symbols"),
    *("ssb_offset_hz", "ssb_pattern", "nr_cell_id"),
)

_MIN_FFT = 256
_MAX_WINDOW_SYMBOLS = 4  # so that the window ends before the long prefix of symbol 7
_LONGEST_PATTERN_MS = 20
# These stand in for the usual defaults, which would not fit a slot.
_DEFAULTS_MS = {"guard_ms": 0.2, "tail_ms": 0.01}


def tdd_letters(value: Any) -> str:
    letters = str(value).strip().upper()
    if "D" not in letters or set(letters) - set("DSU"):
        raise ValueError("must be a letter D, S or U for each slot, with at least one D")
    return letters


def check_carrier(spacing_khz: int, sample_rate: float, ssb_offset_hz: float) -> None:
    """Raises InputError unless symbols start on samples and the SSB lies in the band."""
    if spacing_khz not in SPACINGS_KHZ:
        raise InputError(f"nr_spacing_khz must be 15 or 30, not {spacing_khz}")
    spacing_hz = 1e3 * spacing_khz
    if sample_rate % (FFT_STEP * spacing_hz) or sample_rate < _MIN_FFT * spacing_hz:
        raise InputError(
            f"with nr_spacing_khz {spacing_khz}, bandwidth_hz must be a multiple of "
            f"{FFT_STEP * spacing_khz / 1e3:g}e6 from {_MIN_FFT * spacing_khz / 1e3:g}e6 up, "
            f"such as 7.68e6 or 23.04e6, not {sample_rate:g}"
        )
    if abs(ssb_offset_hz) > (limit := (sample_rate - SSB_SUBCARRIERS * spacing_hz) / 2):
        raise InputError(
            f"ssb_offset_hz {ssb_offset_hz:g} puts the SSB outside the band; "
            f"at bandwidth_hz {sample_rate:g} it may be up to ±{limit:g}"
        )


def checked_ssb_pattern(spacing_khz: int, pattern: str | None) -> str:
    """The pattern, or the usual one at this spacing."""
    if pattern is None:
        return "a4" if spacing_khz == 15 else "c8"
    if pattern not in SSB_PATTERNS or pattern.startswith("a") != (spacing_khz == 15):
        raise InputError(
            f"ssb_pattern {pattern} does not go with nr_spacing_khz {spacing_khz}: "
            "a4 and a8 are for 15 kHz, and b4, b8, c4 and c8 for 30 kHz"
        )
    return pattern


def fitted_to_nr(settings: "Settings") -> dict[str, Any]:
    """The values that the frame decides. Applying them twice changes nothing more."""
    spacing_khz = settings.nr_spacing_khz
    if spacing_khz is None:
        return {}
    check_carrier(spacing_khz, settings.bandwidth_hz, settings.ssb_offset_hz)
    checked_ssb_pattern(spacing_khz, settings.ssb_pattern)
    slot_ms = 15 / spacing_khz
    if settings.slot_ms not in (None, slot_ms):
        raise InputError(
            f"with nr_spacing_khz {spacing_khz} a slot has {slot_ms:g} ms, "
            f"not slot_ms {settings.slot_ms:g}"
        )
    if _LONGEST_PATTERN_MS % (pattern_ms := len(settings.tdd_pattern) * slot_ms):
        raise InputError(
            f"tdd_pattern {settings.tdd_pattern} lasts {pattern_ms:g} ms, "
            f"which does not divide {_LONGEST_PATTERN_MS} ms as the standard requires"
        )
    fft_size = round(settings.bandwidth_hz / (1e3 * spacing_khz))
    if fft_size % settings.subcarriers:
        raise InputError(
            f"subcarriers {settings.subcarriers} must divide the {fft_size} samples of an NR symbol"
        )
    per_symbol = fft_size // settings.subcarriers
    symbols = min(max(round(settings.samples / per_symbol), 1), _MAX_WINDOW_SYMBOLS)
    return {"slot_ms": slot_ms, "samples": symbols * per_symbol} | {
        name: value
        for name, value in _DEFAULTS_MS.items()
        if getattr(settings, name) == getattr(type(settings), name)
    }
