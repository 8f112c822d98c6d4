"""Makes a site of the links between chosen stations and their users."""

from collections.abc import Sequence
from functools import cache

import numpy as np

from ...errors import InputError
from ...model.site import PATH_DTYPE, SECONDARY_ID, Site
from ..site import MAX_COORDINATE_M
from ..text import warn
from .trace import Link, Station, Trace, check_counts

_SAME_PLACE_M = 0.1
_LIGHT_M_PER_NS = 0.299792458
_DIRECT_DELAY_TOLERANCE = 5e-4  # air adds 3e-4; a bounce this short turns a ray by 2 degrees
_MAX_AIM_ERROR_DEG = 5.0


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
        transmitting = {station.set_number for station in trace.stations}
        self._receive_only = sorted({number for _, number in trace.links} - transmitting)

    def site(self, user_sets: list[int], reached_only: bool) -> Site:
        user_sets = self._traced_from_all(user_sets)
        primaries = range(len(self._stations) - 1)
        ids = [f"pbs{n + 1}" if n else "pbs" for n in primaries] + [SECONDARY_ID]
        positions = [np.array([self._position(s, user_sets) for s in self._stations])]
        paths = [self._paths_to_secondary(node, positions[0][-1]) for node in primaries]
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
        _check_direct_paths(site)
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
        for number in user_sets:
            if not np.isnan(position := self._link(station, number).tx_position_m).any():
                return position
        for other in self._stations:
            if (other, station.set_number) in self._trace.links:
                listed = self._link(other, station.set_number).rx_positions_m
                if not np.isnan(position := listed[station.point - 1 : station.point]).all():
                    return position[0]
        name = self._trace.station_name(station)
        raise InputError(
            f"{self._trace.folder}: no path leaves {name}, and its position is unknown"
        )

    def _paths_to_secondary(self, node: int, secondary_m: np.ndarray) -> np.ndarray:
        trace, primary, secondary = self._trace, self._stations[node], self._stations[-1]
        paths = self._traced_between(primary, secondary, secondary_m)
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

    def _traced_between(self, tx: Station, rx: Station, rx_m: np.ndarray) -> np.ndarray | None:
        """From the link itself, the reverse link, or a receiver that stands where `rx` does."""
        if (tx, rx.set_number) in self._trace.links:
            return _paths_to(self._link(tx, rx.set_number), rx.point - 1)
        if (rx, tx.set_number) in self._trace.links:
            return _reversed(_paths_to(self._link(rx, tx.set_number), tx.point - 1))
        for number in self._receive_only:
            if (tx, number) in self._trace.links:
                link = self._link(tx, number)
                for receiver in np.flatnonzero(_is_at(link.rx_positions_m, rx_m))[:1]:
                    return _paths_to(link, receiver)
        return None

    def _users(
        self, number: int, stations_m: np.ndarray, reached_only: bool
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The receivers of a set that become locations, their positions, and the paths to them."""
        links = [self._link(station, number) for station in self._stations]
        place = f"{self._trace.folder}: receivers {self._trace.set_name(number)}"
        positions = _agreed_positions(links, place)
        paths = np.concatenate([link.paths for link in links])
        paths["tx"] = np.repeat(np.arange(len(links)), [len(link.paths) for link in links])
        reached = np.bincount(paths["rx"], minlength=len(positions)) > 0
        keep = reached if reached_only else reached | ~np.isnan(positions).any(axis=1)
        if not (reached_only or keep.all()):
            warn(f"{place}: {np.sum(~keep)} have no path and no known position, and are left out")
        for station_m in stations_m:
            keep &= ~_is_at(positions, station_m)
        paths = paths[keep[paths["rx"]]]
        paths["rx"] = (np.cumsum(keep) - 1)[paths["rx"]]
        return np.flatnonzero(keep), positions[keep], paths


def _is_at(positions_m: np.ndarray, point_m: np.ndarray) -> np.ndarray:
    return np.abs(positions_m - point_m).max(axis=1) <= _SAME_PLACE_M


def _paths_to(link: Link, receiver: int) -> np.ndarray:
    return link.paths[link.paths["rx"] == receiver]


def _reversed(paths: np.ndarray) -> np.ndarray:
    swapped = paths.copy()
    for angle in ("az_deg", "zen_deg"):
        swapped[f"aod_{angle}"], swapped[f"aoa_{angle}"] = (
            paths[f"aoa_{angle}"],
            paths[f"aod_{angle}"],
        )
    return swapped


def _agreed_positions(links: list[Link], place: str) -> np.ndarray:
    positions = links[0].rx_positions_m
    for other in (link.rx_positions_m for link in links[1:]):
        if other.shape != positions.shape or (np.abs(other - positions) > _SAME_PLACE_M).any():
            raise InputError(f"{place}: differ from station to station; are these of one run?")
        positions = np.where(np.isnan(positions), other, positions)
    return positions


def _check_direct_paths(site: Site) -> None:
    """A line of sight must point from one end at the other, whatever the tracer's conventions."""
    offsets_m = site.positions_m[site.paths["rx"]] - site.positions_m[site.paths["tx"]]
    distance_m = np.linalg.norm(offsets_m, axis=1)
    excess_m = np.abs(site.paths["delay_ns"] * _LIGHT_M_PER_NS - distance_m)
    direct = excess_m < _DIRECT_DELAY_TOLERANCE * distance_m
    if not direct.any():
        return
    towards, paths = offsets_m[direct] / distance_m[direct, None], site.paths[direct]
    for end, prefix, sign in (("departure", "aod", 1), ("arrival", "aoa", -1)):
        azimuth, zenith = (np.radians(paths[f"{prefix}_{angle}_deg"]) for angle in ("az", "zen"))
        aim = [np.sin(zenith) * np.cos(azimuth), np.sin(zenith) * np.sin(azimuth), np.cos(zenith)]
        cosine = np.median(np.sum(sign * towards.T * aim, axis=0))
        if (error_deg := np.degrees(np.arccos(np.clip(cosine, -1, 1)))) > _MAX_AIM_ERROR_DEG:
            warn(
                f"{site.name}: the {end} angles of direct paths miss the other end by "
                f"{error_deg:.0f} degrees; they must be in the scene's frame, with zenith from +z"
            )
