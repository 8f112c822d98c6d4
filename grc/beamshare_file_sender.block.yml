id: beamshare_file_sender
label: File Sender
category: '[Beamshare]/Link'
flags: [python]

parameters:
- id: source
  label: File
  dtype: file_open
- id: packet_bytes
  label: Packet (bytes)
  dtype: int
  default: '206'
- id: queue
  label: Queue (packets)
  dtype: int
  default: '3'
  hide: part
- id: repeat
  label: Repeat
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: ['No', 'Yes']
  hide: part

inputs:
- id: report
  domain: message
- id: ack
  domain: message
  optional: true

outputs:
- id: pdus
  domain: message

asserts:
- ${ 17 <= packet_bytes <= 4091 }
- ${ 1 <= queue <= 4096 }

templates:
  imports: from gnuradio import beamshare
  make: |-
    beamshare.supervised(beamshare.file_sender(
        source=${source} or bytes(range(256)) * 120,
        packet_bytes=${packet_bytes},
        queue=${queue},
        repeat=${repeat},
    ))

documentation: |-
  Cuts a file into packets, and repeats each until the File Receiver has acknowledged it. Connect it to a PDU to Tagged Stream block and a modulator.

  report: from the Beam Gate or the Secondary Base Station, which needs a packet tag. It says how many packets have left.
  ack: from the File Receiver. Without it, the sender goes round the whole file for ever.

  File: empty sends a test pattern of 30 kB.
  Packet: includes a header of 16 bytes.
  Queue: packets that may wait for the gate. They must be more than one burst holds, or the gate waits for the rest.
  Repeat: start again once the file has arrived. Otherwise the first packet is repeated, to keep the gate fed.

file_format: 1
