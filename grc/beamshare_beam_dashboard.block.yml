id: beamshare_beam_dashboard
label: Beam Dashboard
category: '[Beamshare]'
flags: [python]

parameters:
- id: setup
  label: Setup
  dtype: raw
  default: beamshare.load_setup()
- id: history
  label: History (slots)
  dtype: int
  default: '60'
  hide: part
- id: gui_hint
  label: GUI Hint
  dtype: gui_hint
  hide: part

inputs:
- label: energy
  dtype: float
  vlen: ${ setup.beams }
  optional: true
- label: true state
  dtype: int
  optional: true
  hide: ${ isinstance(setup, beamshare.Sensor) }
- label: state
  dtype: int
  optional: true
  hide: ${ isinstance(setup, beamshare.Sensor) }
- label: sent
  dtype: int
  optional: true
  hide: ${ isinstance(setup, beamshare.Sensor) }
- label: metrics
  dtype: float
  vlen: 4
  optional: true
  hide: ${ isinstance(setup, beamshare.Sensor) }

asserts:
- ${ isinstance(setup, (beamshare.Setup, beamshare.Sensor)) }
- ${ 2 <= history <= 10000 }

templates:
  imports: |-
    from gnuradio import beamshare<%
    import contextlib
    with contextlib.suppress(ImportError):
        from gnuradio.beamshare.blocks._companion import attend
        attend(id)
    %>
  make: |-
    beamshare.supervised(beamshare.beam_dashboard(
        setup=${setup},
        history=${history},
    ))
    ${gui_hint() % ('self.%s.qwidget()' % id)}

documentation: |-
  A live Qt view of the beam energies, the true against the detected state, the transmitted beams and the running metrics. Every input is optional, and only what is connected is drawn. Without the true state, it also draws the energies over time.

  Setup: a Beamshare Setup, or a Beamshare Sensor for the energies alone.

  energy, state: from the secondary.
  true state: from the Multipath Channel Source.
  sent: from the Coexistence Monitor, or the station's mask.
  metrics: from the Coexistence Monitor.

file_format: 1
