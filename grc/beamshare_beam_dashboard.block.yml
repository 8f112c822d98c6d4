id: beamshare_beam_dashboard
label: Beam Dashboard
category: '[Beamshare]/Simulation'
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
- label: true state
  dtype: int
- label: state
  dtype: int
- label: sent
  dtype: int
- label: metrics
  dtype: float
  vlen: 4

asserts:
- ${ isinstance(setup, beamshare.Setup) }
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
  A live Qt view of a simulation: the beam energies, the true against the detected state, the transmitted beams and the running metrics.

  energy, state: from the secondary.
  true state: from the Multipath Channel Source.
  sent, metrics: from the Coexistence Monitor.

file_format: 1
