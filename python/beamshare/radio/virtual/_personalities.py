# SPDX-License-Identifier: GPL-3.0-or-later
"""How each kind of USRP behaves. The station's own table, device/_families.py, never reads this.

Sources are files of UHD 4.3.0.0: C++ under host/lib, Verilog under fpga/usrp3, and the manual
under host/docs. "Assumed" marks what that source does not state.
"""

from dataclasses import dataclass, replace

IDEAL = "ideal"


@dataclass(frozen=True)
class Personality:
    """The defaults are the ideal device's."""

    product: str = "virtual"  # UHD's mboard_id
    channels: int | None = None
    rfnoc: bool = False

    clocks_hz: tuple[float, ...] = (0.0,)  # the default first; 0 runs at any rate
    max_clock_hz: float = 0.0  # of a free clock, which the channels share
    decimations: tuple[int, ...] = ()  # none: no filters, and no limit on the digital tuning
    halfbands: int = 0

    frequencies_hz: tuple[float, float] = (50e6, 6e9)
    analogue_bandwidth_hz: float = 500e6
    channels_per_lo: int = 1
    phases: str = "random"

    rx_gains_db: tuple[float, float] = (76, 0.5)  # the highest, and the step
    tx_gains_db: tuple[float, float] = (76, 0.5)
    low_band_rx_gain: tuple[float, ...] = ()  # up to this many Hz, at most this many dB
    rx_full_scale_dbm: float = -10.0  # at a gain of 0 dB
    tx_full_scale_dbm: float = -10.0
    carrier_amplitude: float = 0.0  # the transmit LO's leakage, of full scale
    quantised: bool = False

    rx_packet: int = 364  # samples
    tx_packet: int = 364
    transport_s: float = 0.0
    channel_lag_s: float = 0.0
    start_offsets: tuple[float, float] = (0, 0)  # samples, of the first stream and of later ones
    packet_after_stop: bool = False
    restart_s: float = 0.05  # after an overflow


_REAL = Personality(
    quantised=True,  # convert/convert_common.hpp: sc16 is the usual format on the link
    # lib/rfnoc/blocks/rfnoc_block_radio/radio_tx_core.v and top/b200/b200_core.v give each channel
    # its own time check, and include/uhdlib/transport/tx_streamer_impl.hpp sends them in turn.
    channel_lag_s=12e-6,  # assumed: the time of one packet on the link
    packet_after_stop=True,  # radio_rx_core.v, ST_RUNNING; lib/vita_200/new_rx_control.v
    carrier_amplitude=0.003,  # calibration.dox; the size is assumed
)

_RFNOC = replace(
    _REAL,
    rfnoc=True,
    # rfnoc/ddc_block_control.cpp: _valid_decims and set_decim
    decimations=tuple(sorted({cic << hb for hb in range(3) for cic in range(1, 256)})),
    halfbands=3,
    # usrp/x300/x300_defaults.hpp: frames of 8000 bytes. The radio fills them whatever spp says
    # (rfnoc/radio_control_impl.cpp), unless recv_frame_size is less (transport/udp_common.hpp).
    rx_packet=1996,
    tx_packet=1996,
    transport_s=100e-6,  # assumed
    restart_s=0.05,  # rfnoc/radio_control_impl.cpp: OVERRUN_RESTART_DELAY
)

# All full scales are assumed: a highest output of 10 to 20 dBm, and a guess for the receiver.
PERSONALITIES = {
    IDEAL: Personality(),
    "b210": replace(
        _REAL,
        product="B210",
        channels=2,  # usrp/b200/b200_impl.cpp: enforce_tick_rate_limits, also for the clock
        clocks_hz=(16e6,),  # usrp/common/ad936x_manager.cpp, with get_auto_tick_rate
        max_clock_hz=61.44e6,
        # usrp/cores/rx_dsp_core_3000.cpp: get_host_rates and set_host_rate
        decimations=(*range(1, 129), *range(130, 257, 2), *range(260, 513, 4)),
        halfbands=2,
        analogue_bandwidth_hz=56e6,  # usrp_b200.dox
        channels_per_lo=2,
        rx_gains_db=(76, 1),  # include/uhdlib/usrp/common/ad9361_ctrl.hpp, with the frequencies
        tx_gains_db=(89.75, 0.25),  # an attenuator: usrp/common/ad9361_driver/ad9361_device.cpp
        rx_full_scale_dbm=7.0,
        tx_full_scale_dbm=10 - 89.75,
        rx_packet=2040,  # usrp/b200/b200_impl.hpp: frames of 8176 bytes
        tx_packet=2040,
        transport_s=250e-6,  # assumed
        channel_lag_s=30e-6,
        # lib/vita_200/new_rx_framer.v stamps the decimator's first output. The sizes come from a
        # simulation of its filters at 1 MS/s.
        start_offsets=(38.7, 4.2),
        restart_s=0.01,  # usrp/b200/b200_io_impl.cpp: handle_overflow
    ),
    "x310": replace(
        _RFNOC,
        product="X310",
        channels=2,  # with two UBX-160
        clocks_hz=(200e6, 184.32e6),  # usrp_x3x0.dox
        frequencies_hz=(10e6, 6e9),  # usrp/dboard/db_ubx.cpp, with the gains
        analogue_bandwidth_hz=160e6,
        phases="repeatable",  # sync.dox
        rx_gains_db=(31.5, 0.5),
        tx_gains_db=(31.5, 0.5),
        rx_full_scale_dbm=-12.0,
        tx_full_scale_dbm=20 - 31.5,
    ),
    "n310": replace(
        _RFNOC,
        product="n310",
        channels=4,
        # usrp/dboard/magnesium/magnesium_constants.hpp, with the frequencies and the gains
        clocks_hz=(125e6, 122.88e6, 153.6e6),
        frequencies_hz=(1e6, 6e9),
        analogue_bandwidth_hz=100e6,  # usrp_n3xx.dox
        channels_per_lo=2,
        rx_gains_db=(75, 0.5),
        tx_gains_db=(65, 0.5),
        rx_full_scale_dbm=12.0,
        tx_full_scale_dbm=18 - 65,
    ),
    "x410": replace(
        _RFNOC,
        product="x410",
        channels=4,
        clocks_hz=(245.76e6, 250e6),  # usrp_x4xx.dox, for the 200 MHz images
        # include/uhdlib/usrp/dboard/zbx/zbx_constants.hpp, with the gains
        frequencies_hz=(1e6, 8e9),
        analogue_bandwidth_hz=200e6,
        rx_gains_db=(60, 1),
        tx_gains_db=(60, 1),
        low_band_rx_gain=(500e6, 38),
        rx_full_scale_dbm=2.0,
        tx_full_scale_dbm=20 - 60,
    ),
}
