id: beamshare_resource_grid
label: Resource Grid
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
  default: '24'
  hide: part
- id: gui_hint
  label: GUI Hint
  dtype: gui_hint
  hide: part

inputs:
- label: true state
  dtype: int
  optional: true
- id: report
  domain: message

asserts:
- ${ isinstance(setup, beamshare.Setup) }
- ${ 2 <= history <= 200 }

templates:
  imports: |-
    from gnuradio import beamshare<%
    import contextlib
    with contextlib.suppress(ImportError):
        from gnuradio.beamshare.blocks._companion import attend
        attend(id)
    %>
  make: |-
    beamshare.supervised(beamshare.resource_grid(
        setup=${setup},
        history=${history},
    ))
    ${gui_hint() % ('self.%s.qwidget()' % id)}

documentation: |-
  A live Qt view of frequency against time: the primary's grants, the beams that were detected in each sub-band, and our bursts. Each beam has a colour, and beams that share a place are striped.

  report: from the Secondary Base Station or the Beam Gate.
  true state: from the Multipath Channel Source. Without it, the primary's lane stays empty.

file_format: 1
