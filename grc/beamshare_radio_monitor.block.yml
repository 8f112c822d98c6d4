id: beamshare_radio_monitor
label: Radio Monitor
category: '[Beamshare]/Radio'
flags: [python]

parameters:
- id: radio
  label: Radio
  dtype: raw
  default: radio
- id: station
  label: Station's ID
  dtype: name
  default: station
- id: log
  label: Decision log
  dtype: string
  default: ''
- id: duration_s
  label: Duration (s)
  dtype: real
  default: '0'
- id: view
  label: Live view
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
- id: async_msgs
  domain: message
  optional: true
- id: report
  domain: message

asserts:
- ${ isinstance(radio, beamshare.Radio) }
- ${ duration_s >= 0 }

templates:
  imports: from gnuradio import beamshare
  make: |-
    beamshare.supervised(beamshare.radio_monitor(
        ${radio},
    % if str(station):
        station=lambda: self.${station},
    % endif
        log=${log},
    ).in_script(${duration_s}))
    % if str(view) == 'True':
    ${gui_hint() % ('self.%s.qwidget()' % id)}
    % endif

documentation: |-
  Counts slots, bursts, late decisions, gaps and overflows, shows them live, and prints a summary at exit. It silences the station if the radio leaves its frequency or gain.

  report: from the Secondary Base Station or the Primary Emulator.
  async_msgs: from the Radio Sink.

  Station's ID: of the Secondary Base Station; empty with the Primary Emulator.
  Decision log: a file that gets a line per slot, or empty. `beamshare log` reads it.
  Duration: ends the script after this long. 0 never does.
  Live view: needs a Qt flowgraph, and has the switch that arms the station.

file_format: 1
