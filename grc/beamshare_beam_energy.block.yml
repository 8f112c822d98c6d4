id: beamshare_beam_energy
label: Beam Energy
category: '[Beamshare]/Chain'
flags: [python]

parameters:
- id: setup
  label: Setup
  dtype: raw
  default: beamshare.load_setup()
- id: front_end
  label: Front end
  dtype: raw
  default: None
  hide: part
- id: require_time
  label: Slot timing
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: [From rx_time or sample 0, From rx_time only]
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
  multiplicity: ${ setup.rx_streams }
  hide: ${ bundle_rx }
- id: rx
  domain: beamshare_bundle
  dtype: sc64
  hide: ${ not bundle_rx }

outputs:
- label: energy
  dtype: float
  vlen: ${ setup.beams }
- label: covariance
  dtype: complex
  vlen: ${ setup.covariance_size }
  optional: true

asserts:
- ${ isinstance(setup, (beamshare.Setup, beamshare.Sensor)) }
- ${ front_end is None or isinstance(front_end, beamshare.FrontEnd) }

templates:
  imports: from gnuradio import beamshare
  make: |-
    beamshare.supervised(beamshare.beam_energy(
        setup=${setup},
        front_end=${front_end},
        require_time=${require_time},
    ))

documentation: |-
  Forms all beams at once and measures their energy in each slot's sensing window. The setup's Sensing tab has the window, the subcarrier mask, and whether the inputs are antennas or beams.

  rx: one stream per antenna. Slots follow its rx_time tags. An rx_rate tag that differs from the setup's bandwidth is an error.
  energy: per slot, each beam's energy in mW, summed over the sensed subcarriers. NaN if the window had a gap, a retune or clipping.
  covariance: per slot, the antennas' covariance in mW; one matrix per subcarrier if the detector needs that.

  Setup: a Beamshare Setup, or a Beamshare Sensor, which needs no site and senses without a pause.
  Front end: a calibration's FrontEnd, or None for ideal antennas with samples in sqrt(mW).

file_format: 1
