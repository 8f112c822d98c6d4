# SPDX-License-Identifier: GPL-3.0-or-later
"""The paths between two stations. Positions count before the names and the order of files."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from .trace import Link, Station, Trace, is_at


class Placed(NamedTuple):
    station: Station
    position_m: np.ndarray


class StationLinks:
    """DeepMIMO files every station of a Sionna scene under the first one's name, in any order."""

    def __init__(self, trace: Trace, read: Callable[[Station, int], Link]) -> None:
        self._trace, self._read = trace, read
        self._transmitting = {station.set_number for station in trace.stations}
        self.places_m: list[np.ndarray] = []  # of all stations that the files read so far list

    def between(self, tx: Placed, rx: Placed) -> np.ndarray | None:
        """From the link, the reverse link, or a receiver at `rx`. None if there are no results."""
        has_station_file = False
        for station, number in self._candidates(tx.station, rx.station):
            link, to_stations = self._read(station, number), number in self._transmitting
            has_station_file |= to_stations
            if to_stations:
                self.places_m.append(link.rx_positions_m)
            for start, end in ((tx, rx), (rx, tx)):
                if (row := _row(link, station, number, start, end)) is None:
                    continue
                paths = link.paths[link.paths["rx"] == row]
                # Beside a file of the stations, the users' files leave the stations' rows empty.
                if len(paths) or to_stations or not has_station_file:
                    return paths if start is tx else _reversed(paths)
        return None

    def _candidates(self, tx: Station, rx: Station) -> Iterator[tuple[Station, int]]:
        links, sets = sorted(self._trace.links), (tx.set_number, rx.set_number)
        named = [(tx, rx.set_number), (rx, tx.set_number)]
        misfiled = [key for key in links if key[1] in sets and key[0].set_number in sets]
        to_users = [key for key in links if key[0] == tx and key[1] not in self._transmitting]
        yield from (key for key in dict.fromkeys(named + misfiled + to_users) if key in links)


def _row(link: Link, station: Station, number: int, start: Placed, end: Placed) -> int | None:
    """The receiver at `end`, if the link leaves `start`. A name counts where no position is."""
    if np.isnan(link.tx_position_m).any():
        if station != start.station:
            return None
    elif not is_at(link.tx_position_m, start.position_m):
        return None
    named = end.station.point - 1 if number == end.station.set_number else -1
    rows = np.flatnonzero(is_at(link.rx_positions_m, end.position_m)).tolist()
    is_unplaced = 0 <= named < len(link.rx_positions_m) and np.isnan(link.rx_positions_m[named, 0])
    return named if named in rows or (is_unplaced and not rows) else rows[0] if rows else None


def _reversed(paths: np.ndarray) -> np.ndarray:
    swapped = paths.copy()
    for angle in ("az_deg", "zen_deg"):
        swapped[f"aod_{angle}"], swapped[f"aoa_{angle}"] = (
            paths[f"aoa_{angle}"],
            paths[f"aod_{angle}"],
        )
    return swapped
