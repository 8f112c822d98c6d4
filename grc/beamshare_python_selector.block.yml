id: beamshare_python_selector
label: Python Selector
category: '[Beamshare]/Chain'
flags: [python]

parameters:
- id: setup
  label: Setup
  dtype: raw
  default: beamshare.load_setup()
- id: rule
  label: Rule
  dtype: raw
  default: "'own_rule.py'"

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
- ${ callable(rule) or isinstance(rule, str) }

templates:
  imports: from gnuradio import beamshare
  make: |-
    beamshare.supervised(beamshare.python_selector(setup=${setup}, rule=${rule}))
  callbacks:
  - set_setup(${setup})

documentation: |-
  Your own access rule, in place of the Beam Selector. It has the same ports and tags. Nothing checks that its choice leaves the primary unharmed.

  Rule: a function rule(posterior, setup) that returns a mask, each beam's share of the setup's power, or None for silence. Name one from a Python Module block, or write 'FILE.py:NAME' in quotes. A class is constructed with the setup, and its instance is called.

  If it raises an exception or returns anything else, nothing more is sent and the flowgraph ends with that error.

file_format: 1
