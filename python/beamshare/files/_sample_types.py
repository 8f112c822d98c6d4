# SPDX-License-Identifier: GPL-3.0-or-later
"""The names that tools give to sample types, and the type that some bytes look like."""

import re
from typing import Any

import numpy as np

_SIGMF = re.compile(r"([cr](?:f32|f64|[iu](?:8|16|32)))[-_ ]?(le|be)?")
# UHD's and SoapySDR's names, NumPy's, and those of GNU Radio's ports.
_OTHER_NAMES = {
    "cf32": ("fc32", "complex64", "complex", "gr_complex", "cfile", "cfloat"),
    "cf64": ("fc64", "complex128"),
    "ci32": ("sc32", "cs32"),
    "ci16": ("sc16", "cs16", "ishort"),
    "ci8": ("sc8", "cs8", "ibyte"),
    "cu8": ("uc8",),
}
_SIGMF_NAME = {other: name for name, others in _OTHER_NAMES.items() for other in others}

_LEAST_VALUES = 256  # that tell one type from another
_WILD_SHARE = 0.05
_WILD_ABOVE, _WILD_BELOW = 1e12, 1e-37  # no recorder's scale reaches these
_SAME_SIZE_BITS = 3.0
_LOUD = 0.45  # of full scale, as a root mean square


def sigmf_type(name: object) -> tuple[str, bool] | None:
    """Such as `ci16_le`, and whether `name` settles the byte order. None for no known type."""
    text = str(name).strip().lower()
    stem = re.sub(r"[-_ ]?[lb]e$", "", text)
    order = text.removeprefix(stem)
    match = _SIGMF.fullmatch(_SIGMF_NAME.get(text) or _SIGMF_NAME.get(stem, stem) + order)
    if not match:
        return None
    if match[1].endswith("8"):
        return match[1], True
    return f"{match[1]}_{match[2] or 'le'}", bool(match[2])


def sample_type(value: Any) -> str:
    """A parser for a setting."""
    if not (found := sigmf_type(value)):
        raise ValueError("must be a type such as fc32, sc16, sc8, cu8, cf64 or ci16_be")
    return found[0]


def type_of(dtype: np.dtype, is_complex: bool) -> str | None:
    """SigMF's name for components of `dtype`."""
    order = "_be" if dtype.str[0] == ">" else "_le"
    found = sigmf_type(f"{'rc'[is_complex]}{dtype.kind}{8 * dtype.itemsize}{order}")
    return found[0] if found else None


@np.errstate(invalid="ignore")
def likelier_component(data: bytes, dtype: np.dtype) -> np.dtype | None:
    """Another type, if `data` can hardly be of `dtype`; a void type if none suggests itself."""
    data = data[: len(data) // 16 * 16]
    values, order = np.frombuffer(data, dtype), dtype.str[0].replace("|", "<")
    if np.count_nonzero(values) < _LEAST_VALUES:
        return None
    single, double = (np.frombuffer(data, f"{order}f{size}") for size in (4, 8))
    swapped = values.view(dtype.newbyteorder())
    if dtype.kind == "f":
        is_narrow = dtype.itemsize == 8 and _are_floats(single)
        # Doubles of few digits have low halves of zero, and high halves that read as nearly 2.
        low, high = single[order == ">" :: 2], np.abs(single[order == "<" :: 2])
        is_wide = dtype.itemsize == 4 and not low.any() and high.max() < 16 < 64 * np.median(high)
        if not (_are_wild(values) or is_narrow or is_wide):
            return None
        return guess_component(data, swapped.dtype) or np.dtype("V1")
    for floats in (single, double) if dtype.itemsize > 1 else (single,):
        if _are_floats(floats) and len(np.unique(floats)) >= _LEAST_VALUES / 2:
            return floats.dtype
    return _likelier_integer(values, swapped)


@np.errstate(invalid="ignore")
def guess_component(data: bytes, *more: np.dtype) -> np.dtype | None:
    """For bytes of no stated type."""
    data = data[: len(data) // 16 * 16]
    if np.count_nonzero(np.frombuffer(data, np.uint8)) < _LEAST_VALUES:
        return None
    floats: list[np.dtype] = [np.dtype("<f4"), np.dtype("<f8"), *more]
    for dtype in floats:
        if _are_floats(np.frombuffer(data, dtype)):
            return dtype
    for dtype in map(np.dtype, ("i1", "u1", "<i2", "<i4")):
        values = np.frombuffer(data, dtype)
        low, high = sorted(map(_loudness, (values[::2], values[1::2])))
        if high < min(2 * low, _LOUD):
            return dtype
    return None


def _are_wild(values: np.ndarray) -> bool:
    """A run of NaN is a fault of the recorder's, and no sign of a wrong type."""
    size = np.abs(values[np.isfinite(values) & (values != 0)])
    wild = (size > _WILD_ABOVE) | (size < _WILD_BELOW)
    return bool(size.size and wild.mean() > _WILD_SHARE)


def _are_floats(values: np.ndarray) -> bool:
    """Tame, and with I and Q of about one size."""
    sizes = [np.abs(part[part != 0]) for part in (values[::2], values[1::2])]
    if _are_wild(values) or not np.isfinite(values).all() or not all(map(len, sizes)):
        return False
    bits = [np.percentile(np.log2(size), [25, 75]) for size in sizes]
    return bool(np.abs(bits[0] - bits[1]).max() < _SAME_SIZE_BITS)


def _loudness(values: np.ndarray) -> float:
    """The root mean square over full scale. Random bits give 0.58."""
    half = 2.0 ** (8 * values.itemsize - 1)
    return float(np.sqrt(np.mean((values / half - (values.dtype.kind == "u")) ** 2)))


def _likelier_integer(values: np.ndarray, swapped: np.ndarray) -> np.dtype | None:
    """A wrong width, sign or byte order turns quiet low bits into loud high ones."""
    order, kind, size = values.dtype.str[0], values.dtype.kind, values.itemsize
    if len(np.unique(values)) < 4:
        return None
    others = [values.view(f"{order}{'iu'[kind == 'i']}{size}")]
    if size < 4:
        wider = values.view(f"{order.replace('|', '<')}{kind}{2 * size}")
        others += [wider] if _loudness(values[order == ">" :: 2]) > _LOUD else []
    if size > 1 and np.ptp(swapped >> 8 * (size - 1)):  # not 8 bits that are padded with zeros
        others.append(swapped)
    best = min(others, key=_loudness)
    return best.dtype if _loudness(best) < _loudness(values) / 3 else None
