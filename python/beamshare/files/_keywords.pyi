# SPDX-License-Identifier: GPL-3.0-or-later
# Written by scripts/describe_settings.py; change the option tables, not this file.
from typing import Any, TypedDict

class SetupKeywords(TypedDict, total=False):
    pbs_beams: int | str | None
    """beams of each primary, K"""
    sbs_beams: int | str | None
    """beams of the secondary, L"""
    subcarriers: int | str | None
    """subcarriers, F"""
    bandwidth_hz: float | str | None
    """bandwidth, and the sample rate"""
    primary_dbm: float | str | None
    """primary EIRP per beam"""
    noise_dbm: float | str | None
    """noise power in the bandwidth"""
    pbs_axis_deg: Any
    """azimuth of the primary's array axis; one, or one per primary"""
    sbs_axis_deg: float | str | None
    """azimuth of the secondary's array axis"""
    pbs_steering_deg: Any
    """angle of each primary beam from its axis, in place of DFT beams"""
    sbs_steering_deg: Any
    """angle of each secondary beam from its axis, in place of DFT beams"""
    pbs_weights: Any
    """primary weights, a row per beam and a column per antenna"""
    sbs_weights: Any
    """secondary weights, a row per beam and a column per antenna"""
    ratio_db: float | str | None
    """secondary over primary power"""
    theta_db: float | str | None
    """SINR that a user needs"""
    max_harmed: float | str | None
    """share of a sector that may be harmed, V"""
    coverage_db: float | str | None
    """SNR that makes a location a possible user"""
    harm: str | None
    """increase: count locations that the secondary pushes below theta; literal: all below it"""
    access: str | None
    """per-beam, mdba or bdba"""
    objective: str | None
    """maximise the number of beams, or of locations served (implied by power control)"""
    risk: Any
    """allowed probability of an inadmissible mask, or off for the paper's rule; auto is 0.01, and
    off for euclidean and bdba"""
    power_control: bool | None
    """choose a power for each beam, from ratio_db downward"""
    power_levels: int | str | None
    """levels of power control"""
    power_step_db: float | str | None
    """distance between those levels"""
    samples: int | str | None
    """samples per subcarrier, N"""
    detector: str | None
    """robust, covariance, gaussian or euclidean"""
    activity: float | str | None
    """probability that a primary beam is on"""
    tracking: float | str | None
    """assumed correlation of a beam's state from slot to slot"""
    drop_dc: bool | None
    """leave the centre subcarrier out of sensing"""
    guard_subcarriers: int | str | None
    """subcarriers left out of sensing at each band edge"""
    inputs: str | None
    """what the receive streams carry: antennas, or beams that are already formed"""
    slot_ms: float | str | None
    """slot length; by default the first multiple of 10 that fits"""
    guard_ms: float | str | None
    """turnaround between sensing and the burst; 0.2 by default with NR"""
    tail_ms: float | str | None
    """silence between the burst and the next slot; 0.01 by default with NR"""
    ramp_samples: int | str | None
    """fade at each edge of a burst"""
    pad_samples: int | str | None
    """zeros at each edge of a burst"""
    epoch_s: Any
    """device time at which slot 0 starts"""
    adapt: bool | None
    """learn the signatures and the slot clock from the air, and follow them"""
    map_error_db: float | str | None
    """standard deviation of the shadowing that a mask must withstand; by default 6 for a traced
    profile on a radio, and otherwise 0"""
    map_correlation_m: float | str | None
    """distance over which that shadowing is correlated"""
    primary_margin_db: float | str | None
    """how much weaker than the profile says the primary may be at all of its users"""
    nr_spacing_khz: int | str | None
    """15 or 30: the primary is a 5G NR cell with this subcarrier spacing, and the slots lock to its
    frame"""
    tdd_pattern: Any
    """the cell's slots, such as DDDSU; only D slots get a burst"""
    control_symbols: int | str | None
    """symbols at the start of a slot that are neither sensed nor sent in"""
    ssb_offset_hz: float | str | None
    """the cell's SSB frequency minus our centre frequency"""
    ssb_pattern: str | None
    """the band's SSB case and its number of SSB places; by default a4 at 15 kHz and c8 at 30"""
    nr_cell_id: int | str | None
    """the cell to lock to; by default the strongest"""
    sub_bands: int | str | None
    """equal parts of the sensed band that each have a state of their own; by default 1, and 4 with
    NR"""

class WorldKeywords(SetupKeywords, total=False):
    seed: int | str | None
    """seed of everything random"""
    burstiness: float | str | None
    """correlation of a beam's state from slot to slot"""
    script: Any
    """primary states to play in a loop, in place of random ones"""
    channel: str | None
    """subcarrier: the paper's independent subcarriers; delay-line: a tapped delay line"""
    gain_error_db: float | str | None
    """how much stronger than expected the primary arrives"""
    noise_error_db: float | str | None
    """how much higher than expected the noise floor is"""
    drift_slots: int | str | None
    """period with which both errors swing between plus and minus their value; 0 holds them"""
    phase_error_deg: float | str | None
    """standard deviation of a fixed phase error per antenna"""
    min_load: float | str | None
    """an active beam's power is uniform from this share to 1"""
    stranger_db: float | str | None
    """add an unknown transmitter this far above the noise"""
    stranger_deg: float | str | None
    """its angle from the secondary's array axis"""
    ray_phase_deg: float | str | None
    """standard deviation of each ray's phase error; 360 makes the phases unknown"""
    ray_gain_db: float | str | None
    """standard deviation of each ray's gain error"""
    ray_angle_deg: float | str | None
    """standard deviation of the error in each of a ray's four angles"""
    missing_rays: float | str | None
    """probability that a ray of the site does not exist"""
    extra_rays_db: float | str | None
    """add rays that the site lacks, with this power over its own"""
    ray_walk_deg: float | str | None
    """standard deviation of each phase's walk after 1000 slots"""
    ray_walk_db: float | str | None
    """the same for each gain, which stays within 10 dB"""
    jump_slot: int | str | None
    """slot at which every ray gets a new phase; 0 is never"""
    shadowing_db: float | str | None
    """standard deviation of each station's shadowing at the locations"""
    shadowing_m: float | str | None
    """distance at which its correlation falls to 1/e"""
    primary_error_db: float | str | None
    """how much stronger the primary really is, at its users too"""
    boundary_ms: float | str | None
    """how much later than expected the primary's slots start"""
    clock_ppm: float | str | None
    """how much longer they are, in parts per million"""
    primary_slot_ms: float | str | None
    """length of the primary's slot; by default the secondary's"""
    primary: str | None
    """noise fills the band; quarters puts each beam's noise on one to four quarters of it; nr is a
    5G NR cell; auto is nr with nr_spacing_khz or a schedule, and otherwise noise"""
    schedule: Any
    """CSV file of the cell's grants, to play in place of random ones"""
    primary_prbs: int | str | None
    """width of the cell's carrier; by default the widest standard one within 90% of the band"""
    cell_id: int | str | None
    """the cell's identity; by default nr_cell_id, or 1"""
    ssbs: int | str | None
    """SSBs in a sweep; by default one for each beam that has a place"""
    ssb_period_ms: int | str | None
    """from one sweep to the next"""
    carrier_error_hz: float | str | None
    """how far above our frequency the cell's carrier lies"""
    primary_spacing_khz: int | str | None
    """the cell's true spacing; by default nr_spacing_khz, or 15"""
    primary_tdd: Any
    """the cell's true pattern of slots; by default tdd_pattern"""
    primary_ssb_offset_hz: float | str | None
    """where the cell's SSB truly lies; by default ssb_offset_hz"""
