id: beamshare_python_detector
label: Python Detector
category: '[Beamshare]/Chain'
flags: [python]

parameters:
- id: setup
  label: Setup
  dtype: raw
  default: beamshare.load_setup()
- id: detector
  label: Detector
  dtype: raw
  default: "'own_detector.py'"

inputs:
- label: energy
  dtype: float
  vlen: ${ setup.beams }
- label: covariance
  dtype: complex
  vlen: ${ setup.covariance_size }

outputs:
- label: posterior
  dtype: float
  vlen: ${ setup.states }
- label: state
  dtype: int
  optional: true

asserts:
- ${ isinstance(setup, beamshare.Setup) }
- ${ callable(detector) or isinstance(detector, str) }

templates:
  imports: from gnuradio import beamshare
  make: |-
    beamshare.supervised(beamshare.python_detector(setup=${setup}, detector=${detector}))

documentation: |-
  Your own detector, in place of the Beam State Detector. It has the same ports and tags.

  Detector: a function detector(energy, covariance, setup) that returns a state, the probability of each state, or None if it does not know. Name one from a Python Module block, or write 'FILE.py:NAME' in quotes. A class is constructed with the setup, and its instance is called.

  If it raises an exception or returns anything else, nothing more is sent and the flowgraph ends with that error.

file_format: 1
