id: beamshare_recording_source
label: Recording Source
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
- id: sample_type
  label: Sample type
  category: Raw files
  dtype: raw
  default: None
  options: [None, "'fc32'", "'sc16'", "'sc8'", "'cu8'", "'fc64'"]
  option_labels: [As the file says, Complex float32 (File Sink), Complex int16 (UHD), Complex int8, Complex uint8, Complex float64]
  hide: part
- id: file_channels
  label: Channels per file
  category: Raw files
  dtype: raw
  default: None
  hide: part
- id: planar
  label: Their order
  category: Raw files
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: [Interleaved, One after the other]
  hide: part
- id: centre_hz
  label: Frequency (Hz)
  category: Raw files
  dtype: raw
  default: None
  hide: part
- id: use_channels
  label: Use channels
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
  dtype: sc64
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
        sample_type=${sample_type},
        file_channels=${file_channels},
        planar=${planar},
        centre_hz=${centre_hz},
        use_channels=${use_channels},
    ))

documentation: |-
  Streams a recording as a radio would have delivered it, as fast as the flowgraph takes it. Add a Throttle block to watch it at its own pace.

  rx: one stream per channel, with integer types scaled to ±1. Each capture starts with the tags rx_time, rx_rate and, if the metadata gives it, rx_freq.

  Recording: SigMF, raw samples, a File Meta Sink's file, .npy, .npz, .mat or WAV. For one file per antenna, give their folder or a pattern such as /data/ant*.dat.
  Channels: how many the recording has, or how many are used; any other number is an error.
  Repeat: start again at the end, with the time running on.
  Time: rx_time counts from the first sample, or is the time that the file states.
  Rate if unstated: for files that give no sample rate.
  Use channels: such as [2, 3], counted from 0 and in the order of the antennas. None takes all.
  Raw files: what such files do not say. None leaves it to the file.

file_format: 1
