id: beamshare_beam_selector
label: Beam Selector
category: '[Beamshare]/Chain'
flags: [python]

parameters:
- id: setup
  label: Setup
  dtype: raw
  default: beamshare.load_setup()
- id: prefer_waiting
  label: Prefer waiting payload
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: ['No', 'Yes']
  hide: part

inputs:
- label: posterior
  dtype: float
  vlen: ${ setup.states }
- id: power_dbm
  domain: message
  optional: true

outputs:
- label: decision
  dtype: float
  vlen: ${ setup.beams }
- label: mask
  dtype: int
  optional: true

asserts:
- ${ isinstance(setup, beamshare.Setup) }

templates:
  imports: from gnuradio import beamshare
  make: |-
    beamshare.supervised(beamshare.beam_selector(
        setup=${setup},
        prefer_waiting=${prefer_waiting},
    ))
  callbacks:
  - set_setup(${setup})

documentation: |-
  Chooses the beams that leave the primary's possible users unharmed, by the setup's access rule: per-beam, or the baselines mdba and bdba. Follows the setup's access settings while the flowgraph runs. Another profile, or a risk to or from off, is refused: only the Secondary Base Station can change those.

  Setup: on a radio, write setup.on_radio(), which gives a traced profile 6 dB of map error as the Secondary Base Station does.

  posterior: from the Beam State Detector.
  power_dbm: a message with a new EIRP per beam, in dBm.
  decision: per slot, each beam's amplitude in sqrt(mW) of EIRP; 0 is closed.
  mask: the same as an integer, in which bit l is secondary beam l.

  Prefer waiting payload: send the best admissible mask among the beams that have payload waiting, under the same risk. The mask output stays the choice among all beams.

file_format: 1
