id: beamshare_file_receiver
label: File Receiver
category: '[Beamshare]/Link'
flags: [python]

parameters:
- id: out
  label: File
  dtype: file_save
- id: packet_tag
  label: Packet tag
  dtype: string
  default: packet_len
  hide: part

inputs:
- dtype: byte

outputs:
- id: ack
  domain: message
  optional: true

asserts:
- ${ len(packet_tag) > 0 }

templates:
  imports: from gnuradio import beamshare
  make: |-
    beamshare.supervised(beamshare.file_receiver(out=${out}, packet_tag=${packet_tag}))

documentation: |-
  Puts the File Sender's packets together, and acknowledges each. It takes a tagged stream of packets whose checksums were right, such as an OFDM Receiver gives.

  ack: per packet, a dict with round, offset and delivered_bytes.

  File: written in one step once all of it has arrived. Empty writes nothing.

file_format: 1
