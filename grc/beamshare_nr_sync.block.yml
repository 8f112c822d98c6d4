id: beamshare_nr_sync
label: NR Sync
category: '[Beamshare]/Chain'
flags: [python]

parameters:
- id: bandwidth_hz
  label: Sample rate
  dtype: real
  default: '7.68e6'
- id: nr_spacing_khz
  label: Subcarrier spacing
  dtype: int
  default: '15'
  options: ['15', '30']
  option_labels: [15 kHz, 30 kHz]
- id: antennas
  label: Antennas
  dtype: int
  default: '1'
  hide: part
- id: ssb_offset_hz
  label: SSB offset (Hz)
  dtype: real
  default: '0'
- id: ssb_pattern
  label: SSB pattern
  dtype: enum
  default: None
  options: [None, '"a4"', '"a8"', '"b4"', '"b8"', '"c4"', '"c8"']
  option_labels: [Usual for the spacing, A with 4 places, A with 8, B with 4, B with 8, C with 4, C with 8]
  hide: part
- id: nr_cell_id
  label: Cell ID
  dtype: raw
  default: None
  hide: ${ 'part' if nr_cell_id is None else 'none' }
- id: tdd_pattern
  label: TDD pattern
  dtype: string
  default: D
  hide: ${ 'part' if tdd_pattern == 'D' else 'none' }
- id: outputs
  label: Tagged outputs
  category: Ports
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: [Hidden, Shown]
  hide: part
- id: bundle_rx
  label: Receive ports
  category: Ports
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: [One per stream, One bundle]
  hide: part

inputs:
- label: rx
  dtype: complex
  multiplicity: ${ antennas }
  hide: ${ bundle_rx }
- id: rx
  domain: beamshare_bundle
  dtype: sc64
  hide: ${ not bundle_rx }

outputs:
- label: out
  dtype: complex
  multiplicity: ${ antennas }
  optional: true
  hide: ${ not outputs }
- id: cell
  domain: message
  optional: true

asserts:
- ${ 1 <= antennas <= 32 }
- ${ nr_spacing_khz in (15, 30) }
- ${ bandwidth_hz % (128e3 * nr_spacing_khz) == 0 and bandwidth_hz >= 256e3 * nr_spacing_khz }
- ${ abs(ssb_offset_hz) <= (bandwidth_hz - 240e3 * nr_spacing_khz) / 2 }

templates:
  imports: from gnuradio import beamshare
  make: |-
    beamshare.supervised(beamshare.nr_sync(
        bandwidth_hz=${bandwidth_hz},
        nr_spacing_khz=${nr_spacing_khz},
        antennas=${antennas},
        ssb_offset_hz=${ssb_offset_hz},
        ssb_pattern=${ssb_pattern},
        nr_cell_id=${nr_cell_id},
        tdd_pattern=${tdd_pattern},
    ))

documentation: |-
  Finds a 5G NR cell by its synchronisation signal blocks (SSBs), and follows its frame as the clocks drift. The Secondary Base Station and Beam Energy run the same clock inside once the setup has an NR subcarrier spacing, so they do not need this block. Use it to watch a cell, or to give slots to blocks of your own.

  rx: one stream per antenna. The sample rate must be a multiple of 128 subcarrier spacings, and at least 256 of them. rx_time tags bridge lost samples.
  out: the same streams; connect them from the first on. While the block is locked, the first has an nr_slot tag at the start of each slot: a dictionary of slot (its number in the half frame) and kind (ssb, uplink or downlink).
  cell: a dictionary of locked and status whenever these change, and after each burst of SSBs. While locked, it also has cell_id, frequency_error_hz, drift_ppm, snr_db, ssb_period_ms and ssb_indices.

  SSB offset: the SSB's frequency minus the stream's centre. `beamshare cells RECORDING` finds it, with the spacing and the pattern.
  Cell ID: None takes the strongest.

file_format: 1
