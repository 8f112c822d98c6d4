# Written by scripts/describe_settings.py; change the option tables, not this file.
id: beamshare_world
label: Beamshare World
category: '[Beamshare]'
flags: [show_id, python]
parameters:
- {id: site, label: Site, dtype: string, default: ''}
- {id: setup_site, dtype: string, default: munich, hide: all}
- {id: setup, label: Setup, dtype: raw, default: beamshare.load_setup()}
- {id: seed, label: Seed, dtype: raw, default: '0', hide: none}
- {id: activity, label: Activity, dtype: raw, default: '0.5', hide: part}
- {id: burstiness, label: Burstiness, dtype: raw, default: '0.0', hide: part}
- {id: script, label: Script, dtype: raw, default: None, hide: part}
- id: channel
  label: Channel
  dtype: raw
  default: '''subcarrier'''
  options: ['''subcarrier''', '''delay-line''']
  option_labels: [subcarrier, delay-line]
  hide: none
- {id: gain_error_db, label: Gain error (dB), dtype: raw, default: '0.0', hide: part}
- {id: noise_error_db, label: Noise error (dB), dtype: raw, default: '0.0', hide: part}
- {id: drift_slots, label: Drift slots, dtype: raw, default: '0', hide: part}
- {id: phase_error_deg, label: Phase error (deg), dtype: raw, default: '0.0', hide: part}
- {id: min_load, label: Min load, dtype: raw, default: '1.0', hide: part}
- {id: stranger_db, label: Stranger (dB), dtype: raw, default: None, hide: part}
- {id: stranger_deg, label: Stranger (deg), dtype: raw, default: '60.0', hide: part}
- {id: ray_phase_deg, label: Ray phase (deg), dtype: raw, default: '0.0', hide: part, category: Rays}
- {id: ray_gain_db, label: Ray gain (dB), dtype: raw, default: '0.0', hide: part, category: Rays}
- {id: ray_angle_deg, label: Ray angle (deg), dtype: raw, default: '0.0', hide: part, category: Rays}
- {id: missing_rays, label: Missing rays, dtype: raw, default: '0.0', hide: part, category: Rays}
- {id: extra_rays_db, label: Extra rays (dB), dtype: raw, default: None, hide: part, category: Rays}
- {id: ray_walk_deg, label: Ray walk (deg), dtype: raw, default: '0.0', hide: part, category: Rays}
- {id: ray_walk_db, label: Ray walk (dB), dtype: raw, default: '0.0', hide: part, category: Rays}
- {id: jump_slot, label: Jump slot, dtype: raw, default: '0', hide: part, category: Rays}
- {id: shadowing_db, label: Shadowing (dB), dtype: raw, default: '0.0', hide: part, category: Levels}
- {id: shadowing_m, label: Shadowing m, dtype: raw, default: '20.0', hide: part, category: Levels}
- {id: primary_error_db, label: Primary error (dB), dtype: raw, default: '0.0', hide: part, category: Levels}
- {id: boundary_ms, label: Boundary (ms), dtype: raw, default: '0.0', hide: part, category: Timing}
- {id: clock_ppm, label: Clock ppm, dtype: raw, default: '0.0', hide: part, category: Timing}
- {id: primary_slot_ms, label: Primary slot (ms), dtype: raw, default: None, hide: part, category: Timing}
- id: primary
  label: Primary
  dtype: raw
  default: '''auto'''
  options: ['''auto''', '''noise''', '''quarters''', '''nr''']
  option_labels: [auto, noise, quarters, nr]
  hide: part
  category: Signal
- {id: schedule, label: Schedule, dtype: raw, default: None, hide: part, category: Signal}
- {id: primary_prbs, label: Primary prbs, dtype: raw, default: None, hide: part, category: Signal}
- {id: cell_id, label: Cell id, dtype: raw, default: None, hide: part, category: Signal}
- {id: ssbs, label: Ssbs, dtype: raw, default: None, hide: part, category: Signal}
- {id: ssb_period_ms, label: Ssb period (ms), dtype: raw, default: '20', hide: part, category: Signal}
- {id: carrier_error_hz, label: Carrier error (Hz), dtype: raw, default: '0.0', hide: part, category: Signal}
- {id: primary_spacing_khz, label: Primary spacing khz, dtype: raw, default: None, hide: part, category: Signal}
- {id: primary_tdd, label: Primary tdd, dtype: raw, default: None, hide: part, category: Signal}
- {id: primary_ssb_offset_hz, label: Primary ssb offset (Hz), dtype: raw, default: None, hide: part, category: Signal}
- {id: last_shape, dtype: raw, default: None, hide: all}
value: ${ beamshare.blocks._companion.value_of(this_block) }
asserts: ['${ seed is None or 0 <= seed <= 9007199254740992 }', '${ activity is None or 0.001 <= activity
    <= 0.999 }', '${ burstiness is None or 0 <= burstiness <= 0.999 }', '${ gain_error_db is None or -200
    <= gain_error_db <= 100 }', '${ noise_error_db is None or -200 <= noise_error_db <= 100 }', '${ drift_slots
    is None or 0 <= drift_slots <= 1000000000 }', '${ phase_error_deg is None or 0 <= phase_error_deg
    <= 360 }', '${ min_load is None or 0 <= min_load <= 1 }', '${ stranger_db is None or -100 <= stranger_db
    <= 100 }', '${ stranger_deg is None or -360 <= stranger_deg <= 360 }', '${ ray_phase_deg is None or
    0 <= ray_phase_deg <= 360 }', '${ ray_gain_db is None or 0 <= ray_gain_db <= 30 }', '${ ray_angle_deg
    is None or 0 <= ray_angle_deg <= 90 }', '${ missing_rays is None or 0 <= missing_rays <= 1 }', '${
    extra_rays_db is None or -100 <= extra_rays_db <= 30 }', '${ ray_walk_deg is None or 0 <= ray_walk_deg
    <= 10000 }', '${ ray_walk_db is None or 0 <= ray_walk_db <= 100 }', '${ jump_slot is None or 0 <=
    jump_slot <= 1000000000 }', '${ shadowing_db is None or 0 <= shadowing_db <= 30 }', '${ shadowing_m
    is None or 0.1 <= shadowing_m <= 10000.0 }', '${ primary_error_db is None or -100 <= primary_error_db
    <= 100 }', '${ boundary_ms is None or -100000.0 <= boundary_ms <= 100000.0 }', '${ clock_ppm is None
    or -10000.0 <= clock_ppm <= 10000.0 }', '${ primary_slot_ms is None or 0.001 <= primary_slot_ms <=
    100000.0 }', '${ primary_prbs is None or 20 <= primary_prbs <= 275 }', '${ cell_id is None or 0 <=
    cell_id <= 1007 }', '${ ssbs is None or 0 <= ssbs <= 8 }', '${ ssb_period_ms is None or 5 <= ssb_period_ms
    <= 160 }', '${ carrier_error_hz is None or -1000000.0 <= carrier_error_hz <= 1000000.0 }', '${ primary_spacing_khz
    is None or 15 <= primary_spacing_khz <= 30 }', '${ primary_ssb_offset_hz is None or -500000000.0 <=
    primary_ssb_offset_hz <= 500000000.0 }']
templates:
  imports: "from gnuradio import beamshare<%\nimport contextlib\nwith contextlib.suppress(ImportError):\n\
    \    from gnuradio.beamshare.blocks._companion import attend\n    attend(id)\n%>"
  var_make: 'beamshare.plain_errors()

    self.${id} = ${id} = beamshare.load_world(${site if site() else setup_site}, ${setup}, **{''seed'':
    ${seed}, ''activity'': ${activity}, ''burstiness'': ${burstiness}, ''script'': ${script}, ''channel'':
    ${channel}, ''gain_error_db'': ${gain_error_db}, ''noise_error_db'': ${noise_error_db}, ''drift_slots'':
    ${drift_slots}, ''phase_error_deg'': ${phase_error_deg}, ''min_load'': ${min_load}, ''stranger_db'':
    ${stranger_db}, ''stranger_deg'': ${stranger_deg}, ''ray_phase_deg'': ${ray_phase_deg}, ''ray_gain_db'':
    ${ray_gain_db}, ''ray_angle_deg'': ${ray_angle_deg}, ''missing_rays'': ${missing_rays}, ''extra_rays_db'':
    ${extra_rays_db}, ''ray_walk_deg'': ${ray_walk_deg}, ''ray_walk_db'': ${ray_walk_db}, ''jump_slot'':
    ${jump_slot}, ''shadowing_db'': ${shadowing_db}, ''shadowing_m'': ${shadowing_m}, ''primary_error_db'':
    ${primary_error_db}, ''boundary_ms'': ${boundary_ms}, ''clock_ppm'': ${clock_ppm}, ''primary_slot_ms'':
    ${primary_slot_ms}, ''primary'': ${primary}, ''schedule'': ${schedule}, ''primary_prbs'': ${primary_prbs},
    ''cell_id'': ${cell_id}, ''ssbs'': ${ssbs}, ''ssb_period_ms'': ${ssb_period_ms}, ''carrier_error_hz'':
    ${carrier_error_hz}, ''primary_spacing_khz'': ${primary_spacing_khz}, ''primary_tdd'': ${primary_tdd},
    ''primary_ssb_offset_hz'': ${primary_ssb_offset_hz}})'
  callbacks: ['self.set_${id}(beamshare.load_world(${site if site() else setup_site}, ${setup}, **{''seed'':
      ${seed}, ''activity'': ${activity}, ''burstiness'': ${burstiness}, ''script'': ${script}, ''channel'':
      ${channel}, ''gain_error_db'': ${gain_error_db}, ''noise_error_db'': ${noise_error_db}, ''drift_slots'':
      ${drift_slots}, ''phase_error_deg'': ${phase_error_deg}, ''min_load'': ${min_load}, ''stranger_db'':
      ${stranger_db}, ''stranger_deg'': ${stranger_deg}, ''ray_phase_deg'': ${ray_phase_deg}, ''ray_gain_db'':
      ${ray_gain_db}, ''ray_angle_deg'': ${ray_angle_deg}, ''missing_rays'': ${missing_rays}, ''extra_rays_db'':
      ${extra_rays_db}, ''ray_walk_deg'': ${ray_walk_deg}, ''ray_walk_db'': ${ray_walk_db}, ''jump_slot'':
      ${jump_slot}, ''shadowing_db'': ${shadowing_db}, ''shadowing_m'': ${shadowing_m}, ''primary_error_db'':
      ${primary_error_db}, ''boundary_ms'': ${boundary_ms}, ''clock_ppm'': ${clock_ppm}, ''primary_slot_ms'':
      ${primary_slot_ms}, ''primary'': ${primary}, ''schedule'': ${schedule}, ''primary_prbs'': ${primary_prbs},
      ''cell_id'': ${cell_id}, ''ssbs'': ${ssbs}, ''ssb_period_ms'': ${ssb_period_ms}, ''carrier_error_hz'':
      ${carrier_error_hz}, ''primary_spacing_khz'': ${primary_spacing_khz}, ''primary_tdd'': ${primary_tdd},
      ''primary_ssb_offset_hz'': ${primary_ssb_offset_hz}}))']
documentation: |-
  The truth of a simulation, for the Multipath Channel Source and the Coexistence Monitor. The secondary's own blocks never see it.

  Site: munich, or a site's folder; empty for the site of the Setup block. It may differ from what the setup's profile expects.

  Seed: seed of everything random.
  Activity: probability that a primary beam is on.
  Burstiness: correlation of a beam's state from slot to slot.
  Script: primary states to play in a loop, in place of random ones.
  Channel: subcarrier: the paper's independent subcarriers; delay-line: a tapped delay line.
  Gain error (dB): how much stronger than expected the primary arrives.
  Noise error (dB): how much higher than expected the noise floor is.
  Drift slots: period with which both errors swing between plus and minus their value; 0 holds them.
  Phase error (deg): standard deviation of a fixed phase error per antenna.
  Min load: an active beam's power is uniform from this share to 1.
  Stranger (dB): add an unknown transmitter this far above the noise.
  Stranger (deg): its angle from the secondary's array axis.
  Ray phase (deg): standard deviation of each ray's phase error; 360 makes the phases unknown.
  Ray gain (dB): standard deviation of each ray's gain error.
  Ray angle (deg): standard deviation of the error in each of a ray's four angles.
  Missing rays: probability that a ray of the site does not exist.
  Extra rays (dB): add rays that the site lacks, with this power over its own.
  Ray walk (deg): standard deviation of each phase's walk after 1000 slots.
  Ray walk (dB): the same for each gain, which stays within 10 dB.
  Jump slot: slot at which every ray gets a new phase; 0 is never.
  Shadowing (dB): standard deviation of each station's shadowing at the locations.
  Shadowing m: distance at which its correlation falls to 1/e.
  Primary error (dB): how much stronger the primary really is, at its users too.
  Boundary (ms): how much later than expected the primary's slots start.
  Clock ppm: how much longer they are, in parts per million.
  Primary slot (ms): length of the primary's slot; by default the secondary's.
  Primary: noise fills the band; quarters puts each beam's noise on one to four quarters of it; nr is a 5G NR cell; auto is nr with nr_spacing_khz or a schedule, and otherwise noise.
  Schedule: CSV file of the cell's grants, to play in place of random ones.
  Primary prbs: width of the cell's carrier; by default the widest standard one within 90% of the band.
  Cell id: the cell's identity; by default nr_cell_id, or 1.
  Ssbs: SSBs in a sweep; by default one for each beam that has a place.
  Ssb period (ms): from one sweep to the next.
  Carrier error (Hz): how far above our frequency the cell's carrier lies.
  Primary spacing khz: the cell's true spacing; by default nr_spacing_khz, or 15.
  Primary tdd: the cell's true pattern of slots; by default tdd_pattern.
  Primary ssb offset (Hz): where the cell's SSB truly lies; by default ssb_offset_hz.
file_format: 1
