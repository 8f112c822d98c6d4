id: beamshare_primary_emulator
label: Primary Emulator
category: '[Beamshare]/Radio'
flags: [python, throttle]

parameters:
- id: radio
  label: Radio
  dtype: raw
  default: radio
- id: activity
  label: Activity
  dtype: real
  default: '0.5'
- id: burstiness
  label: Burstiness
  dtype: real
  default: '0'
  hide: part
- id: script
  label: Script
  dtype: raw
  default: None
  hide: part
- id: seed
  label: Seed
  dtype: int
  default: '0'
  hide: part

outputs:
- id: tx
  domain: beamshare_bundle
  dtype: sc64
- id: report
  domain: message
  optional: true

asserts:
- ${ isinstance(radio, beamshare.Radio) }
- ${ 0.001 <= activity <= 0.999 }
- ${ 0 <= burstiness <= 0.999 }

templates:
  imports: from gnuradio import beamshare
  make: |-
    beamshare.supervised(beamshare.primary_emulator(
        ${radio},
        activity=${activity},
        burstiness=${burstiness},
        script=${script},
        seed=${seed},
    ))

documentation: |-
  A primary base station for the lab. In every slot it draws a state and sends QPSK OFDM on the beams that are on, at the setup's primary EIRP. The radio needs one channel per primary antenna, and transmits only if its Arm is yes or unchecked.

  tx: timed bursts for the Radio Sink.
  report: each slot's true state, for the Radio Monitor and its log.

  Activity: probability that a beam is on.
  Burstiness: correlation of a beam's state from slot to slot.
  Script: states to play in a loop, in place of random ones.

file_format: 1
