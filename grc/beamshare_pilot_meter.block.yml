id: beamshare_pilot_meter
label: Pilot Meter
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
- id: front_end
  label: Front end
  dtype: raw
  default: None
  hide: part

inputs:
- id: rx
  domain: beamshare_bundle
  dtype: sc64

outputs:
- id: rx
  domain: beamshare_bundle
  dtype: sc64

asserts:
- ${ isinstance(setup, beamshare.Setup) }
- ${ front_end is None or isinstance(front_end, beamshare.FrontEnd) }

templates:
  imports: from gnuradio import beamshare
  make: |-
    beamshare.supervised(beamshare.pilot_meter(setup=${setup}, folder=${folder}, front_end=${front_end}))

documentation: |-
  Goes between the Radio Source and the Survey Recorder. It finds the User Probe's pilots, and appends each one's time and its level in every beam to pilots.csv. It passes the streams on without the pilots, so neither the sensing nor the slot clock hears the probe.

  Setup: gives the secondary's beams and sample rate.
  Folder: that of the Survey Recorder.
  Front end: a radio's front_end, or None for ideal antennas with samples in sqrt(mW).

  The streams keep their tags, and are held back by up to 16384 samples.

file_format: 1
