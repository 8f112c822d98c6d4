id: beamshare_recording_source
label: SigMF Recording Source
category: '[Beamshare]/Simulation'
flags: [python]

parameters:
- id: recording
  label: Recording
  dtype: file_open
- id: channels
  label: Channels
  dtype: int
  default: '4'
- id: repeat
  label: Repeat
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: ['No', 'Yes']
- id: recorded_time
  label: Time
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: [From the first sample, As recorded]
  hide: part
- id: sample_rate
  label: Rate if unstated (S/s)
  dtype: raw
  default: None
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
  multiplicity: ${ channels }
  hide: ${ bundle_rx }
- id: rx
  domain: beamshare_bundle
  dtype: complex
  hide: ${ not bundle_rx }

asserts:
- ${ 1 <= channels <= 256 }
- ${ sample_rate is None or sample_rate > 0 }

templates:
  imports: |-
    from gnuradio import beamshare<%
    import contextlib
    with contextlib.suppress(ImportError):
        from gnuradio.beamshare.blocks._companion import attend
        attend(id)
    %>
  make: |-
    beamshare.supervised(beamshare.recording_source(
        recording=${recording},
        channels=${channels},
        repeat=${repeat},
        recorded_time=${recorded_time},
        sample_rate=${sample_rate},
    ))

documentation: |-
  Streams a SigMF recording as a radio would have delivered it, as fast as the flowgraph takes it. Add a Throttle block to watch it at its own pace.

  rx: one stream per channel, with integer types scaled to ±1. Each capture starts with the tags rx_time, rx_rate and, if the metadata gives it, rx_freq.

  Recording: a .sigmf-meta, a .sigmf-collection or a .sigmf archive.
  Channels: how many the recording has; any other number is an error.
  Repeat: start again at the end, with the time running on.
  Time: rx_time counts from the first sample, or is the Unix time in core:datetime.
  Rate if unstated: for metadata without core:sample_rate.

file_format: 1
