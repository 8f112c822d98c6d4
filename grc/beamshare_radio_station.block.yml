id: beamshare_radio_station
label: Radio Station
category: '[Beamshare]/Radio'
flags: [python, throttle]

parameters:
- id: radio
  label: Radio
  dtype: raw
  default: radio
- id: setup
  label: Setup
  dtype: raw
  default: beamshare.load_setup()
- id: armed
  label: Armed
  dtype: raw
  default: radio.armed
- id: drop_closed
  label: Closed beam's payload
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: [Waits, Is dropped]
  hide: part
- id: limit_power
  label: Limit payload power
  dtype: bool
  default: 'True'
  options: ['False', 'True']
  option_labels: ['No', 'Yes']
  hide: part
- id: lead_s
  label: Lead (s)
  dtype: raw
  default: None
  hide: part
- id: save_adapted
  label: Save adapted profile
  dtype: file_save
  default: ''
  hide: part
- id: packet_tag
  label: Packet tag
  dtype: string
  default: ''
  hide: ${ 'none' if packet_tag else 'part' }
- id: prefer_waiting
  label: Prefer waiting payload
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: ['No', 'Yes']
  hide: part
- id: bundle_payload
  label: Payload ports
  category: Ports
  dtype: bool
  default: 'True'
  options: ['False', 'True']
  option_labels: [One per stream, One bundle]
  hide: part

inputs:
- label: payload
  dtype: complex
  multiplicity: ${ setup.beams }
  hide: ${ bundle_payload }
- id: payload
  domain: beamshare_bundle
  dtype: sc64
  hide: ${ not bundle_payload }
- id: arm
  domain: message
  optional: true
- id: power_dbm
  domain: message
  optional: true

outputs:
- label: energy
  dtype: float
  vlen: ${ setup.beams }
  optional: true
- label: state
  dtype: int
  optional: true
- label: mask
  dtype: int
  optional: true
- id: report
  domain: message
  optional: true
- id: async_msgs
  domain: message
  optional: true

asserts:
- ${ isinstance(radio, beamshare.Radio) }
- ${ isinstance(setup, beamshare.Setup) }
- ${ lead_s is None or lead_s >= 0 }

templates:
  imports: from gnuradio import beamshare
  make: |-
    beamshare.supervised(beamshare.radio_station(
        ${radio},
        setup=${setup},
        armed=${armed},
        save_adapted=${save_adapted},
        drop_closed=${drop_closed},
        limit_power=${limit_power},
        lead_s=${lead_s},
        packet_tag=${packet_tag},
        prefer_waiting=${prefer_waiting},
    ))
  callbacks:
  - set_setup(${setup})
  - set_armed(${armed})

documentation: |-
  Radio Source, Secondary Base Station and Radio Sink in one block. One thread receives, decides and sends, which gives the least turnaround. Use the three blocks to see the antennas' samples, or to run Python code of your own.

  payload: one stream per beam, of unit power.
  energy, state, mask, arm, power_dbm, report: as on the Secondary Base Station.
  async_msgs: UHD's complaints, for the Radio Monitor.

  Radio: the ID of a Beamshare Radio, which also gives the calibration.
  Armed: may follow a GUI control.
  The other fields are those of the Secondary Base Station.

file_format: 1
