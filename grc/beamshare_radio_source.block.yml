id: beamshare_radio_source
label: Radio Source
category: '[Beamshare]/Radio'
flags: [python, throttle]

parameters:
- id: radio
  label: Radio
  dtype: raw
  default: radio
- id: antennas
  label: Antennas
  category: Ports
  dtype: int
  default: '4'
  hide: ${ 'all' if bundle_rx else 'part' }
- id: bundle_rx
  label: Receive ports
  category: Ports
  dtype: bool
  default: 'True'
  options: ['False', 'True']
  option_labels: [One per stream, One bundle]
  hide: part

outputs:
- label: rx
  dtype: complex
  multiplicity: ${ antennas }
  hide: ${ bundle_rx }
- id: rx
  domain: beamshare_bundle
  dtype: sc64
  hide: ${ not bundle_rx }

asserts:
- ${ isinstance(radio, beamshare.Radio) }
- ${ antennas >= 1 }

templates:
  imports: from gnuradio import beamshare
  make: beamshare.supervised(beamshare.radio_source(${radio}))

documentation: |-
  gr-uhd's USRP Source, set up for slots: one stream per antenna, with rx_time, rx_rate and rx_freq tags. It starts with a slot, half a second after the flowgraph does.

  Radio: the ID of a Beamshare Radio.

file_format: 1
