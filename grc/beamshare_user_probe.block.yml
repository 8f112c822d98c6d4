id: beamshare_user_probe
label: User Probe
category: '[Beamshare]/Radio'
flags: [python]

parameters:
- id: radio
  label: Radio
  dtype: raw
  default: radio
- id: folder
  label: Folder
  dtype: string
  default: survey
- id: position
  label: Position
  dtype: string
  default: ''
- id: gps
  label: GPS log
  dtype: string
  default: ''
- id: slots
  label: Slots at a place
  dtype: int
  default: '48'
- id: pilot_dbm
  label: Pilot EIRP (dBm)
  dtype: real
  default: '-5'
- id: view
  label: Window
  dtype: bool
  default: 'True'
  options: ['False', 'True']
  option_labels: ['No', 'Yes']
  hide: part
- id: gui_hint
  label: GUI Hint
  dtype: gui_hint
  hide: ${ 'part' if view else 'all' }

inputs:
- id: rx
  domain: beamshare_bundle
  dtype: sc64
- id: async_msgs
  domain: message

outputs:
- id: tx
  domain: beamshare_bundle
  dtype: sc64

asserts:
- ${ isinstance(radio, beamshare.Radio) }
- ${ slots >= 16 }

templates:
  imports: from gnuradio import beamshare
  make: |-
    beamshare.supervised(beamshare.user_probe(
        ${radio},
        folder=${folder},
        position=${position},
        slots=${slots},
        pilot_dbm=${pilot_dbm},
        gps=${gps},
    ).in_script())
    % if str(view) == 'True':
    ${gui_hint() % ('self.%s.qwidget()' % id)}
    % endif
  callbacks:
  - set_position(${position})

documentation: |-
  A radio with one antenna as the secondary user of a survey. It takes its slots from the primary on the air, and logs the power in each. While it measures and the radio is armed, a random half of the slots has a pilot, from which the station's Pilot Meter measures each beam's gain.

  When the script ends it writes reports.csv, if the station's survey is in the same folder. Otherwise copy probe-1.csv there, and run `beamshare reports`.

  async_msgs: from the Radio Sink, so that a pilot that was dropped does not count as a weak one.

  Position: x y, or x y z, in metres. Each new one starts a measurement. Empty waits for one in the window, and - reads them from the terminal.
  GPS log: an NMEA or GPX file that will hold the positions when the run ends. The probe then measures all the time.
  Window: needs a Qt flowgraph.

file_format: 1
