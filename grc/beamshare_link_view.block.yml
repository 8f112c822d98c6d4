id: beamshare_link_view
label: Link View
category: '[Beamshare]/Link'
flags: [python]

parameters:
- id: setup
  label: Setup
  dtype: raw
  default: beamshare.load_setup()
- id: gui_hint
  label: GUI Hint
  dtype: gui_hint
  hide: part

inputs:
- label: secondary user
  dtype: complex
- label: primary user
  dtype: complex
- label: with us
  dtype: byte
- label: without us
  dtype: byte
- id: report
  domain: message
- id: ack
  domain: message

asserts:
- ${ isinstance(setup, beamshare.Setup) }

templates:
  imports: from gnuradio import beamshare
  make: |-
    beamshare.supervised(beamshare.link_view(setup=${setup}))
    ${gui_hint() % ('self.%s.qwidget()' % id)}

documentation: |-
  A live Qt view of a link: both users' constellations, the delivered bits, and the primary user's packet loss over the last 20 slots.

  secondary user, primary user: samples from the User Channel. The constellations assume the OFDM settings of sbs_link.grc.
  with us, without us: the bytes that the primary user's OFDM Receivers decode from the User Channel's first primary input.
  report: from the User Channel.
  ack: from the File Receiver.

file_format: 1
