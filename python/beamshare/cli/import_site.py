# SPDX-License-Identifier: GPL-3.0-or-later
"""beamshare import: a ray tracer's output as a site."""

import argparse
from typing import Any

import numpy as np

from ..errors import InputError
from ..files.site import save_site
from ..files.text import MIB
from ..files.tracers.assemble import assemble_site
from ..files.tracers.detect import open_trace
from ..files.tracers.trace import CARRIER_HZ, TX_DBM, Trace
from .arguments import add_json, checked
from .output import report, table

_COUNTED_BYTES = 32 * MIB  # a listing of more leaves the paths uncounted, to stay quick
_STATION = "a set's name or number, with :POINT if it has several transmitters"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "source",
        metavar="SOURCE",
        help="a Wireless InSite project or study area, a DeepMIMO scenario, or a file of one; "
        "given alone, what it holds is listed",
    )
    add("--primary", action="append", metavar="X", help=f"{_STATION}; may be repeated")
    add("--secondary", metavar="Y", help=_STATION)
    add("--out", metavar="SITE", help="folder to write")
    add(
        "--users",
        action="append",
        default=[],
        metavar="SET",
        help="receivers to take as locations; may be repeated (default: all that do not transmit)",
    )
    add("--reached-only", action="store_true", help="leave out locations that no path reaches")
    add(
        "--tx-dbm",
        type=checked(TX_DBM),
        metavar="X",
        help="power that was traced with, which is taken off (default: as the project says)",
    )
    add(
        "--carrier-hz",
        type=checked(CARRIER_HZ),
        metavar="X",
        help="carrier, for files whose phases lack it (default: as the project says)",
    )
    add_json(parser)


def run(args: argparse.Namespace) -> None:
    trace = open_trace(args.source, args.tx_dbm, args.carrier_hz)
    if args.primary is None and args.secondary is None:
        _list(args, trace)
        return
    for name in ("primary", "secondary", "out"):
        if not getattr(args, name):
            raise InputError(f"--{name} is missing; give SOURCE alone to list what it holds")
    site = assemble_site(trace, args.primary, args.secondary, args.users, args.reached_only)
    save_site(site, args.out)
    result = {
        "locations": len(site.locations),
        "paths": len(site.paths),
        "reached": len(np.intersect1d(site.locations, site.paths["rx"])),
        "station_paths": int(np.sum(site.paths["rx"] == site.secondary)),
    }
    summary = (
        "{locations} locations, {reached} of them reached; "
        "{paths} paths, {station_paths} of them between the stations"
    )
    report(args, result, f"Wrote {args.out} from {trace.format}: {summary.format(**result)}.")


def _list(args: argparse.Namespace, trace: Trace) -> None:
    names = {station: trace.station_name(station) for station in trace.stations}
    links = []
    for station, number in sorted(trace.links):
        row: dict[str, Any] = {"tx": names[station], "tx_set": station.set_number}
        row |= {"rx": trace.set_name(number), "rx_set": number}
        if trace.size_bytes <= _COUNTED_BYTES:
            link = trace.read(station, number)
            row["receivers"] = len(link.rx_positions_m)
            row |= {"reached": len(np.unique(link.paths["rx"])), "paths": len(link.paths)}
        links.append(row)
    rows = [[_printable(cell) for cell in row.values()] for row in links]
    text = (
        f"{trace.format} in {trace.folder}\n\n{table(list(links[0]), rows)}\n\n"
        "No site was written. Choose --primary and --secondary from tx or tx_set, and give --out."
    )
    report(args, {"format": trace.format, "stations": list(names.values()), "links": links}, text)


def _printable(cell: object) -> str:
    return "".join(filter(str.isprintable, str(cell)))
