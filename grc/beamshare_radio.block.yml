id: beamshare_radio
label: Beamshare Radio
category: '[Beamshare]/Radio'
flags: [show_id, python]

parameters:
- {id: setup, label: Setup, dtype: raw, default: beamshare.load_setup()}
- {id: address, label: Device address, dtype: string, default: type=virtual}
- {id: frequency_hz, label: Frequency (Hz), dtype: real, default: '2.45e9'}
- {id: rx_gain_db, label: Receive gain (dB), dtype: raw, default: None, hide: part}
- {id: tx_gain_db, label: Transmit gain (dB), dtype: raw, default: None, hide: part}
- {id: calibration, label: Calibration, dtype: string, default: ''}
- {id: arm, label: Arm, dtype: string, default: 'no'}
- {id: clock, label: Clock, dtype: string, default: internal, hide: part}
- {id: channel_map, label: Channel map, dtype: raw, default: None, hide: part, category: Device}
- {id: subdev, label: Subdevices, dtype: string, default: '', hide: part, category: Device}
- {id: rx_port, label: Receive port, dtype: string, default: TX/RX, hide: part, category: Device}
- {id: lo_offset_hz, label: LO offset (Hz), dtype: raw, default: None, hide: part, category: Device}
- {id: packet_samples, label: Packet (samples), dtype: raw, default: None, hide: part, category: Device}
- {id: rx_full_scale_dbm, label: Receive full scale (dBm), dtype: real, default: '-40', hide: part, category: Uncalibrated}
- {id: tx_full_scale_dbm, label: Transmit full scale (dBm), dtype: real, default: '20', hide: part, category: Uncalibrated}

# Evaluated while editing, so it opens nothing. The keys are quoted because GRC rewrites a
# keyword that is also a variable's name.
value: |-
  ${ beamshare.Radio(**{
      'address': address, 'frequency_hz': frequency_hz, 'rx_gain_db': rx_gain_db,
      'tx_gain_db': tx_gain_db, 'channel_map': channel_map, 'subdev': subdev, 'rx_port': rx_port,
      'clock': clock, 'lo_offset_hz': lo_offset_hz, 'packet_samples': packet_samples,
      'calibration': calibration, 'arm': arm, 'rx_full_scale_dbm': rx_full_scale_dbm,
      'tx_full_scale_dbm': tx_full_scale_dbm
  }) }

asserts:
- ${ isinstance(setup, beamshare.Setup) }

templates:
  imports: from gnuradio import beamshare
  var_make: |-
    beamshare.plain_errors()
    self.${id} = ${id} = beamshare.Radio(**{
        'address': ${address}, 'frequency_hz': ${frequency_hz}, 'rx_gain_db': ${rx_gain_db},
        'tx_gain_db': ${tx_gain_db}, 'channel_map': ${channel_map}, 'subdev': ${subdev},
        'rx_port': ${rx_port}, 'clock': ${clock}, 'lo_offset_hz': ${lo_offset_hz},
        'packet_samples': ${packet_samples}, 'calibration': ${calibration}, 'arm': ${arm},
        'rx_full_scale_dbm': ${rx_full_scale_dbm}, 'tx_full_scale_dbm': ${tx_full_scale_dbm}
    }).open(${setup})
  callbacks:
  # The setter tells the station. GRC would put a callback that names self.ID into that setter too.
  - self.set_${id}(self.__dict__['${id}'].set_arm(${arm}))

documentation: |-
  A USRP at the setup's sample rate, synchronised, tuned and calibrated when the flowgraph starts. Give this block's ID to the Radio Source, Sink and Monitor. Give ID.front_end and ID.armed to the Secondary Base Station.

  Device address: UHD's, such as serial=31A4F2B or addr=192.168.10.2. type=virtual is a dry run; add phases=ideal to do without a calibration.
  Gains: None takes those of the calibration, or else ones that suit the model.
  Calibration: a file from `beamshare calibrate`, made with the same settings.
  Arm: no never opens the transmitter. ready checks the calibration with a short probe and waits to be armed. yes checks it and transmits. unchecked transmits on the calibration as stored, or on none. Only Arm may change while the flowgraph runs, and not to more than the radio was opened for.
  Clock: internal, external or gpsdo.
  Channel map: UHD's channel of each antenna in the array's order, such as [1, 0]. None is 0, 1, ...
  LO offset: None is 0.75 of the sample rate, or as much as the master clock allows.
  Packet: samples per receive packet. None is 0.2 ms of them.
  Full scale: the power of a sample of magnitude 1, assumed when there is no calibration.

file_format: 1
