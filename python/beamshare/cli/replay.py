# SPDX-License-Identifier: GPL-3.0-or-later
"""beamshare replay: the secondary's decisions on a recording."""

import argparse
from collections import Counter
from pathlib import Path

from ..errors import InputError
from ..files.annotations import MAX_ANNOTATIONS, annotation_target, write_annotations
from ..files.setup import load_setup
from ..flowgraphs.replay import Decision, Decisions, replay
from ..model.options import integer, real
from ..model.settings import Settings
from ._own_code import add_own_code, own_code
from ._recorder import front_end_of
from .arguments import add_options, checked, given_options
from .output import beam_list, progress, report, table
from .recording_arguments import add_recording, given_recording

_LISTED_DECISIONS = 20


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add_recording(parser)
    add("--profile", metavar="FILE", required=True, help="a profile, or a site for its exact one")
    add("--slots", metavar="I", type=checked(integer(1, 10**9)), help="stop after this many")
    add(
        "--recorded-time",
        action="store_true",
        help="slots and epoch_s follow the times in the file (default: count from sample 0)",
    )
    add("--calibration", metavar="FILE", help="of the radio that recorded: antennas and full scale")
    add(
        "--rx-full-scale-dbm",
        metavar="X",
        type=checked(real(-300, 300)),
        help="received power of a sample of magnitude 1 (default: the calibration's, or 0)",
    )
    add(
        "--clip-level",
        metavar="X",
        type=checked(real(0, 1e30)),
        default=0.0,
        help="|I| or |Q| that voids a slot (default: none does)",
    )
    add("--save-adapted", metavar="FILE", help="with --adapt, write the profile that was learned")
    writing = parser.add_mutually_exclusive_group().add_argument
    writing("--out", metavar="FILE", help="annotate this .sigmf-meta, and not the recording's own")
    writing("--no-annotations", action="store_true", help="write nothing")
    add_own_code(parser)
    add_options(parser, Settings)


def run(args: argparse.Namespace) -> None:
    decisions, target = _replay(args)
    result = {
        "slots": len(decisions),
        "states": [decision.state for decision in decisions],
        "masks": [decision.mask for decision in decisions],
        "band_states": [list(decision.band_states) for decision in decisions],
        "sample_starts": [decision.sample_start for decision in decisions],
        "silences": Counter(decision.silence for decision in decisions if decision.silence),
        "epoch_s": float(decisions.epoch_s),
        "clock_status": decisions.clock_status,
        "adapt_status": decisions.adapt_status,
        "no_fit_cause": decisions.no_fit_cause,
        "annotated": target and str(target),
    }
    lines = [_summary(decisions), ""]
    if decisions.no_fit_cause:
        lines.append(f"no_fit: {decisions.no_fit_cause}")
    if decisions.clock_status:
        lines.append(f"slot clock: {decisions.clock_status} (epoch_s {decisions.epoch_s})")
    if decisions.adapt_status not in ("", decisions.clock_status):
        lines.append(f"signatures: {decisions.adapt_status}")
    lines.append(
        f"{len(decisions)} slots, {f'annotated in {target}' if target else 'not annotated'}"
    )
    report(args, result, "\n".join(lines))


def _replay(args: argparse.Namespace) -> tuple[Decisions, Path | None]:
    """Also gives the file that was annotated."""
    setup = load_setup(args.profile, args.config, **given_options(args))
    recording = given_recording(args, setup.settings.bandwidth_hz)
    recording.require_channels(setup.rx_streams)
    annotates = args.out or not (args.no_annotations or recording.datasets[0].description)
    slots = min(-(-recording.samples // setup.timing.length), args.slots or recording.samples)
    if slots > MAX_ANNOTATIONS and annotates:
        raise InputError(
            f"{recording.name}: {slots} slots exceed the limit of {MAX_ANNOTATIONS} annotations; "
            "give --slots or --no-annotations"
        )
    target = annotation_target(recording, args.out) if annotates else None
    setup.warn()
    with progress(slots, "slot", "replaying") as bar:
        decisions = replay(
            recording,
            setup,
            front_end_of(args, recording),
            slots=args.slots,
            recorded_time=args.recorded_time,
            advance=bar.update,
            save_adapted=args.save_adapted,
            **own_code(args),
        )
    if args.slots is None:
        recording.check_hashes()
    if target:
        write_annotations(recording, target, [decision.annotation() for decision in decisions])
    return decisions, target


def _summary(decisions: list[Decision]) -> str:
    counts = Counter((d.state, d.mask, d.silence or "") for d in decisions)
    rows = [
        (beam_list(state) if state >= 0 else "unknown", beam_list(mask), silence, count)
        for (state, mask, silence), count in sorted(counts.most_common(_LISTED_DECISIONS))
    ]
    if others := len(decisions) - sum(row[-1] for row in rows):
        rows.append(("others", "", "", others))
    return table(("primary beams", "secondary beams", "silence", "slots"), rows)
