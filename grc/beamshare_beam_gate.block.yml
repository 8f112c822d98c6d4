id: beamshare_beam_gate
label: Beam Gate
category: '[Beamshare]/Chain'
flags: [python]

parameters:
- id: setup
  label: Setup
  dtype: raw
  default: beamshare.load_setup()
- id: bursts
  label: Output
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: [Whole slots, Timed bursts]
- id: realtime
  label: Real time
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: ['No', 'Yes']
  hide: part
- id: armed
  label: Armed
  dtype: raw
  default: 'None'
  options: ['None', 'True', 'False']
  option_labels: [In simulation only, 'Yes', 'No']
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
  hide: ${ 'all' if realtime else 'part' }
- id: lead_s
  label: Lead (s)
  dtype: real
  default: '0.0002'
  hide: ${ 'part' if realtime else 'all' }
- id: length_tag
  label: Length tag
  dtype: string
  default: 'packet_len'
  hide: ${ 'part' if bursts else 'all' }
- id: packet_tag
  label: Packet tag
  dtype: string
  default: ''
  hide: ${ 'none' if packet_tag else 'part' }
- id: bundle_payload
  label: Payload ports
  category: Ports
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: [One per stream, One bundle]
  hide: part
- id: bundle_beams
  label: Beam ports
  category: Ports
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: [One per stream, One bundle]
  hide: part

inputs:
- label: decision
  dtype: float
  vlen: ${ setup.beams }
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

outputs:
- label: beams
  dtype: complex
  multiplicity: ${ setup.beams }
  hide: ${ bundle_beams }
- id: beams
  domain: beamshare_bundle
  dtype: sc64
  hide: ${ not bundle_beams }
- id: report
  domain: message
  optional: true

asserts:
- ${ isinstance(setup, beamshare.Setup) }
- ${ patience_s >= 0 }
- ${ lead_s >= 0 }
- ${ len(length_tag) > 0 }

templates:
  imports: |-
    from gnuradio import beamshare<%
    import contextlib
    with contextlib.suppress(ImportError):
        from gnuradio.beamshare.blocks._companion import attend
        attend(id)
    %>
  make: |-
    beamshare.supervised(beamshare.beam_gate(
        setup=${setup},
        bursts=${bursts},
        realtime=${realtime},
        armed=${armed},
        drop_closed=${drop_closed},
        limit_power=${limit_power},
        patience_s=${patience_s},
        lead_s=${lead_s},
        length_tag=${length_tag},
        packet_tag=${packet_tag},
    ))
  callbacks:
  - set_armed(${armed})

documentation: |-
  Keys one payload stream per beam by each slot's decision. Nothing leaves in a sensing window or a guard, and a closed beam is exactly zero.

  decision: from the Beam Selector.
  payload: one stream per beam, of unit power. Each burst takes the next samples, with ramps added around them.
  beams: the keyed streams, in sqrt(mW) of EIRP.
  arm: a message, true or false.
  report: a dict per slot with slot, slot_time, outcome, state, allowed, mask and alike, and with a packet tag, packets.

  Output: whole slots for the Coexistence Monitor, or timed bursts for a USRP.
  Real time: never wait for payload or room, and drop decisions that come too late. Needed with a radio.
  Armed: may follow a GUI control. By default a gate that emits bursts, and so feeds a radio, stays silent.
  Limit payload power: scale a burst down if its payload's mean power is above the 1 that the policy assumes. Payloads that are alike, such as one waveform on every beam, are lowered in any case.
  Patience: how long to wait for a beam's payload before sending the others without it.
  Lead: how long before it is due a burst must leave; a later one is dropped and counted. The Setup's guard must be longer.
  Length tag: must equal the USRP sink's "TSB tag name".
  Packet tag: the key of the payloads' own length tags, such as packet_len. With it, a burst holds whole packets only, and their tags are passed on. Leave it empty for payloads that may be cut anywhere.

file_format: 1
