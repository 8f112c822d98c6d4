id: beamshare_survey_recorder
label: Survey Recorder
category: '[Beamshare]/Radio'
flags: [python]

parameters:
- id: setup
  label: Setup
  dtype: raw
  default: beamshare.load_setup()
- id: folder
  label: Folder
  dtype: string
  default: survey
- id: slots
  label: Slots
  dtype: int
  default: '4000'
- id: overwrite
  label: If it has a recording
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: [Stop, Overwrite]
  hide: part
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

asserts:
- ${ isinstance(setup, beamshare.Setup) }
- ${ front_end is None or isinstance(front_end, beamshare.FrontEnd) }
- ${ slots >= 0 }

templates:
  imports: from gnuradio import beamshare
  make: |-
    beamshare.supervised(beamshare.survey_recorder(
        setup=${setup},
        folder=${folder},
        front_end=${front_end},
        require_time=${require_time},
        slots=${slots},
        overwrite=${overwrite},
    ))

documentation: |-
  Records the sensing of a survey, from which `beamshare learn` makes a profile. Each slot's time and covariance are appended to sensing.bin as they come, so a run that is killed keeps what it had. Slots with a gap, a retune or clipping are left out.

  Setup: gives the secondary's own beams, subcarriers, bandwidth and slot, and the number of primary beams. Its site or profile plays no other part.
  Folder: made if it is missing. The users' reports.csv goes there too.
  Slots: the flowgraph ends after this many; 0 records until it is stopped.
  Front end: a radio's front_end, or None for ideal antennas with samples in sqrt(mW).

  rx: one stream per antenna. Slots follow its rx_time tags and the setup's epoch, which `beamshare epoch` finds.

file_format: 1
