id: beamshare_beamformer
label: Beamformer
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
- id: bundle_beams
  label: Beam ports
  category: Ports
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: [One per stream, One bundle]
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
- label: beams
  dtype: complex
  multiplicity: ${ setup.beams }
  hide: ${ bundle_beams }
- id: beams
  domain: beamshare_bundle
  dtype: sc64
  hide: ${ not bundle_beams }

outputs:
- label: tx
  dtype: complex
  multiplicity: ${ setup.antennas }
  hide: ${ bundle_tx }
- id: tx
  domain: beamshare_bundle
  dtype: sc64
  hide: ${ not bundle_tx }

asserts:
- ${ isinstance(setup, beamshare.Setup) }
- ${ front_end is None or isinstance(front_end, beamshare.FrontEnd) }
- ${ front_end is None or front_end.tx_correction.shape[-1] - 1 <= setup.timing.pad }

templates:
  imports: |-
    from gnuradio import beamshare<%
    import contextlib
    with contextlib.suppress(ImportError):
        from gnuradio.beamshare.blocks._companion import attend
        attend(id)
    %>
  make: |-
    beamshare.supervised(beamshare.beamformer(
        setup=${setup},
        front_end=${front_end},
    ))

documentation: |-
  Turns beam streams into antenna streams, with the setup's beams. A sample that would clip is scaled on all antennas alike, and NaN becomes zero.

  beams: from the Beam Gate, in sqrt(mW) of EIRP. The tags of the first stream pass through.
  tx: one stream per antenna, in units of the front end's full scale.

  Front end: a calibration's FrontEnd, or None for ideal antennas with samples in sqrt(mW).

file_format: 1
