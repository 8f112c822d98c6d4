"""beamshare replay: the secondary's decisions on a SigMF recording."""

import argparse
from collections import Counter
from pathlib import Path

from ..errors import InputError
from ..files.annotations import MAX_ANNOTATIONS, annotation_target, write_annotations
from ..files.calibration import load_calibration
from ..files.recording import Recording, open_recording
from ..files.setup import load_setup
from ..flowgraphs.replay import Decision, Decisions, replay
from ..model.front_end import FrontEnd
from ..model.options import integer, real
from ..model.settings import Settings
from .arguments import add_options, checked, given_options
from .output import beam_list, progress, report, table

_LISTED_DECISIONS = 20


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("recording", metavar="RECORDING", help="a SigMF metadata file, collection or archive")
    add("--profile", metavar="FILE", required=True, help="a profile, or a site for its exact one")
    add("--slots", metavar="I", type=checked(integer(1, 10**9)), help="stop after this many")
    add(
        "--recorded-time",
        action="store_true",
        help="slots follow core:datetime, and epoch_s is a Unix time (default: from sample 0)",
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
    writing("--out", metavar="FILE", help="annotate this copy of the .sigmf-meta instead")
    writing("--no-annotations", action="store_true", help="write nothing")
    add_options(parser, Settings)


def run(args: argparse.Namespace) -> None:
    decisions, target = _replay(args)
    result = {
        "slots": len(decisions),
        "states": [decision.state for decision in decisions],
        "masks": [decision.mask for decision in decisions],
        "sample_starts": [decision.sample_start for decision in decisions],
        "silences": Counter(decision.silence for decision in decisions if decision.silence),
        "epoch_s": float(decisions.epoch_s),
        "clock_status": decisions.clock_status,
        "adapt_status": decisions.adapt_status,
        "annotated": target and str(target),
    }
    lines = [_summary(decisions), ""]
    if decisions.adapt_status:
        lines.append(f"slot clock: {decisions.clock_status} (epoch_s {decisions.epoch_s})")
    if decisions.adapt_status != decisions.clock_status:
        lines.append(f"signatures: {decisions.adapt_status}")
    lines.append(
        f"{len(decisions)} slots, {f'annotated in {target}' if target else 'not annotated'}"
    )
    report(args, result, "\n".join(lines))


def _replay(args: argparse.Namespace) -> tuple[Decisions, Path | None]:
    """Also gives the file that was annotated."""
    setup = load_setup(args.profile, args.config, **given_options(args))
    recording = open_recording(args.recording, sample_rate=setup.settings.bandwidth_hz)
    slots = min(-(-recording.samples // setup.timing.length), args.slots or recording.samples)
    if slots > MAX_ANNOTATIONS and not args.no_annotations:
        raise InputError(
            f"{args.recording}: {slots} slots exceed the limit of {MAX_ANNOTATIONS} annotations; "
            "give --slots or --no-annotations"
        )
    target = None if args.no_annotations else annotation_target(recording, args.out)
    setup.warn()
    with progress(slots, "slot", "replaying") as bar:
        decisions = replay(
            recording,
            setup,
            _front_end(args, recording),
            slots=args.slots,
            recorded_time=args.recorded_time,
            advance=bar.update,
            save_adapted=args.save_adapted,
        )
    if args.slots is None:
        recording.check_hashes()
    if target:
        write_annotations(recording, target, [decision.annotation() for decision in decisions])
    return decisions, target


def _front_end(args: argparse.Namespace, recording: Recording) -> FrontEnd:
    fields = {"clip_level": args.clip_level}
    if args.calibration:
        known = load_calibration(args.calibration)
        if (antennas := len(known.rx.gain)) != recording.channels:
            raise InputError(
                f"{args.calibration}: has {antennas} channels, not {recording.channels}"
            )
        fields["rx_correction"] = known.rx.correction()
        fields["rx_full_scale_dbm"] = known.rx_full_scale_dbm
    if args.rx_full_scale_dbm is not None:
        fields["rx_full_scale_dbm"] = args.rx_full_scale_dbm
    return FrontEnd(**fields)


def _summary(decisions: list[Decision]) -> str:
    counts = Counter((d.state, d.mask, d.silence or "") for d in decisions)
    rows = [
        (beam_list(state) if state >= 0 else "unknown", beam_list(mask), silence, count)
        for (state, mask, silence), count in sorted(counts.most_common(_LISTED_DECISIONS))
    ]
    if others := len(decisions) - sum(row[-1] for row in rows):
        rows.append(("others", "", "", others))
    return table(("primary beams", "secondary beams", "silence", "slots"), rows)
