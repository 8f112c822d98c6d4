# SPDX-License-Identifier: GPL-3.0-or-later
"""Makes a site of the links between chosen stations and their users."""

from collections.abc import Sequence
from functools import cache

import numpy as np

from ...errors import InputError
from ...model.site import PATH_DTYPE, SECONDARY_ID, Site
from .._site_doubts import doubts_of
from ..site import MAX_COORDINATE_M
from ..text import warn
from ._receivers import join_receivers
from ._stations import Placed, StationLinks
from .trace import Station, Trace, check_counts, is_at


def assemble_site(
    trace: Trace,
    primaries: Sequence[str],
    secondary: str,
    users: Sequence[str] = (),
    reached_only: bool = False,
) -> Site:
    """Stations and `users` are sets' names or numbers. By default all receivers are users."""
    stations = [trace.find_station(name) for name in (*primaries, secondary)]
    if len(set(stations)) < len(stations):
        raise InputError(f"{trace.folder}: a station is chosen twice")
    chosen = [trace.find_receivers(name) for name in users]
    return _Assembly(trace, stations).site(sorted(set(chosen)), reached_only)


class _Assembly:
    """The stations are nodes 0, 1, ..., with the secondary last."""

    def __init__(self, trace: Trace, stations: list[Station]) -> None:
        self._trace, self._stations = trace, stations
        self._link = cache(trace.read)
        self._station_links = StationLinks(trace, self._link)
        transmitting = {station.set_number for station in trace.stations}
        self._receive_only = sorted({number for _, number in trace.links} - transmitting)

    def site(self, user_sets: list[int], reached_only: bool) -> Site:
        user_sets = self._traced_from_all(user_sets)
        primaries = range(len(self._stations) - 1)
        ids = [f"pbs{n + 1}" if n else "pbs" for n in primaries] + [SECONDARY_ID]
        positions = [np.array([self._position(s, user_sets) for s in self._stations])]
        paths = [self._paths_to_secondary(node, positions[0]) for node in primaries]
        for number in user_sets:
            kept, places, rays = self._users(number, positions[0], reached_only)
            rays["rx"] += len(ids)
            ids += [f"u{number}_{receiver + 1}" for receiver in kept]
            positions.append(places)
            paths.append(rays)
            check_counts(self._trace.folder, len(ids), sum(map(len, paths)))
        positions_m = np.concatenate(positions)
        if not (np.abs(positions_m) <= MAX_COORDINATE_M).all():
            raise InputError(f"{self._trace.folder}: a position is beyond {MAX_COORDINATE_M:g} m")
        name = self._trace.folder.resolve().name
        site = Site(
            name, tuple(ids), positions_m.round(4), np.ones(len(ids)), np.concatenate(paths)
        )
        for doubt in doubts_of(site):
            warn(f"{name}: {doubt}")
        return site

    def _traced_from_all(self, wanted: list[int]) -> list[int]:
        """A link that was not traced is unknown, not absent, so its users cannot be judged."""
        trace, complete, faults = self._trace, [], []
        for number in wanted or self._receive_only:
            lacking = [s for s in self._stations if (s, number) not in trace.links]
            if lacking:
                faults.append(
                    f"{trace.folder}: there are no results from {trace.station_name(lacking[0])} "
                    f"to the receivers {trace.set_name(number)}"
                )
            else:
                complete.append(number)
        if faults and (wanted or not complete):
            raise InputError(faults[0])
        if not complete:
            raise InputError(f"{trace.folder}: every set also transmits; name one with --users")
        for fault in faults:
            warn(f"{fault}, which are left out")
        return complete

    def _position(self, station: Station, user_sets: list[int]) -> np.ndarray:
        stated = [self._link(station, number).tx_position_m for number in user_sets]
        if stated := [position for position in stated if not np.isnan(position).any()]:
            if not is_at(np.array(stated), stated[0]).all():
                raise InputError(
                    f"{self._trace.folder}: {self._trace.station_name(station)} stands elsewhere "
                    "from file to file; are these of one run?"
                )
            return stated[0]
        for other in self._stations:
            if (other, station.set_number) in self._trace.links:
                listed = self._link(other, station.set_number).rx_positions_m
                if not np.isnan(position := listed[station.point - 1 : station.point]).all():
                    return position[0]
        name = self._trace.station_name(station)
        raise InputError(
            f"{self._trace.folder}: no path leaves {name}, and its position is unknown"
        )

    def _paths_to_secondary(self, node: int, stations_m: np.ndarray) -> np.ndarray:
        trace, primary, secondary = self._trace, self._stations[node], self._stations[-1]
        paths = self._station_links.between(
            Placed(primary, stations_m[node]), Placed(secondary, stations_m[-1])
        )
        names = f"{trace.station_name(primary)} to {trace.station_name(secondary)}"
        if paths is None or not len(paths):
            cause = "there are no results" if paths is None else "there is no path"
            warn(
                f"{trace.folder}: {cause} from {names}, so this primary is hidden: the secondary "
                "cannot sense it and counts its beams as possibly on"
            )
            return np.empty(0, PATH_DTYPE)
        paths["tx"], paths["rx"] = node, len(self._stations) - 1
        return paths

    def _users(
        self, number: int, stations_m: np.ndarray, reached_only: bool
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The receivers of a set that become locations, their positions, and the paths to them."""
        links = [self._link(station, number) for station in self._stations]
        place = f"{self._trace.folder}: receivers {self._trace.set_name(number)}"
        positions, receivers = join_receivers(links, place)
        paths = np.concatenate([link.paths for link in links])
        paths["rx"] = np.concatenate(
            [r[link.paths["rx"]] for r, link in zip(receivers, links, strict=True)]
        )
        paths["tx"] = np.repeat(np.arange(len(links)), [len(link.paths) for link in links])
        reached = np.bincount(paths["rx"], minlength=len(positions)) > 0
        keep = reached if reached_only else reached | ~np.isnan(positions).any(axis=1)
        if not (reached_only or keep.all()):
            warn(f"{place}: {np.sum(~keep)} have no path and no known position, and are left out")
        others_m = self._station_links.places_m if number in self._receive_only else []
        for station_m in np.unique(np.concatenate([stations_m, *others_m]), axis=0):
            keep &= ~is_at(positions, station_m)
        paths = paths[keep[paths["rx"]]]
        paths["rx"] = (np.cumsum(keep) - 1)[paths["rx"]]
        return np.flatnonzero(keep), positions[keep], paths
