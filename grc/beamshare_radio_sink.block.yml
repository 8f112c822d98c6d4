id: beamshare_radio_sink
label: Radio Sink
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
  hide: ${ 'all' if bundle_tx else 'part' }
- id: bundle_tx
  label: Transmit ports
  category: Ports
  dtype: bool
  default: 'True'
  options: ['False', 'True']
  option_labels: [One per stream, One bundle]
  hide: part

inputs:
- label: tx
  dtype: complex
  multiplicity: ${ antennas }
  hide: ${ bundle_tx }
- id: tx
  domain: beamshare_bundle
  dtype: sc64
  hide: ${ not bundle_tx }

outputs:
- id: async_msgs
  domain: message
  optional: true

asserts:
- ${ isinstance(radio, beamshare.Radio) }
- ${ antennas >= 1 }

templates:
  imports: from gnuradio import beamshare
  make: beamshare.supervised(beamshare.radio_sink(${radio}))

documentation: |-
  Sends timed bursts, tagged as for gr-uhd's USRP Sink with tx_time and packet_len. A burst that is not early enough to reach every antenna is dropped or cut short, and the sink pauses if the radio loses a packet even so. If the radio's Arm is no, it discards them.

  async_msgs: UHD's events, for the Radio Monitor.

  Radio: the ID of a Beamshare Radio.

file_format: 1
