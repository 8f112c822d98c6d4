# Written by scripts/describe_settings.py; change the option tables, not this file.
id: beamshare_world
label: Beamshare World
category: '[Beamshare]'
flags: [show_id, python]
parameters:
- {id: site, label: Site, dtype: string, default: munich}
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
value: '${ beamshare.load_world(site, setup, **{''seed'': seed, ''activity'': activity, ''burstiness'':
  burstiness, ''script'': script, ''channel'': channel, ''gain_error_db'': gain_error_db, ''noise_error_db'':
  noise_error_db, ''drift_slots'': drift_slots, ''phase_error_deg'': phase_error_deg, ''min_load'': min_load,
  ''stranger_db'': stranger_db, ''stranger_deg'': stranger_deg}) }'
asserts: ['${ seed is None or 0 <= seed <= 9007199254740992 }', '${ activity is None or 0.001 <= activity
    <= 0.999 }', '${ burstiness is None or 0 <= burstiness <= 0.999 }', '${ gain_error_db is None or -200
    <= gain_error_db <= 100 }', '${ noise_error_db is None or -200 <= noise_error_db <= 100 }', '${ drift_slots
    is None or 0 <= drift_slots <= 1000000000 }', '${ phase_error_deg is None or 0 <= phase_error_deg
    <= 360 }', '${ min_load is None or 0 <= min_load <= 1 }', '${ stranger_db is None or -100 <= stranger_db
    <= 100 }', '${ stranger_deg is None or -360 <= stranger_deg <= 360 }']
templates:
  imports: from gnuradio import beamshare
  var_make: 'beamshare.plain_errors()

    self.${id} = ${id} = beamshare.load_world(${site}, ${setup}, **{''seed'': ${seed}, ''activity'': ${activity},
    ''burstiness'': ${burstiness}, ''script'': ${script}, ''channel'': ${channel}, ''gain_error_db'':
    ${gain_error_db}, ''noise_error_db'': ${noise_error_db}, ''drift_slots'': ${drift_slots}, ''phase_error_deg'':
    ${phase_error_deg}, ''min_load'': ${min_load}, ''stranger_db'': ${stranger_db}, ''stranger_deg'':
    ${stranger_deg}})'
  callbacks: ['self.set_${id}(beamshare.load_world(${site}, ${setup}, **{''seed'': ${seed}, ''activity'':
      ${activity}, ''burstiness'': ${burstiness}, ''script'': ${script}, ''channel'': ${channel}, ''gain_error_db'':
      ${gain_error_db}, ''noise_error_db'': ${noise_error_db}, ''drift_slots'': ${drift_slots}, ''phase_error_deg'':
      ${phase_error_deg}, ''min_load'': ${min_load}, ''stranger_db'': ${stranger_db}, ''stranger_deg'':
      ${stranger_deg}}))']
documentation: |-
  The truth of a simulation, for the Multipath Channel Source and the Coexistence Monitor. The secondary's own blocks never see it.

  Site: munich, or a site's folder. It may differ from what the setup's profile expects.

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
file_format: 1
