id: beamshare_beam_state_detector
label: Beam State Detector
category: '[Beamshare]/Chain'
flags: [python]

parameters:
- id: setup
  label: Setup
  dtype: raw
  default: beamshare.load_setup()
- id: realtime
  label: Adapts
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: [Between slots (simulation), In the background (radio)]
  hide: part
- id: save_adapted
  label: Save adapted profile
  dtype: file_save
  default: ''
  hide: part

inputs:
- label: energy
  dtype: float
  vlen: ${ setup.beams }
- label: covariance
  dtype: complex
  vlen: ${ setup.covariance_size }
  optional: ${ not setup.detector_options.needs_covariance }

outputs:
- label: posterior
  dtype: float
  vlen: ${ setup.states }
- label: state
  dtype: int
  optional: true

asserts:
- ${ isinstance(setup, beamshare.Setup) }

templates:
  imports: from gnuradio import beamshare
  make: |-
    beamshare.supervised(beamshare.beam_state_detector(
        setup=${setup},
        realtime=${realtime},
        save_adapted=${save_adapted},
    ))

documentation: |-
  Infers which primary beams are on, with the setup's detector.

  energy, covariance: from Beam Energy. The robust and covariance detectors need both.
  posterior: per slot, the probability of each state. All zero if the slot was not sensed or fits no state.
  state: the most probable state, in which bit k is primary beam k; -1 if there is none.

  Adapts: where the setup's Adapt learns the signatures. Between slots, a run can be repeated exactly; on a radio that would make bursts late.
  Save adapted profile: with the setup's Adapt, a file that receives the profile with the learned signatures, once a minute and at the end.

file_format: 1
