id: beamshare_user_channel
label: User Channel
category: '[Beamshare]/Simulation'
flags: [python]

parameters:
- id: world
  label: World
  dtype: raw
  default: beamshare.load_world()
- id: users
  label: Users
  dtype: raw
  default: "['ue0']"
- id: without_secondary
  label: Also without us
  dtype: raw
  default: '[]'
  hide: part
- id: primary_beams
  label: Primary beams with packets
  dtype: int_vector
  default: '[]'
  hide: part
- id: packet_tag
  label: Packet tag
  dtype: string
  default: packet_len
  hide: part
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
- label: tx
  dtype: complex
  multiplicity: ${ world.setup.antennas }
  hide: ${ bundle_tx }
- id: tx
  domain: beamshare_bundle
  dtype: sc64
  hide: ${ not bundle_tx }
- label: primary
  dtype: complex
  multiplicity: ${ max(1, len(primary_beams)) }
  hide: ${ not len(primary_beams) }

outputs:
- label: user
  dtype: complex
  multiplicity: ${ len(users) }
- label: without us
  dtype: complex
  multiplicity: ${ max(1, len(without_secondary)) }
  hide: ${ not len(without_secondary) }
- id: report
  domain: message
  optional: true

asserts:
- ${ isinstance(world, beamshare.World) }
- ${ isinstance(users, (list, tuple)) and len(users) > 0 }
- ${ set(map(str, users)) <= set(world.site.node_ids) }
- ${ isinstance(without_secondary, (list, tuple)) and set(without_secondary) <= set(users) }
- ${ all(0 <= beam for beam in primary_beams) and max([0, *primary_beams]) < world.pbs_beams }

templates:
  imports: from gnuradio import beamshare
  make: |-
    beamshare.supervised(beamshare.user_channel(
        world=${world},
        users=${users},
        primary_beams=${primary_beams},
        packet_tag=${packet_tag},
        without_secondary=${without_secondary},
    ))

documentation: |-
  What users at chosen locations hear from both stations, through the world's rays, with noise. Connect any receiver to an output.

  true state: from the Multipath Channel Source.
  tx: the secondary's antenna streams, as whole slots in sqrt(mW).
  primary: a tagged stream of packets for each listed primary beam. While the beam is on, it sends the whole packets that fit its slot, at its own power. Other beams send noise.
  user: a stream per user, in sqrt(mW).
  without us: the same samples, had the secondary been silent.
  report: per slot, a dict with slot and primary_packets, the packets that each primary input has sent so far.

  Users: a list of ids from the site's nodes.csv.
  Also without us: those of the users who get a second output.

file_format: 1
