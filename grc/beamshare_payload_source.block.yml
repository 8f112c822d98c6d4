id: beamshare_payload_source
label: Payload Source
category: '[Beamshare]'
flags: [python]

parameters:
- id: setup
  label: Setup
  dtype: raw
  default: beamshare.load_setup()
- id: occupancy
  label: Occupancy (share of band)
  dtype: real
  default: '0.8'
  hide: part
- id: seed
  label: Seed
  dtype: int
  default: '0'
  hide: part
- id: bundle_payload
  label: Payload ports
  category: Ports
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: [One per stream, One bundle]
  hide: part

outputs:
- label: payload
  dtype: complex
  multiplicity: ${ setup.beams }
  hide: ${ bundle_payload }
- id: payload
  domain: beamshare_bundle
  dtype: sc64
  hide: ${ not bundle_payload }

asserts:
- ${ isinstance(setup, beamshare.Setup) }
- ${ 0.01 <= occupancy <= 1 }
- ${ seed >= 0 }

templates:
  imports: |-
    from gnuradio import beamshare<%
    import contextlib
    with contextlib.suppress(ImportError):
        from gnuradio.beamshare.blocks._companion import attend
        attend(id)
    %>
  make: |-
    beamshare.payload_source(setup=${setup}, occupancy=${occupancy}, seed=${seed})

documentation: |-
  Endless noise-like test signals, one per beam, with a power of exactly 1 in every burst. Replace it with your own modulators.

file_format: 1
