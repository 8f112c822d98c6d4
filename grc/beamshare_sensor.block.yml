id: beamshare_sensor
label: Beamshare Sensor
category: '[Beamshare]'
flags: [show_id, python]

parameters:
- id: antennas
  label: Antennas
  dtype: int
  default: '2'
- id: beams
  label: Beams
  dtype: int
  default: '19'
- id: bandwidth_hz
  label: Sample rate (Hz)
  dtype: real
  default: '1e6'
- id: subcarriers
  label: Subcarriers
  dtype: int
  default: '16'
  hide: part
- id: samples
  label: Samples per subcarrier
  dtype: int
  default: '1000'
  hide: part
- id: period_ms
  label: Period (ms)
  dtype: raw
  default: 'None'
  hide: part
- id: spacing_wavelengths
  label: Spacing (wavelengths)
  dtype: real
  default: '0.5'
  hide: part
- id: drop_dc
  label: Drop DC
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: ['No', 'Yes']
  hide: part
- id: weights
  label: Weights
  dtype: raw
  default: 'None'
  hide: part

value: ${ beamshare.Sensor(antennas, beams, bandwidth_hz, subcarriers, samples, period_ms, spacing_wavelengths, drop_dc, weights) }

asserts:
- ${ 1 <= antennas <= 32 }
- ${ 1 <= beams <= 1024 }

templates:
  imports: from gnuradio import beamshare
  var_make: |-
    self.${id} = ${id} = beamshare.Sensor(
        antennas=${antennas},
        beams=${beams},
        bandwidth_hz=${bandwidth_hz},
        subcarriers=${subcarriers},
        samples=${samples},
        period_ms=${period_ms},
        spacing_wavelengths=${spacing_wavelengths},
        drop_dc=${drop_dc},
        weights=${weights},
    )

documentation: |-
  An array that only listens, and needs no site or profile. Give its ID to Beam Energy and the Beam Dashboard in place of a Setup.

  The antennas stand in a row. The beams look from -90 to 90 degrees off its broadside in equal steps; positive angles lie towards the last antenna. There may be more beams than antennas.

  Subcarriers, Samples per subcarrier: a window has their product of samples.
  Period: from one window to the next. None senses without a pause.
  Drop DC: leaves the centre subcarrier out, for a receiver that has no LO offset.
  Weights: a row per beam and a column per antenna, in place of the angles.

file_format: 1
