id: beamshare_secondary_base_station
label: Secondary Base Station
category: '[Beamshare]'
flags: [python]

parameters:
- id: setup
  label: Setup
  dtype: raw
  default: beamshare.load_setup()
- id: radio
  label: Works with
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: [Simulation, Radio]
- id: armed
  label: Armed
  dtype: raw
  default: 'None'
  options: ['None', 'True', 'False']
  option_labels: [In simulation only, 'Yes', 'No']
- id: front_end
  label: Front end
  dtype: raw
  default: None
  hide: part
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
- id: patience_s
  label: Patience (s)
  dtype: real
  default: '1.0'
  hide: ${ 'all' if radio else 'part' }
- id: lead_s
  label: Lead (s)
  dtype: raw
  default: None
  hide: ${ 'part' if radio else 'all' }
- id: length_tag
  label: Length tag
  dtype: string
  default: 'packet_len'
  hide: ${ 'part' if radio else 'all' }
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
- id: own_detector
  label: Own detector
  dtype: raw
  default: None
  hide: ${ 'none' if own_detector else 'part' }
- id: own_rule
  label: Own rule
  dtype: raw
  default: None
  hide: ${ 'none' if own_rule else 'part' }
- id: bundle_rx
  label: Receive ports
  category: Ports
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: [One per stream, One bundle]
  hide: part
- id: bundle_payload
  label: Payload ports
  category: Ports
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: [One per stream, One bundle]
  hide: part
- id: bundle_tx
  label: Transmit ports
  category: Ports
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: [One per stream, One bundle]
  hide: part

inputs:
- label: rx
  dtype: complex
  multiplicity: ${ setup.rx_streams }
  hide: ${ bundle_rx }
- id: rx
  domain: beamshare_bundle
  dtype: sc64
  hide: ${ not bundle_rx }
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
- label: tx
  dtype: complex
  multiplicity: ${ setup.antennas }
  hide: ${ bundle_tx }
- id: tx
  domain: beamshare_bundle
  dtype: sc64
  hide: ${ not bundle_tx }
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

asserts:
- ${ isinstance(setup, beamshare.Setup) }
- ${ front_end is None or isinstance(front_end, beamshare.FrontEnd) }
- ${ patience_s >= 0 }
- ${ lead_s is None or lead_s >= 0 }
- ${ len(length_tag) > 0 }

templates:
  imports: from gnuradio import beamshare
  make: |-
    beamshare.supervised(beamshare.secondary_base_station(
        setup=${setup},
        front_end=${front_end},
        radio=${radio},
        save_adapted=${save_adapted},
        armed=${armed},
        drop_closed=${drop_closed},
        limit_power=${limit_power},
        patience_s=${patience_s},
        lead_s=${lead_s},
        length_tag=${length_tag},
        packet_tag=${packet_tag},
        prefer_waiting=${prefer_waiting},
        own_detector=${own_detector},
        own_rule=${own_rule},
    ))
  callbacks:
  - set_setup(${setup})
  - set_armed(${armed})

documentation: |-
  The whole chain: Beam Energy, Beam State Detector, Beam Selector, Beam Gate and Beamformer. In every slot it senses on all beams, infers which primary beams are on, and sends payload only in beams that do no harm. Follows the setup's access settings and profile while the flowgraph runs.

  rx, tx: one stream per antenna.
  payload: one stream per beam, of unit power.
  energy, state, mask: per slot, the beam energies in mW, the detected state and the allowed beams.
  arm, power_dbm, report: the messages of the Beam Gate and the Beam Selector.

  Works with: a simulation gets whole slots. A radio must supply rx_time, and gets timed bursts.
  Front end: a calibration's FrontEnd, or None for ideal antennas with samples in sqrt(mW).
  Armed: may follow a GUI control. By default a gate that emits bursts, and so feeds a radio, stays silent.
  Limit payload power: scale a burst down if its payload's mean power is above the 1 that the policy assumes.
  Patience: how long to wait for a beam's payload before sending the others without it.
  Lead: how long before it is due a burst must leave; a later one is dropped and counted. None takes the front end's, or else 0.0002.
  Save adapted profile: with the setup's Adapt, a file that receives the profile with the learned signatures, once a minute and at the end.
  Length tag: must equal the USRP sink's "TSB tag name".
  Packet tag: the key of the payloads' own length tags, such as packet_len. With it, a burst holds whole packets only. Leave it empty for payloads that may be cut anywhere.
  Own detector, Own rule: a Python function in place of that part, as the Python Detector and the Python Selector describe it. Name one from a Python Module block, or write 'FILE.py:NAME' in quotes.
  Prefer waiting payload: send the best admissible mask among the beams that have payload waiting, under the same risk. The mask output stays the choice among all beams.

file_format: 1
