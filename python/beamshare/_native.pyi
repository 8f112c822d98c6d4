# SPDX-License-Identifier: GPL-3.0-or-later
# Written by scripts/write_stubs.py.
from __future__ import annotations

import typing

import gnuradio.gr.gr_python
import numpy
import numpy.typing

class SlotTiming:
    """
    The layout of a slot, in samples.
    """

    def __init__(
        self,
        sample_rate: float,
        sensing: int,
        guard: int,
        burst: int,
        tail: int,
        ramp: int = 0,
        pad: int = 0,
        epoch: tuple[int, float] = (0, 0.0),
    ) -> None: ...
    def slot_at(self, tick: int) -> int: ...
    def tick_at(self, time: tuple[int, float]) -> int: ...
    def time_at(self, tick: int) -> tuple[int, float]: ...
    @property
    def airtime(self) -> float: ...
    @property
    def burst(self) -> int: ...
    @property
    def burst_start(self) -> int: ...
    @property
    def guard(self) -> int: ...
    @property
    def length(self) -> int: ...
    @property
    def pad(self) -> int: ...
    @property
    def payload(self) -> int: ...
    @property
    def payload_start(self) -> int: ...
    @property
    def ramp(self) -> int: ...
    @property
    def sample_rate(self) -> float: ...
    @property
    def sensing(self) -> int: ...
    @property
    def tail(self) -> int: ...

class ClockVerdict:
    fast_primary: typing.ClassVar[ClockVerdict]
    listening: typing.ClassVar[ClockVerdict]
    no_clock: typing.ClassVar[ClockVerdict]
    send: typing.ClassVar[ClockVerdict]
    ssb: typing.ClassVar[ClockVerdict]
    uplink: typing.ClassVar[ClockVerdict]

    def __init__(self, value: int) -> None: ...
    def __int__(self) -> int: ...
    @property
    def name(self) -> str: ...
    @property
    def value(self) -> int: ...

class NrCellReport:
    """
    A cell, as of its latest SSBs.
    """

    @property
    def cell_id(self) -> int: ...
    @property
    def frequency_error_hz(self) -> float: ...
    @property
    def snr_db(self) -> float: ...
    @property
    def ssb_indices(self) -> list[int]: ...
    @property
    def ssb_period_ms(self) -> float: ...

class ClockReport:
    @property
    def cell(self) -> NrCellReport | None: ...
    @property
    def drift_ppm(self) -> float: ...
    @property
    def locked(self) -> bool: ...
    @property
    def offset(self) -> int: ...
    @property
    def status(self) -> str: ...

class SlotClock:
    def __init__(self, timing: SlotTiming, antennas: int) -> None: ...
    def plan(
        self, samples: numpy.typing.ArrayLike, tick: int
    ) -> list[tuple[int, int, ClockVerdict]]: ...
    def report(self) -> ClockReport: ...

class MeterOptions:
    clip_level: float
    correction: numpy.ndarray
    full_scale_mw: float
    per_subcarrier: bool
    samples: int
    sensed: list[int]
    subcarriers: int
    weights: numpy.ndarray

    def __init__(
        self,
        *,
        clip_level: float = ...,
        correction: numpy.typing.ArrayLike = ...,
        full_scale_mw: float = ...,
        per_subcarrier: bool = ...,
        samples: int = ...,
        sensed: list[int] = ...,
        subcarriers: int = ...,
        weights: numpy.typing.ArrayLike = ...,
    ) -> None: ...

class EnergyMeter:
    def __init__(self, options: MeterOptions) -> None: ...
    def measure(self, samples: numpy.typing.ArrayLike) -> tuple[numpy.ndarray, numpy.ndarray]:
        """
        One window in, (energy, covariance) out.
        """

    @property
    def window(self) -> int: ...

class WeighterOptions:
    correction: numpy.ndarray
    full_scale_mw: float
    limit: float
    weights: numpy.ndarray

    def __init__(
        self,
        *,
        correction: numpy.typing.ArrayLike = ...,
        full_scale_mw: float = ...,
        limit: float = ...,
        weights: numpy.typing.ArrayLike = ...,
    ) -> None: ...

class CellOptions:
    beams: int
    carrier_error_hz: float
    cell_id: int
    control_symbols: int
    grants: numpy.ndarray
    prbs: int
    sample_rate: float
    seed: int
    spacing_hz: float
    ssb_offset_hz: float
    ssb_pattern: str
    ssb_period_ms: int
    ssbs: int
    tdd_pattern: str

    def __init__(
        self,
        *,
        beams: int = ...,
        carrier_error_hz: float = ...,
        cell_id: int = ...,
        control_symbols: int = ...,
        grants: numpy.typing.ArrayLike = ...,
        prbs: int = ...,
        sample_rate: float = ...,
        seed: int = ...,
        spacing_hz: float = ...,
        ssb_offset_hz: float = ...,
        ssb_pattern: str = ...,
        ssb_period_ms: int = ...,
        ssbs: int = ...,
        tdd_pattern: str = ...,
    ) -> None: ...

class PrimaryCell:
    """
    The downlink of a simulated 5G NR cell.
    """

    def __init__(self, options: CellOptions) -> None: ...
    def symbol_start(self, symbol: int) -> int:
        """
        Where a symbol starts in its slot, in samples; 14 is the slot's end.
        """

    @property
    def options(self) -> CellOptions: ...

class AllocationKind:
    """
    What an Allocation carries.

    Members:

      data

      control

      ssb

      uplink
    """

    control: typing.ClassVar[AllocationKind]
    data: typing.ClassVar[AllocationKind]
    ssb: typing.ClassVar[AllocationKind]
    uplink: typing.ClassVar[AllocationKind]

    def __init__(self, value: int) -> None: ...
    def __int__(self) -> int: ...
    @property
    def name(self) -> str: ...
    @property
    def value(self) -> int: ...

class Allocation:
    """
    From low to high in cycles per sample, and begin to end in a slot.
    """

    @property
    def beam(self) -> int: ...
    @property
    def begin(self) -> int: ...
    @property
    def end(self) -> int: ...
    @property
    def high(self) -> float: ...
    @property
    def kind(self) -> AllocationKind: ...
    @property
    def low(self) -> float: ...

class ActivityOptions:
    activity: float
    beams: int
    burstiness: float
    cell: PrimaryCell | None
    quarters: bool
    script: list[int]
    seed: int

    def __init__(
        self,
        *,
        activity: float = ...,
        beams: int = ...,
        burstiness: float = ...,
        cell: PrimaryCell | None = ...,
        quarters: bool = ...,
        script: list[int] = ...,
        seed: int = ...,
    ) -> None: ...

class PrimaryActivity:
    """
    The primary's random states.
    """

    def __init__(self, options: ActivityOptions) -> None: ...
    def next(self, slots: int) -> numpy.ndarray:
        """
        The states of the next slots.
        """

class PrimarySchedule:
    offset_samples: float
    slot_samples: float

    def __init__(self, *, offset_samples: float = ..., slot_samples: float = ...) -> None: ...

class PrimarySpan:
    """
    One slot of the primary.
    """

    @property
    def begin(self) -> int: ...
    @property
    def end(self) -> int: ...
    @property
    def parts(self) -> list[Allocation] | None: ...
    @property
    def slot(self) -> int: ...
    @property
    def state(self) -> int: ...

class PrimaryTimeline:
    """
    The primary's slots in ticks.
    """

    def __init__(
        self, activity: ActivityOptions, schedule: PrimarySchedule, slot_length: int
    ) -> None: ...
    def ahead(self, begin: int, end: int) -> list[PrimarySpan]:
        """
        The slots that overlap these ticks, without moving on.
        """

    def at(self, tick: int) -> PrimarySpan:
        """
        Moves on to the slot of this tick.
        """

class PrimaryTransmitter:
    """
    What the beams send.
    """

    def __init__(self, activity: ActivityOptions) -> None: ...
    def send(self, span: PrimarySpan) -> numpy.ndarray:
        """
        [beam, sample] of a slot with allocations; a full band has a power of 1.
        """

class RayMotion:
    amplitudes: numpy.ndarray
    jump_slot: int
    seed: int
    shapes: numpy.ndarray
    walk_db: float
    walk_deg: float

    def __init__(
        self,
        *,
        amplitudes: numpy.typing.ArrayLike = ...,
        jump_slot: int = ...,
        seed: int = ...,
        shapes: numpy.typing.ArrayLike = ...,
        walk_db: float = ...,
        walk_deg: float = ...,
    ) -> None: ...
    def factors(self, slot: int) -> list[complex]:
        """
        Each ray's change since slot 0.
        """

class ChannelOptions:
    cell: PrimaryCell | None
    drift_slots: int
    gain_error_db: float
    min_load: float
    motion: RayMotion
    noise_error_db: float
    noise_power: float
    prompt_tap: int
    quarters: bool
    response: numpy.ndarray
    seed: int
    strangers: int
    taps: numpy.ndarray
    waveform: numpy.ndarray

    def __init__(
        self,
        *,
        cell: PrimaryCell | None = ...,
        drift_slots: int = ...,
        gain_error_db: float = ...,
        min_load: float = ...,
        motion: RayMotion = ...,
        noise_error_db: float = ...,
        noise_power: float = ...,
        prompt_tap: int = ...,
        quarters: bool = ...,
        response: numpy.typing.ArrayLike = ...,
        seed: int = ...,
        strangers: int = ...,
        taps: numpy.typing.ArrayLike = ...,
        waveform: numpy.typing.ArrayLike = ...,
    ) -> None: ...
    def levels(self, draws: numpy.typing.ArrayLike) -> tuple[numpy.ndarray, numpy.ndarray]:
        """
        From uniform draws [slot, beam]: the power factors of beams and of noise.
        """

class PrimaryChannel:
    """
    What the secondary receives.
    """

    def __init__(self, options: ChannelOptions, slot_length: int) -> None: ...
    def render(self, slot: int, state: int, count: int) -> numpy.ndarray:
        """
        The first samples of a slot, as [antenna, sample].
        """

    def render_span(self, span: PrimarySpan) -> numpy.ndarray:
        """
        A whole slot of a timeline, as [antenna, sample].
        """

class SensingModel:
    def __init__(
        self,
        channel: numpy.typing.ArrayLike,
        spread: numpy.typing.ArrayLike,
        weights: numpy.typing.ArrayLike,
        noise_mw: float,
        samples: int,
        crosstalk: list[float] = [],
        most_residual: float = 0.0,
    ) -> None: ...
    def energy_moments(self) -> tuple[numpy.ndarray, numpy.ndarray]: ...
    def signatures(self) -> numpy.ndarray: ...
    def twin_distance(self) -> float: ...
    @property
    def channel(self) -> numpy.ndarray: ...
    @property
    def noise_mw(self) -> float: ...
    @property
    def samples(self) -> int: ...
    @property
    def spread(self) -> numpy.ndarray: ...
    @property
    def weights(self) -> numpy.ndarray: ...

class DetectorMethod:
    covariance: typing.ClassVar[DetectorMethod]
    euclidean: typing.ClassVar[DetectorMethod]
    gaussian: typing.ClassVar[DetectorMethod]
    presence: typing.ClassVar[DetectorMethod]
    robust: typing.ClassVar[DetectorMethod]

    def __init__(self, value: int) -> None: ...
    def __int__(self) -> int: ...
    @property
    def name(self) -> str: ...
    @property
    def value(self) -> int: ...

class DetectorOptions:
    sensed: list[int]
    sub_bands: int
    subcarriers: int

    def __init__(
        self,
        method: DetectorMethod,
        activity: float = 0.5,
        tracking: float = 0.0,
        check_fit: bool = True,
    ) -> None: ...
    def band_edges(self) -> list[int]:
        """
        Where each sub-band starts among the sensed subcarriers, and the last ends.
        """

    @property
    def activity(self) -> float: ...
    @property
    def check_fit(self) -> bool: ...
    @property
    def method(self) -> DetectorMethod: ...
    @property
    def needs_covariance(self) -> bool: ...
    @property
    def tracking(self) -> float: ...

class StateDetector:
    def __init__(self, model: SensingModel, options: DetectorOptions) -> None: ...
    def band_states(self) -> list[int]:
        """
        Each sub-band's state in the last slot that had one.
        """

    def detect(
        self,
        energy: numpy.typing.ArrayLike,
        covariance: numpy.ndarray | None = None,
        slots_elapsed: int = 1,
    ) -> tuple[numpy.ndarray, numpy.ndarray]:
        """
        Evenly spaced slots in, (states [slot], posterior [slot, state]) out.
        """

    def examine(
        self, covariance: numpy.typing.ArrayLike
    ) -> tuple[numpy.ndarray, numpy.ndarray, numpy.ndarray, numpy.ndarray, list[bool]]:
        """
        By slot: the posterior, the levels, their deviations, the residual, the fit.
        """

    def examine_spectra(
        self, covariance: numpy.typing.ArrayLike
    ) -> tuple[numpy.ndarray, numpy.ndarray, numpy.ndarray, numpy.ndarray, list[bool]]:
        """
        The same with sub-bands: states, levels and deviations by subcarrier.
        """

    def reset(self) -> None: ...

class LearnedAir:
    equaliser: list[float]
    last_slot: int
    meaning: numpy.ndarray
    most_misfits: int
    sources: SensingModel

    def __init__(
        self,
        *,
        equaliser: list[float] = ...,
        last_slot: int = ...,
        meaning: numpy.typing.ArrayLike = ...,
        most_misfits: int = ...,
        sources: SensingModel = ...,
    ) -> None: ...

class AdaptedDetector:
    def __init__(self, air: LearnedAir, options: DetectorOptions) -> None: ...

class StateSeparation:
    """
    The window that tells two states apart, as a value of N.
    """

    def __init__(self, model: SensingModel, method: DetectorMethod) -> None: ...
    def resolving_samples(self, first: int, second: int) -> float:
        """
        The N that confuses two states in 1% of slots; infinite if none does.
        """

    def twin_samples(self, first: int, second: int) -> float:
        """
        The N at which two states stop being twins; 0 if they are not twins.
        """

class LinkBudget:
    coverage: float
    further_primary_mw: numpy.ndarray
    further_secondary_gain: numpy.ndarray
    further_weights: list[float]
    literal: bool
    max_harmed: float
    noise_mw: float
    primary_mw: numpy.ndarray
    secondary_gain: numpy.ndarray
    theta: float
    user_weights: list[float]

    def __init__(
        self,
        *,
        coverage: float = ...,
        further_primary_mw: numpy.typing.ArrayLike = ...,
        further_secondary_gain: numpy.typing.ArrayLike = ...,
        further_weights: list[float] = ...,
        literal: bool = ...,
        max_harmed: float = ...,
        noise_mw: float = ...,
        primary_mw: numpy.typing.ArrayLike = ...,
        secondary_gain: numpy.typing.ArrayLike = ...,
        theta: float = ...,
        user_weights: list[float] = ...,
    ) -> None: ...

class CoexistenceModel:
    def __init__(self, budget: LinkBudget) -> None: ...
    def assess(self, state: int, power_mw: numpy.typing.ArrayLike) -> tuple[int, float]:
        """
        (mask of the sectors harmed beyond V, share of locations served)
        """

    def harmed_locations(self, state: int, power_mw: numpy.typing.ArrayLike) -> list[bool]: ...
    def sectors(self) -> list[int]: ...
    def served_locations(self, state: int, power_mw: numpy.typing.ArrayLike) -> list[bool]: ...

class AccessMethod:
    bdba: typing.ClassVar[AccessMethod]
    mdba: typing.ClassVar[AccessMethod]
    per_beam: typing.ClassVar[AccessMethod]

    def __init__(self, value: int) -> None: ...
    def __int__(self) -> int: ...
    @property
    def name(self) -> str: ...
    @property
    def value(self) -> int: ...

class AccessObjective:
    beams: typing.ClassVar[AccessObjective]
    served: typing.ClassVar[AccessObjective]

    def __init__(self, value: int) -> None: ...
    def __int__(self) -> int: ...
    @property
    def name(self) -> str: ...
    @property
    def value(self) -> int: ...

class SearchMethod:
    automatic: typing.ClassVar[SearchMethod]
    exact: typing.ClassVar[SearchMethod]
    heuristic: typing.ClassVar[SearchMethod]

    def __init__(self, value: int) -> None: ...
    def __int__(self) -> int: ...
    @property
    def name(self) -> str: ...
    @property
    def value(self) -> int: ...

class AccessRule:
    levels_mw: list[float]
    method: AccessMethod
    objective: AccessObjective
    search: SearchMethod

    def __init__(
        self,
        *,
        levels_mw: list[float] = ...,
        method: AccessMethod = ...,
        objective: AccessObjective = ...,
        search: SearchMethod = ...,
    ) -> None: ...

class AccessPolicy:
    def __init__(self, model: CoexistenceModel, rule: AccessRule) -> None: ...
    def solve_up_to(self, end: int) -> None: ...
    def solved_powers(self) -> numpy.ndarray: ...
    def tabulate(self) -> None: ...
    @property
    def exact(self) -> bool: ...
    @property
    def solved(self) -> int: ...

class BeamChooser:
    def __init__(self, policy: AccessPolicy, risk: float) -> None: ...
    def choose(self, posterior: numpy.typing.ArrayLike) -> numpy.ndarray:
        """
        [slot, state] in, [slot, secondary beam] EIRP in mW out.
        """

    def choose_for_state(self, state: int) -> numpy.ndarray: ...

class Score:
    @property
    def active_sectors(self) -> int: ...
    @property
    def beams(self) -> int: ...
    @property
    def beams_per_slot(self) -> float: ...
    @property
    def missed_beams(self) -> int: ...
    @property
    def pci(self) -> float: ...
    @property
    def pmo(self) -> float: ...
    @property
    def reference_beams(self) -> int: ...
    @property
    def served(self) -> float: ...
    @property
    def slots(self) -> int: ...
    @property
    def state_error(self) -> float: ...
    @property
    def throughput(self) -> float: ...
    @property
    def unsafe(self) -> float: ...
    @property
    def unsafe_slots(self) -> int: ...
    @property
    def violated_sectors(self) -> int: ...
    @property
    def wrong_states(self) -> int: ...

class Scoreboard:
    def __init__(
        self, reference: AccessPolicy, state_names: list[int] = [], presence_only: bool = False
    ) -> None: ...
    def judge(
        self,
        true_states: numpy.typing.ArrayLike,
        detected_states: numpy.typing.ArrayLike,
        power_mw: numpy.typing.ArrayLike,
    ) -> Score: ...

class Failure:
    @property
    def block(self) -> str: ...
    @property
    def message(self) -> str: ...

class NrNumerology:
    """
    Where NR's symbols lie, in samples.
    """

    def __init__(self, spacing_hz: float, sample_rate: float) -> None: ...
    def body_start(self, symbol: int) -> float:
        """
        Where the symbol's prefix ends, from the start of the frame.
        """

    def window_span(self, control_symbols: int, samples: int) -> int:
        """
        The length of a sensing window with the prefixes that it skips.
        """

    def window_start(self, control_symbols: int) -> int:
        """
        From the start of a slot to its sensing window.
        """

class SsbCase:
    """
    Where SSBs lie in a half frame.

    Members:

      a

      b

      c
    """

    a: typing.ClassVar[SsbCase]
    b: typing.ClassVar[SsbCase]
    c: typing.ClassVar[SsbCase]

    def __init__(self, value: int) -> None: ...
    def __int__(self) -> int: ...
    @property
    def name(self) -> str: ...
    @property
    def value(self) -> int: ...

class SsbSighting:
    """
    An SSB that was heard; see nr_search.h.
    """

    @property
    def cell_id(self) -> int: ...
    @property
    def frequency_hz(self) -> float: ...
    @property
    def index(self) -> int: ...
    @property
    def power(self) -> float: ...
    @property
    def score(self) -> float: ...
    @property
    def snr(self) -> float: ...
    @property
    def time(self) -> float: ...
    @property
    def turn_hz(self) -> float: ...

class NrFrameOptions:
    cell_id: int | None
    control_symbols: int
    pattern: SsbCase
    spacing_hz: float
    ssb_offset_hz: float
    ssb_places: int
    tdd_pattern: str

    def __init__(
        self,
        *,
        cell_id: int | None = ...,
        control_symbols: int = ...,
        pattern: SsbCase = ...,
        spacing_hz: float = ...,
        ssb_offset_hz: float = ...,
        ssb_places: int = ...,
        tdd_pattern: str = ...,
    ) -> None: ...

class nr_sync(
    gnuradio.gr.gr_python.sync_block, gnuradio.gr.gr_python.block, gnuradio.gr.gr_python.basic_block
):
    """
    Follows an NR cell's frame.
    """

    def __init__(self, sample_rate: float, antennas: int, options: NrFrameOptions) -> None: ...
    def _clock(self) -> ClockReport:
        """
        The clock's report, as of the latest slot.
        """

class ReceiverOptions:
    calibrated_hz: float
    follow_clock: bool
    frame: NrFrameOptions | None
    require_time: bool
    settle_s: float

    def __init__(
        self,
        *,
        calibrated_hz: float = ...,
        follow_clock: bool = ...,
        frame: NrFrameOptions | None = ...,
        require_time: bool = ...,
        settle_s: float = ...,
    ) -> None: ...

class beam_energy(gnuradio.gr.gr_python.block, gnuradio.gr.gr_python.basic_block):
    def __init__(
        self, timing: SlotTiming, meter: MeterOptions, receiver: ReceiverOptions = ...
    ) -> None: ...
    def _clock(self) -> ClockReport: ...
    def discontinuities(self) -> int: ...
    def mark_stale(self) -> None: ...
    def skipped_slots(self) -> int: ...

class SensedSlots:
    @property
    def covariance(self) -> numpy.ndarray: ...
    @property
    def revision(self) -> int: ...
    @property
    def slots(self) -> list[int]: ...

class RefusedSlots:
    def __init__(self, capacity: int, energy_size: int, covariance_size: int) -> None: ...
    def count(self) -> int: ...
    def latest(self) -> tuple[numpy.ndarray, numpy.ndarray]: ...

class AdaptationOptions:
    batch: int
    learner: typing.Callable[[SensedSlots], AdaptedDetector | None] | None
    realtime: bool
    refused: RefusedSlots | None

    def __init__(
        self,
        *,
        batch: int = ...,
        learner: typing.Callable[[SensedSlots], AdaptedDetector | None] | None = ...,
        realtime: bool = ...,
        refused: RefusedSlots | None = ...,
    ) -> None: ...

class beam_state_detector(
    gnuradio.gr.gr_python.sync_block, gnuradio.gr.gr_python.block, gnuradio.gr.gr_python.basic_block
):
    def __init__(
        self, model: SensingModel, options: DetectorOptions, adaptation: AdaptationOptions = ...
    ) -> None: ...
    def _set_model(self, model: SensingModel, options: DetectorOptions, revision: int) -> None: ...

class beam_selector(
    gnuradio.gr.gr_python.sync_block, gnuradio.gr.gr_python.block, gnuradio.gr.gr_python.basic_block
):
    def __init__(self, policy: AccessPolicy, risk: float) -> None: ...
    def _set_policy_from(self, policy: AccessPolicy, risk: float, revision: int) -> None: ...
    def set_policy(self, policy: AccessPolicy, risk: float) -> None: ...
    def set_prefer_waiting(self, prefer: bool) -> None: ...

class GateOptions:
    armed: bool
    bursts: bool
    drop_closed: bool
    lead_s: float
    length_tag: str
    limit_power: bool
    packet_tag: str
    patience_s: float
    realtime: bool

    def __init__(
        self,
        *,
        armed: bool = ...,
        bursts: bool = ...,
        drop_closed: bool = ...,
        lead_s: float = ...,
        length_tag: str = ...,
        limit_power: bool = ...,
        packet_tag: str = ...,
        patience_s: float = ...,
        realtime: bool = ...,
    ) -> None: ...

class beam_gate(gnuradio.gr.gr_python.block, gnuradio.gr.gr_python.basic_block):
    def __init__(self, timing: SlotTiming, beams: int, options: GateOptions = ...) -> None: ...
    def armed(self) -> bool: ...
    def counts(self) -> dict[str, int]: ...
    def set_armed(self, armed: bool) -> None: ...

class beamformer(
    gnuradio.gr.gr_python.sync_block, gnuradio.gr.gr_python.block, gnuradio.gr.gr_python.basic_block
):
    def __init__(self, options: WeighterOptions) -> None: ...
    def blanked_samples(self) -> int: ...
    def limited_samples(self) -> int: ...

class RadioStreams:
    pass

class base_station(gnuradio.gr.gr_python.block, gnuradio.gr.gr_python.basic_block):
    def __init__(
        self,
        timing: SlotTiming,
        meter: MeterOptions,
        receiver: ReceiverOptions,
        model: SensingModel,
        detector: DetectorOptions,
        adaptation: AdaptationOptions,
        policy: AccessPolicy,
        risk: float,
        gate: GateOptions,
        weighter: WeighterOptions,
        radio: RadioStreams | None = None,
    ) -> None: ...
    def _clock(self) -> ClockReport: ...
    def _set_model(self, arg0: SensingModel, arg1: DetectorOptions, arg2: int) -> None: ...
    def _set_policy_from(self, arg0: AccessPolicy, arg1: float, arg2: int) -> None: ...
    def armed(self) -> bool: ...
    def blanked_samples(self) -> int: ...
    def counts(self) -> dict[str, int]: ...
    def discontinuities(self) -> int: ...
    def limited_samples(self) -> int: ...
    def mark_stale(self) -> None: ...
    def set_armed(self, armed: bool) -> None: ...
    def set_prefer_waiting(self, prefer: bool) -> None: ...
    def skipped_slots(self) -> int: ...

class SourceOptions:
    schedule: PrimarySchedule
    sensing_only: bool
    slots: int
    slots_per_second: float

    def __init__(
        self,
        *,
        schedule: PrimarySchedule = ...,
        sensing_only: bool = ...,
        slots: int = ...,
        slots_per_second: float = ...,
    ) -> None: ...

class multipath_channel_source(gnuradio.gr.gr_python.block, gnuradio.gr.gr_python.basic_block):
    def __init__(
        self,
        timing: SlotTiming,
        channel: ChannelOptions,
        activity: ActivityOptions,
        options: SourceOptions = ...,
    ) -> None: ...

class coexistence_monitor(gnuradio.gr.gr_python.block, gnuradio.gr.gr_python.basic_block):
    def __init__(
        self,
        timing: SlotTiming,
        to_beams: numpy.typing.ArrayLike,
        judge: Scoreboard,
        rays: numpy.typing.ArrayLike,
    ) -> None: ...
    def intrusions(self) -> int: ...
    def set_scoreboard(self, judge: Scoreboard) -> None: ...
    def total(self) -> Score: ...

def expose_message_port(
    outer: gnuradio.gr.gr_python.basic_block,
    inner: gnuradio.gr.gr_python.basic_block,
    port: str,
    inward: bool,
) -> None: ...
def find_ssbs(
    numerology: NrNumerology, samples: numpy.typing.ArrayLike, frequencies_hz: list[float]
) -> list[SsbSighting]:
    """
    Every SSB in samples[antenna, sample] near one of the frequencies.
    """

def pending_failures() -> list[Failure]: ...
def report_failure(block: str, message: str) -> None: ...
def ssb_case_for(spacing_hz: float, frequency_hz: float) -> SsbCase:
    """
    The case that the band prescribes; a frequency of 0 is unknown.
    """

def ssb_first_symbol(case: SsbCase, index: int) -> int:
    """
    The first symbol of an SSB in its half frame.
    """

def states_under(spans: list[PrimarySpan], begin: int, end: int) -> dict[int, float]:
    """
    Each state's share of the band and of these ticks.
    """

def take_failures(block: str) -> list[Failure]: ...

no_state: int
outcomes: tuple
robust_precision: float
version: str
