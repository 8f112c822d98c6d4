# SPDX-License-Identifier: GPL-3.0-or-later
"""What a study varies, and how long it looks."""

from dataclasses import dataclass

from ..model.options import choice, integer, option, parse_fields, real, sequence

DEFAULT_SLOTS = {"fast": 20_000, "flowgraph": 1000}

_STUDY = "study"
_RATIOS = sequence(real(-100, 100))


@dataclass(frozen=True)
class Sweep:
    """Checked values. Each field is also a command-line flag and a YAML key."""

    pci_limit: float = option(0.01, real(1e-9, 1), _STUDY, "PCI that the recommendation must meet")
    sweep_samples: tuple[int, ...] = option(
        (1, 2, 5, 10, 20, 50, 100, 200, 500, 1000),
        sequence(integer(1, 1_000_000)),
        _STUDY,
        "values of N to try besides samples",
    )
    sweep_ratios_db: tuple[float, ...] = option(
        (-30, -25, -20, -15, -10, -5, 0, 5, 10),
        _RATIOS,
        _STUDY,
        "power ratios to try besides ratio_db and panel_ratios_db",
    )
    panel_ratios_db: tuple[float, ...] = option(
        (-20, -5, 5), _RATIOS, _STUDY, "power ratios at which the figures against N are drawn"
    )
    slots: int | None = option(
        None,
        integer(1, 10**7),
        _STUDY,
        "slots at each point (default: {fast}, and {flowgraph} with the flowgraph engine)".format(
            **DEFAULT_SLOTS
        ),
    )
    engine: str = option(
        "fast",
        choice(*DEFAULT_SLOTS),
        _STUDY,
        "fast: draw each slot's statistic directly; flowgraph: run samples through the blocks",
    )

    def __post_init__(self) -> None:
        parse_fields(self)
