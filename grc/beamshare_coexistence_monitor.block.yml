id: beamshare_coexistence_monitor
label: Coexistence Monitor
category: '[Beamshare]/Simulation'
flags: [python]

parameters:
- id: world
  label: World
  dtype: raw
  default: beamshare.load_world()
- id: bundle_tx
  label: Antenna ports
  category: Ports
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: [One per stream, One bundle]
  hide: part

inputs:
- label: true state
  dtype: int
- label: state
  dtype: int
- label: tx
  dtype: complex
  multiplicity: ${ world.setup.antennas }
  hide: ${ bundle_tx }
- id: tx
  domain: beamshare_bundle
  dtype: sc64
  hide: ${ not bundle_tx }

outputs:
- label: sent
  dtype: int
  optional: true
- label: metrics
  dtype: float
  vlen: 4
  optional: true

asserts:
- ${ isinstance(world, beamshare.World) }

templates:
  imports: from gnuradio import beamshare
  make: |-
    beamshare.supervised(beamshare.coexistence_monitor(
        world=${world},
    ))
  callbacks:
  - set_world(${world})

documentation: |-
  Judges a simulation by the samples that were really transmitted. Its metrics() method gives the results. They start again when the world or its setup changes.

  true state: from the Multipath Channel Source.
  state: as detected.
  tx: the antenna streams, as whole slots in sqrt(mW).
  sent: per slot, the mask of the beams that carried power.
  metrics: per slot, the running PMO, PCI, share of unsafe slots and throughput. Needs "sent" connected too.

file_format: 1
