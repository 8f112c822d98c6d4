id: beamshare_one_beam
label: One Beam
category: '[Beamshare]/Link'
flags: [python]

parameters:
- id: setup
  label: Setup
  dtype: raw
  default: beamshare.load_setup()
  hide: part
- id: beam
  label: Beam
  dtype: int
  default: '0'
- id: gain
  label: Gain
  dtype: real
  default: '1.0'
- id: bundle_payload
  label: Payload ports
  category: Ports
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: [One per stream, One bundle]
  hide: part

inputs:
- dtype: complex

outputs:
- label: payload
  dtype: complex
  multiplicity: ${ setup.beams }
  hide: ${ bundle_payload }
- id: payload
  domain: beamshare_bundle
  dtype: sc64
  hide: ${ not bundle_payload }

asserts:
- ${ isinstance(setup, beamshare.Setup) }
- ${ 0 <= beam < setup.beams }
- ${ gain > 0 }

templates:
  imports: from gnuradio import beamshare
  make: |-
    beamshare.one_beam(setup=${setup}, beam=${beam}, gain=${gain})

documentation: |-
  Puts one modulator's stream on one beam's payload, and tells the gate at once that the other beams have none.

  Gain: should bring the stream to a power of 1. The OFDM Transmitter with its default carriers and BPSK needs 52 ** -0.5.

file_format: 1
