title: gr-beamshare
version: 0.1.0
brief: Per-beam spectrum sharing between a secondary base station and a beamformed primary
tags:
  - sdr
  - cognitive radio
  - spectrum sharing
  - beamforming
  - MIMO
  - 5G NR
author:
  - The gr-beamshare maintainers
copyright_owner:
  - The gr-beamshare maintainers
license: GPL-3.0-or-later
gr_supported_version:
  - "3.10"
description: |-
  Blocks that let a base station with several antennas share a band with a beamformed primary.
  In every slot the station listens, works out which of the primary's beams are on, and transmits
  only in beams that keep the harm to the primary's possible users within a set limit.
  It runs in simulation, on recordings and on USRPs.
file_format: 1
