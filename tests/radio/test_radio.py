# SPDX-License-Identifier: GPL-3.0-or-later
"""A Radio is only a value. Nothing here opens one, so no broken check could reach UHD."""

import io
from dataclasses import fields

import numpy as np
import pytest
import yaml
from gnuradio.beamshare import InputError, Radio, Settings
from gnuradio.beamshare.cli.calibrate import _ask
from gnuradio.beamshare.cli.installation import blocks_folder
from gnuradio.beamshare.radio.emulator import ofdm_symbols


@pytest.mark.parametrize("address", ["", " ", ",", "type=", "num_recv_frames=64", "virtual"])
def test_an_address_that_names_no_device_is_refused(address):
    with pytest.raises(InputError, match="address must name a device"):
        Radio(address)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"arm": "yes"}, "needs a calibration"),
        ({"arm": "ready"}, "needs a calibration"),
        ({"arm": True}, "must be one of no, ready, yes, unchecked"),
        ({"channel_map": [0, 0]}, "twice"),
    ],
)
def test_bad_settings_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        Radio("type=virtual", **options)


def test_the_grc_block_has_every_setting_with_its_default():
    block = yaml.safe_load((blocks_folder() / "beamshare_radio.block.yml").read_text())
    defaults = {entry["id"]: entry["default"] for entry in block["parameters"][1:]}
    assert defaults.keys() == {field.name for field in fields(Radio)}
    given = {name: None if value == "None" else value for name, value in defaults.items()}
    assert Radio(**given) == Radio("type=virtual")


def test_the_emulator_s_symbols_are_qpsk_with_a_prefix_on_the_sensed_subcarriers():
    symbols = ofdm_symbols(Settings(guard_subcarriers=2, drop_dc=True, primary_dbm=0), (2, 50), 0)
    assert symbols[..., :4] == pytest.approx(symbols[..., -4:])
    spectrum = np.fft.fft(symbols[..., 4:], norm="ortho")
    used = np.isin(np.fft.fftfreq(16, 1 / 16), [-6, -5, -4, -3, -2, -1, 1, 2, 3, 4, 5])
    assert spectrum**4 == pytest.approx(np.broadcast_to(-1.0 * used, spectrum.shape))


@pytest.mark.parametrize("answer", ["q\n", ""])
def test_only_enter_lets_a_guided_step_go_on(monkeypatch, capsys, answer):
    monkeypatch.setattr("sys.stdin", io.StringIO(f"\n{answer}"))
    _ask("Move the cable.", None)
    assert "Move the cable." in capsys.readouterr().err
    with pytest.raises(InputError, match="the receiver clips"):
        _ask("Move the cable.", InputError("the receiver clips"))
