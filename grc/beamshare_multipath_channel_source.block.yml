id: beamshare_multipath_channel_source
label: Multipath Channel Source
category: '[Beamshare]/Simulation'
flags: [python, throttle]

parameters:
- id: world
  label: World
  dtype: raw
  default: beamshare.load_world()
- id: slots
  label: Slots
  dtype: int
  default: '0'
- id: slots_per_second
  label: Pace (slots/s)
  dtype: real
  default: '0'
- id: sensing_only
  label: Signal
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: [Whole slots, Sensing windows only]
  hide: part
- id: bundle_rx
  label: Antenna ports
  category: Ports
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: [One per stream, One bundle]
  hide: part

outputs:
- label: rx
  dtype: complex
  multiplicity: ${ world.setup.rx_streams }
  hide: ${ bundle_rx }
- id: rx
  domain: beamshare_bundle
  dtype: sc64
  hide: ${ not bundle_rx }
- label: true state
  dtype: int
  optional: true

asserts:
- ${ isinstance(world, beamshare.World) }
- ${ slots >= 0 }
- ${ slots_per_second >= 0 }

templates:
  imports: from gnuradio import beamshare
  make: |-
    beamshare.supervised(beamshare.multipath_channel_source(
        world=${world},
        slots=${slots},
        slots_per_second=${slots_per_second},
        sensing_only=${sensing_only},
    ))

documentation: |-
  The primary's signals through a site's rays onto the secondary's antennas, with noise. The world has the seed, the activity and the impairments.

  rx: one stream per antenna, in sqrt(mW).
  true state: per slot; bit k is primary beam k.

  Slots: how many to make; 0 never ends.
  Pace: slots per second of the host's clock; 0 is as fast as possible. No Throttle block is needed.
  Signal: leaving zeros outside the sensing windows is faster and changes no decision.

file_format: 1
