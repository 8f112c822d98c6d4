# SPDX-License-Identifier: GPL-3.0-or-later
"""One USRP, or several on one clock, through gr-uhd."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from gnuradio import uhd

from ...errors import InputError
from ...files.text import warn
from ...model.setup import Setup
from ..virtual import description as virtual
from . import _timekeeping
from ._capture import RECEIVE_TIMEOUT_S, capture
from ._families import RATE_TOLERANCE, family_of
from .bursts import LENGTH_TAG
from .settings import RadioSettings, device_arguments
from .transceiver import START_LEAD_S, DeviceTime

_CLOCK_ARGUMENT = "master_clock_rate"
_TUNE_LEAD_S = 0.1
_SETTLE_S = 0.05
_LAST_PACKET_S = 0.05  # after a stop, by when the packet that follows it has come
_LO_OFFSET = 0.75  # of the sample rate: outside the band
_MARGIN_S = 0.5e-3  # by which each packet must be early, unless the guard is short
_FREQUENCY_TOLERANCE_HZ = 100.0
_GAIN_TOLERANCE_DB = 1.0


class _TooFewChannels(InputError):
    def __init__(self, message: str, present: int) -> None:
        super().__init__(message)
        self.present = present


class Usrp:
    """A Transceiver. `sink` is gr-uhd's, through which the transmitter is set; under arm no it
    is None, and no transmitter is opened."""

    def __init__(self, radio: RadioSettings, setup: Setup) -> None:
        self.radio = radio
        self.sample_rate = setup.settings.bandwidth_hz
        self.channels = list(radio.channel_map or range(setup.rx_streams))
        self.antennas = len(self.channels)
        with self._errors_named():
            self._open(setup)
            _timekeeping.select_references(self.source, radio.clock)
            self._set_rate()
            # A new streamer can change a B210's clock, and with it the time and the tuning.
            self._make_streamers(setup.settings.guard_ms / 1e3)
            _timekeeping.set_unix_time(self.source, radio.clock)
            self._tune()
            if deviation := self.deviation():
                raise InputError(deviation)
            self.centre_hz = self.source.get_center_freq(0)

    @contextmanager
    def _errors_named(self) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            error.args = (f"{self.radio.address}: {error}",)
            raise
        except (RuntimeError, LookupError, ValueError) as error:
            raise InputError(f"{self.radio.address}: {' '.join(str(error).split())}") from None

    def _open(self, setup: Setup) -> None:
        """Most models take their clock only when opened, and tell their name only then."""
        arguments = device_arguments(self.radio.address)
        fixed_hz = float(arguments.get(_CLOCK_ARGUMENT, 0)) or None
        self._connect(arguments, setup)
        self.model = self.source.get_usrp_info(0).get("mboard_id", "")
        self._family = family = family_of(self.model)
        self._check_channels()
        clock_hz = family.choose_clock(self.sample_rate, self.antennas, fixed_hz)
        if clock_hz and family.max_clock_hz:
            self.source.set_clock_rate(clock_hz, uhd.ALL_MBOARDS)  # ends the automatic choice
        elif clock_hz and abs(self.source.get_clock_rate(0) / clock_hz - 1) > RATE_TOLERANCE:
            del self.source, self.sink
            self._connect(arguments | {_CLOCK_ARGUMENT: f"{clock_hz:.0f}"}, setup)

    def _connect(self, arguments: dict[str, str], setup: Setup) -> None:
        if self.radio.is_virtual:
            with virtual.prepare(arguments, setup, self.antennas) as description:
                self._make_blocks(f"type=virtual,description={description.name}")
        else:
            self._make_blocks(",".join(f"{name}={value}" for name, value in arguments.items()))

    def _make_blocks(self, address: str) -> None:
        self.source = uhd.usrp_source(address, self._stream(), issue_stream_cmd_on_start=False)
        self.source.set_recv_timeout(RECEIVE_TIMEOUT_S, True)
        self.sink = None
        if self.radio.arm != "no":
            self.sink = uhd.usrp_sink(address, self._stream(), LENGTH_TAG)
        for block in self._blocks.values() if self.radio.subdev else ():
            block.set_subdev_spec(self.radio.subdev, uhd.ALL_MBOARDS)

    def _stream(self, arguments: str = "") -> Any:
        return uhd.stream_args(cpu_format="fc32", channels=self.channels, args=arguments)

    @property
    def _blocks(self) -> dict[str, Any]:
        return {"rx": self.source} | ({"tx": self.sink} if self.sink else {})

    def _check_channels(self) -> None:
        boards = range(self.source.get_num_mboards())
        present = sum(len(self.source.get_subdev_spec(board).split()) for board in boards)
        if max(self.channels) >= present:
            raise _TooFewChannels(
                f"channel {max(self.channels)} is out of range: this {self.model} has {present} "
                f"channels; use --channels {present}, or a profile with {present} antennas",
                present,
            )

    def _set_rate(self) -> None:
        for block in self._blocks.values():
            block.set_samp_rate(self.sample_rate)
            if abs((rate := block.get_samp_rate()) / self.sample_rate - 1) > RATE_TOLERANCE:
                raise InputError(
                    f"runs at {rate:.10g} samples per second, not the {self.sample_rate:.10g} of "
                    f"bandwidth_hz; choose a rate that divides its {_CLOCK_ARGUMENT} of "
                    f"{block.get_clock_rate(0):.10g}"
                )
        self.clock_hz = self.source.get_clock_rate(0)
        self.droop = self._family.droop(round(self.clock_hz / self.sample_rate))

    def _make_streamers(self, guard_s: float) -> None:
        packets = self._family.stream_arguments(self.sample_rate, self.radio.packet_samples)
        self.source.set_stream_args(self._stream(packets))
        self.source.start()
        self.source.stop()
        # One margin is the sender's, and one is for the blocks between it and the gate.
        margin_s = min(_MARGIN_S, guard_s / 8)
        self.round_trip_s = _timekeeping.round_trip_s(self.source)
        self.direct_lead_s = self.round_trip_s + margin_s
        self.lead_s = self.direct_lead_s + margin_s
        self.sender = self.sink and self._make_sender(margin_s, guard_s / 2)
        self.streams = self._make_streams(self._stream(packets))

    def _make_sender(self, margin_s: float, max_margin_s: float) -> Any:
        try:
            from ..._usrp import burst_sender
        except ImportError:
            warn(
                "the burst sender was not built, so a late burst may leave on only some antennas; "
                "install UHD's headers and build again"
            )
            return self.sink
        return burst_sender(self.sink, self.channels, LENGTH_TAG, margin_s, max_margin_s)

    def _make_streams(self, arguments: Any) -> Any:
        try:
            from ..._usrp import usrp_streams
        except ImportError:
            return None
        return usrp_streams(self.source, arguments, self.sender, START_LEAD_S)

    def _tune(self) -> None:
        """All channels at one instant, which keeps their phases where the hardware can."""
        self.lo_offset_hz = self._lo_offset_hz()
        request = uhd.tune_request(self.radio.frequency_hz, self.lo_offset_hz)

        def tune_all() -> None:
            for block in self._blocks.values():
                for index in range(self.antennas):
                    block.set_center_freq(request, index)

        tune_all()  # untimed, for the slow changes, such as filters and the range of the gains
        self._set_gains_and_ports()
        self.source.set_command_time(self.time_in(_TUNE_LEAD_S), uhd.ALL_MBOARDS)
        tune_all()
        self.source.clear_command_time(uhd.ALL_MBOARDS)
        time.sleep(_TUNE_LEAD_S + _SETTLE_S)

    def _lo_offset_hz(self) -> float:
        """The whole band must stay within the master clock's Nyquist range. Read-back does not
        show it if it does not."""
        asked, usual = self.radio.lo_offset_hz, _LO_OFFSET * self.sample_rate
        if not self._family.decimations:
            return usual if asked is None else asked
        most = (min(self.clock_hz, self.source.get_bandwidth(0)) - self.sample_rate) / 2
        if asked is not None and abs(asked) > (most := max(most, 0)):
            raise InputError(
                f"lo_offset_hz can be at most {most:.10g} at this rate, not {asked:.10g}"
            )
        offset = min(usual, max(most, 0)) if asked is None else asked
        if abs(offset) < self.sample_rate / 2:
            warn(
                "the LO lies inside the band, where its leakage is sensed and is sent in every "
                "direction; lower bandwidth_hz, or set drop_dc for an LO at the centre"
            )
        return offset

    def _set_gains_and_ports(self) -> None:
        self.gains_db = {}
        for side in ("rx", "tx"):
            asked, usual = (getattr(of, f"{side}_gain_db") for of in (self.radio, self._family))
            if side in self._blocks:
                usual = self._blocks[side].get_gain_range(0).clip(usual, False)
            self.gains_db[side] = float(usual if asked is None else asked)
        for side, block in self._blocks.items():
            for index in range(self.antennas):
                block.set_antenna(self.radio.rx_port if side == "rx" else "TX/RX", index)
                block.set_gain(self.gains_db[side], index)

    def deviation(self) -> str | None:
        wanted_hz = self.radio.frequency_hz
        for side, block in self._blocks.items():
            for index, channel in enumerate(self.channels):
                hertz, gain = block.get_center_freq(index), block.get_gain(index)
                if abs(hertz - wanted_hz) > _FREQUENCY_TOLERANCE_HZ:
                    offered = _span(block.get_freq_range(index))
                    return (
                        f"channel {channel} is tuned to {hertz:.10g} Hz, not {wanted_hz:.10g}; "
                        f"it covers {offered} Hz"
                    )
                if abs(gain - self.gains_db[side]) > _GAIN_TOLERANCE_DB:
                    return (
                        f"channel {channel} has a gain of {gain:g} dB, not "
                        f"{self.gains_db[side]:g}; {self.gain_advice()}"
                    )
        return None

    def gain_advice(self) -> str:
        return " and ".join(
            f"{side}_gain_db is {self.gains_db[side]:g} of {_span(block.get_gain_range(0))}"
            for side, block in self._blocks.items()
        )

    def conditions(self) -> dict[str, Any]:
        infos = [self.source.get_usrp_info(index) for index in range(self.antennas)]
        return {
            "serials": [info.get("mboard_serial", "") for info in infos],
            "channels": self.channels,
            "sample_rate": self.sample_rate,
            "master_clock_hz": round(self.clock_hz),
            "lo_offset_hz": self.lo_offset_hz,
            **{f"{side}_gain_db": gain for side, gain in self.gains_db.items()},
            **{name: getattr(self.radio, name) for name in ("frequency_hz", "rx_port", "subdev")},
        }

    def time_in(self, seconds: float) -> Any:
        return self.source.get_time_now() + uhd.time_spec(float(seconds))

    def now(self) -> DeviceTime:
        return time_pair(self.source.get_time_now())

    def start_receiving(self, at: DeviceTime) -> None:
        self.start_stream(uhd.time_spec(*at))

    def start_stream(self, at: Any) -> None:
        # One more packet follows a stop. Left there, it would take this stream's only time tag.
        time.sleep(_LAST_PACKET_S)
        self.source.stop()
        command = uhd.stream_cmd(uhd.STREAM_MODE_START_CONTINUOUS)
        command.stream_now, command.time_spec = False, at
        self.source.issue_stream_cmd(command)

    def capture(self, count: int, sent: np.ndarray | None = None, lead_s: float = 0) -> np.ndarray:
        return capture(self, count, sent, lead_s)

    @contextmanager
    def receiving_on(self, port: str) -> Iterator[None]:
        try:
            self._select_port(port)
            yield
        finally:
            self._select_port(self.radio.rx_port)

    def _select_port(self, port: str) -> None:
        with self._errors_named():
            for index in range(self.antennas):
                self.source.set_antenna(port, index)


def time_pair(device_time: Any) -> DeviceTime:
    return device_time.get_full_secs(), device_time.get_frac_secs()


def _span(values: Any) -> str:
    return f"{values.start():.10g} to {values.stop():.10g}"
