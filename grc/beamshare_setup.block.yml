# Written by scripts/describe_settings.py; change the option tables, not this file.
id: beamshare_setup
label: Beamshare Setup
category: '[Beamshare]'
flags: [show_id, python]
parameters:
- {id: source, label: Site or profile, dtype: string, default: munich}
- id: set_model
  label: Model
  category: Model
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: [As stored, Set here]
  hide: part
- {id: pbs_beams, label: Primary beams, dtype: raw, default: '4', hide: '${ ''part'' if set_model else
    ''all'' }', category: Model}
- {id: sbs_beams, label: Secondary beams, dtype: raw, default: '4', hide: '${ ''part'' if set_model else
    ''all'' }', category: Model}
- {id: subcarriers, label: Subcarriers, dtype: raw, default: '16', hide: '${ ''part'' if set_model else
    ''all'' }', category: Model}
- {id: bandwidth_hz, label: Bandwidth (Hz), dtype: raw, default: '1000000.0', hide: '${ ''part'' if set_model
    else ''all'' }', category: Model}
- {id: primary_dbm, label: Primary EIRP (dBm), dtype: raw, default: '5.0', hide: '${ ''part'' if set_model
    else ''all'' }', category: Model}
- {id: noise_dbm, label: Noise (dBm), dtype: raw, default: '-107.0', hide: '${ ''part'' if set_model else
    ''all'' }', category: Model}
- {id: pbs_axis_deg, label: Primary axis (deg), dtype: raw, default: '(0.0,)', hide: '${ ''part'' if set_model
    else ''all'' }', category: Model}
- {id: sbs_axis_deg, label: Secondary axis (deg), dtype: raw, default: '0.0', hide: '${ ''part'' if set_model
    else ''all'' }', category: Model}
- {id: pbs_steering_deg, label: Primary steering (deg), dtype: raw, default: None, hide: '${ ''part''
    if set_model else ''all'' }', category: Model}
- {id: sbs_steering_deg, label: Secondary steering (deg), dtype: raw, default: None, hide: '${ ''part''
    if set_model else ''all'' }', category: Model}
- {id: pbs_weights, label: Primary weights, dtype: raw, default: None, hide: '${ ''part'' if set_model
    else ''all'' }', category: Model}
- {id: sbs_weights, label: Secondary weights, dtype: raw, default: None, hide: '${ ''part'' if set_model
    else ''all'' }', category: Model}
- {id: ratio_db, label: Power ratio (dB), dtype: raw, default: '-10.0', hide: none}
- {id: theta_db, label: SINR threshold (dB), dtype: raw, default: '0.0', hide: part}
- {id: max_harmed, label: Max harmed share, dtype: raw, default: '0.1', hide: part}
- {id: coverage_db, label: Coverage (dB), dtype: raw, default: '3.0', hide: part}
- id: harm
  label: Harm
  dtype: raw
  default: '''increase'''
  options: ['''increase''', '''literal''']
  option_labels: [increase, literal]
  hide: part
- id: access
  label: Access
  dtype: raw
  default: '''per-beam'''
  options: ['''per-beam''', '''mdba''', '''bdba''']
  option_labels: [per-beam, mdba, bdba]
  hide: none
- id: objective
  label: Objective
  dtype: raw
  default: '''beams'''
  options: ['''beams''', '''served''']
  option_labels: [beams, served]
  hide: part
- {id: risk, label: Risk, dtype: raw, default: '''auto''', hide: part}
- id: power_control
  label: Power control
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: ['No', 'Yes']
  hide: part
- {id: power_levels, label: Power levels, dtype: raw, default: '7', hide: part}
- {id: power_step_db, label: Power step (dB), dtype: raw, default: '5.0', hide: part}
- {id: samples, label: Samples per subcarrier, dtype: raw, default: '100', hide: none, category: Sensing}
- id: detector
  label: Detector
  dtype: raw
  default: '''robust'''
  options: ['''robust''', '''covariance''', '''gaussian''', '''euclidean''']
  option_labels: [robust, covariance, gaussian, euclidean]
  hide: none
  category: Sensing
- {id: activity, label: Activity, dtype: raw, default: '0.5', hide: part, category: Sensing}
- {id: tracking, label: Tracking, dtype: raw, default: '0.0', hide: part, category: Sensing}
- id: drop_dc
  label: Drop DC
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: ['No', 'Yes']
  hide: part
  category: Sensing
- {id: guard_subcarriers, label: Guard subcarriers, dtype: raw, default: '0', hide: part, category: Sensing}
- id: inputs
  label: Inputs
  dtype: raw
  default: '''antennas'''
  options: ['''antennas''', '''beams''']
  option_labels: [antennas, beams]
  hide: part
  category: Sensing
- {id: slot_ms, label: Slot (ms), dtype: raw, default: None, hide: part, category: Slot}
- {id: guard_ms, label: Guard (ms), dtype: raw, default: '2.0', hide: part, category: Slot}
- {id: tail_ms, label: Tail (ms), dtype: raw, default: '0.2', hide: part, category: Slot}
- {id: ramp_samples, label: Ramp samples, dtype: raw, default: '8', hide: part, category: Slot}
- {id: pad_samples, label: Pad samples, dtype: raw, default: '16', hide: part, category: Slot}
- {id: epoch_s, label: Epoch (s), dtype: raw, default: '''0''', hide: part, category: Slot}
- id: adapt
  label: Adapt
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: ['No', 'Yes']
  hide: part
  category: Sensing
- {id: map_error_db, label: Map error (dB), dtype: raw, default: None, hide: part}
- {id: map_correlation_m, label: Map correlation m, dtype: raw, default: '20.0', hide: part}
- {id: primary_margin_db, label: Primary margin (dB), dtype: raw, default: '0.0', hide: part}
- {id: nr_spacing_khz, label: Nr spacing khz, dtype: raw, default: None, hide: part, category: 5g}
- {id: tdd_pattern, label: Tdd pattern, dtype: raw, default: '''D''', hide: part, category: 5g}
- {id: control_symbols, label: Control symbols, dtype: raw, default: '2', hide: part, category: 5g}
- {id: ssb_offset_hz, label: Ssb offset (Hz), dtype: raw, default: '0.0', hide: part, category: 5g}
- id: ssb_pattern
  label: Ssb pattern
  dtype: raw
  default: None
  options: ['''a4''', '''a8''', '''b4''', '''b8''', '''c4''', '''c8''']
  option_labels: [a4, a8, b4, b8, c4, c8]
  hide: part
  category: 5g
- {id: nr_cell_id, label: Nr cell id, dtype: raw, default: None, hide: part, category: 5g}
- {id: sub_bands, label: Sub bands, dtype: raw, default: None, hide: part, category: Sensing}
- {id: last_shape, dtype: raw, default: None, hide: all}
value: ${ beamshare.blocks._companion.value_of(this_block) }
asserts: ['${ pbs_beams is None or 1 <= pbs_beams <= 16 }', '${ sbs_beams is None or 1 <= sbs_beams <=
    31 }', '${ subcarriers is None or 1 <= subcarriers <= 4096 }', '${ bandwidth_hz is None or 1 <= bandwidth_hz
    <= 1000000000.0 }', '${ primary_dbm is None or -300 <= primary_dbm <= 300 }', '${ noise_dbm is None
    or -300 <= noise_dbm <= 300 }', '${ sbs_axis_deg is None or -360 <= sbs_axis_deg <= 360 }', '${ ratio_db
    is None or -100 <= ratio_db <= 100 }', '${ theta_db is None or -100 <= theta_db <= 100 }', '${ max_harmed
    is None or 0 <= max_harmed <= 1 }', '${ coverage_db is None or -300 <= coverage_db <= 300 }', '${
    power_levels is None or 1 <= power_levels <= 16 }', '${ power_step_db is None or 0.1 <= power_step_db
    <= 30 }', '${ samples is None or 1 <= samples <= 1000000 }', '${ activity is None or 0.001 <= activity
    <= 0.999 }', '${ tracking is None or 0 <= tracking <= 0.999 }', '${ guard_subcarriers is None or 0
    <= guard_subcarriers <= 2047 }', '${ slot_ms is None or 0.001 <= slot_ms <= 100000.0 }', '${ guard_ms
    is None or 0 <= guard_ms <= 10000.0 }', '${ tail_ms is None or 0 <= tail_ms <= 10000.0 }', '${ ramp_samples
    is None or 0 <= ramp_samples <= 65536 }', '${ pad_samples is None or 0 <= pad_samples <= 65536 }',
  '${ map_error_db is None or 0 <= map_error_db <= 30 }', '${ map_correlation_m is None or 0.1 <= map_correlation_m
    <= 10000.0 }', '${ primary_margin_db is None or 0 <= primary_margin_db <= 30 }', '${ nr_spacing_khz
    is None or 15 <= nr_spacing_khz <= 30 }', '${ control_symbols is None or 1 <= control_symbols <= 3
    }', '${ ssb_offset_hz is None or -500000000.0 <= ssb_offset_hz <= 500000000.0 }', '${ nr_cell_id is
    None or 0 <= nr_cell_id <= 1007 }', '${ sub_bands is None or 1 <= sub_bands <= 4096 }']
templates:
  imports: "from gnuradio import beamshare<%\nimport contextlib\nwith contextlib.suppress(ImportError):\n\
    \    from gnuradio.beamshare.blocks._companion import attend\n    attend(id)\n%>"
  var_make: 'beamshare.plain_errors()

    self.${id} = ${id} = beamshare.load_setup(${source}, **({''pbs_beams'': ${pbs_beams}, ''sbs_beams'':
    ${sbs_beams}, ''subcarriers'': ${subcarriers}, ''bandwidth_hz'': ${bandwidth_hz}, ''primary_dbm'':
    ${primary_dbm}, ''noise_dbm'': ${noise_dbm}, ''pbs_axis_deg'': ${pbs_axis_deg}, ''sbs_axis_deg'':
    ${sbs_axis_deg}, ''pbs_steering_deg'': ${pbs_steering_deg}, ''sbs_steering_deg'': ${sbs_steering_deg},
    ''pbs_weights'': ${pbs_weights}, ''sbs_weights'': ${sbs_weights}} if ${set_model} else dict()), **{''ratio_db'':
    ${ratio_db}, ''theta_db'': ${theta_db}, ''max_harmed'': ${max_harmed}, ''coverage_db'': ${coverage_db},
    ''harm'': ${harm}, ''access'': ${access}, ''objective'': ${objective}, ''risk'': ${risk}, ''power_control'':
    ${power_control}, ''power_levels'': ${power_levels}, ''power_step_db'': ${power_step_db}, ''samples'':
    ${samples}, ''detector'': ${detector}, ''activity'': ${activity}, ''tracking'': ${tracking}, ''drop_dc'':
    ${drop_dc}, ''guard_subcarriers'': ${guard_subcarriers}, ''inputs'': ${inputs}, ''slot_ms'': ${slot_ms},
    ''guard_ms'': ${guard_ms}, ''tail_ms'': ${tail_ms}, ''ramp_samples'': ${ramp_samples}, ''pad_samples'':
    ${pad_samples}, ''epoch_s'': ${epoch_s}, ''adapt'': ${adapt}, ''map_error_db'': ${map_error_db}, ''map_correlation_m'':
    ${map_correlation_m}, ''primary_margin_db'': ${primary_margin_db}, ''nr_spacing_khz'': ${nr_spacing_khz},
    ''tdd_pattern'': ${tdd_pattern}, ''control_symbols'': ${control_symbols}, ''ssb_offset_hz'': ${ssb_offset_hz},
    ''ssb_pattern'': ${ssb_pattern}, ''nr_cell_id'': ${nr_cell_id}, ''sub_bands'': ${sub_bands}}).warn()'
  callbacks: ['self.set_${id}(beamshare.load_setup(${source}, **({''pbs_beams'': ${pbs_beams}, ''sbs_beams'':
      ${sbs_beams}, ''subcarriers'': ${subcarriers}, ''bandwidth_hz'': ${bandwidth_hz}, ''primary_dbm'':
      ${primary_dbm}, ''noise_dbm'': ${noise_dbm}, ''pbs_axis_deg'': ${pbs_axis_deg}, ''sbs_axis_deg'':
      ${sbs_axis_deg}, ''pbs_steering_deg'': ${pbs_steering_deg}, ''sbs_steering_deg'': ${sbs_steering_deg},
      ''pbs_weights'': ${pbs_weights}, ''sbs_weights'': ${sbs_weights}} if ${set_model} else dict()),
      **{''ratio_db'': ${ratio_db}, ''theta_db'': ${theta_db}, ''max_harmed'': ${max_harmed}, ''coverage_db'':
      ${coverage_db}, ''harm'': ${harm}, ''access'': ${access}, ''objective'': ${objective}, ''risk'':
      ${risk}, ''power_control'': ${power_control}, ''power_levels'': ${power_levels}, ''power_step_db'':
      ${power_step_db}, ''samples'': ${samples}, ''detector'': ${detector}, ''activity'': ${activity},
      ''tracking'': ${tracking}, ''drop_dc'': ${drop_dc}, ''guard_subcarriers'': ${guard_subcarriers},
      ''inputs'': ${inputs}, ''slot_ms'': ${slot_ms}, ''guard_ms'': ${guard_ms}, ''tail_ms'': ${tail_ms},
      ''ramp_samples'': ${ramp_samples}, ''pad_samples'': ${pad_samples}, ''epoch_s'': ${epoch_s}, ''adapt'':
      ${adapt}, ''map_error_db'': ${map_error_db}, ''map_correlation_m'': ${map_correlation_m}, ''primary_margin_db'':
      ${primary_margin_db}, ''nr_spacing_khz'': ${nr_spacing_khz}, ''tdd_pattern'': ${tdd_pattern}, ''control_symbols'':
      ${control_symbols}, ''ssb_offset_hz'': ${ssb_offset_hz}, ''ssb_pattern'': ${ssb_pattern}, ''nr_cell_id'':
      ${nr_cell_id}, ''sub_bands'': ${sub_bands}}).warn())']
documentation: |-
  The settings that all blocks of a secondary base station share. A block whose Setup field is at its default takes this one. The access settings may follow a GUI control while the flowgraph runs.

  Site or profile: munich, a site's folder, or a file from `beamshare plan` or `learn`.
  Model: "As stored" takes it from the profile, or from the site's site.yaml and the defaults.
  None in any field does the same for that field.

  Primary beams: beams of each primary, K.
  Secondary beams: beams of the secondary, L.
  Subcarriers: subcarriers, F.
  Bandwidth (Hz): bandwidth, and the sample rate.
  Primary EIRP (dBm): primary EIRP per beam.
  Noise (dBm): noise power in the bandwidth.
  Primary axis (deg): azimuth of the primary's array axis; one, or one per primary.
  Secondary axis (deg): azimuth of the secondary's array axis.
  Primary steering (deg): angle of each primary beam from its axis, in place of DFT beams.
  Secondary steering (deg): angle of each secondary beam from its axis, in place of DFT beams.
  Primary weights: primary weights, a row per beam and a column per antenna.
  Secondary weights: secondary weights, a row per beam and a column per antenna.
  Power ratio (dB): secondary over primary power.
  SINR threshold (dB): SINR that a user needs.
  Max harmed share: share of a sector that may be harmed, V.
  Coverage (dB): SNR that makes a location a possible user.
  Harm: increase: count locations that the secondary pushes below theta; literal: all below it.
  Access: per-beam, mdba or bdba.
  Objective: maximise the number of beams, or of locations served (implied by power control).
  Risk: allowed probability of an inadmissible mask, or off for the paper's rule; auto is 0.01, and off for euclidean and bdba.
  Power control: choose a power for each beam, from ratio_db downward.
  Power levels: levels of power control.
  Power step (dB): distance between those levels.
  Samples per subcarrier: samples per subcarrier, N.
  Detector: robust, covariance, gaussian or euclidean.
  Activity: probability that a primary beam is on.
  Tracking: assumed correlation of a beam's state from slot to slot.
  Drop DC: leave the centre subcarrier out of sensing.
  Guard subcarriers: subcarriers left out of sensing at each band edge.
  Inputs: what the receive streams carry: antennas, or beams that are already formed.
  Slot (ms): slot length; by default the first multiple of 10 that fits.
  Guard (ms): turnaround between sensing and the burst; 0.2 by default with NR.
  Tail (ms): silence between the burst and the next slot; 0.01 by default with NR.
  Ramp samples: fade at each edge of a burst.
  Pad samples: zeros at each edge of a burst.
  Epoch (s): device time at which slot 0 starts.
  Adapt: learn the signatures and the slot clock from the air, and follow them.
  Map error (dB): standard deviation of the shadowing that a mask must withstand; by default 6 for a traced profile on a radio, and otherwise 0.
  Map correlation m: distance over which that shadowing is correlated.
  Primary margin (dB): how much weaker than the profile says the primary may be at all of its users.
  Nr spacing khz: 15 or 30: the primary is a 5G NR cell with this subcarrier spacing, and the slots lock to its frame.
  Tdd pattern: the cell's slots, such as DDDSU; only D slots get a burst.
  Control symbols: symbols at the start of a slot that are neither sensed nor sent in.
  Ssb offset (Hz): the cell's SSB frequency minus our centre frequency.
  Ssb pattern: the band's SSB case and its number of SSB places; by default a4 at 15 kHz and c8 at 30.
  Nr cell id: the cell to lock to; by default the strongest.
  Sub bands: equal parts of the sensed band that each have a state of their own; by default 1, and 4 with NR.
file_format: 1
