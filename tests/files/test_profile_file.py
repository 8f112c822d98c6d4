# SPDX-License-Identifier: GPL-3.0-or-later
import json
from pathlib import Path

import numpy as np
import pytest
from gnuradio.beamshare.errors import InputError
from gnuradio.beamshare.files.profile import load_profile, save_profile
from gnuradio.beamshare.files.site import load_site
from gnuradio.beamshare.model.profile import ARRAY_AXES, RAY_AXES, Profile

VERSION_1 = Path(__file__).parent / "data" / "version1.profile"


def altered(tmp_path, header=None, **arrays):
    """The fixture with header keys and arrays replaced; None removes an array."""
    stored = dict(np.load(VERSION_1))
    stored["header"] = json.dumps(json.loads(str(stored["header"])) | (header or {}))
    path = tmp_path / "altered.npz"
    np.savez(path, **{k: v for k, v in (stored | arrays).items() if v is not None})
    return path


def test_a_version_1_file_opens():
    profile = load_profile(VERSION_1)
    assert (profile.name, profile.notes) == ("tiny", ("beam 1 is weak",))
    assert (profile.bandwidth_hz, profile.primary_dbm, profile.noise_dbm) == (2e6, 5, -107)
    assert profile.sbs_weights.tolist() == [[1, 1j], [1, -1j]]
    assert profile.channel.tolist() == [[[3, 3j], [0.5, -0.5j]]]
    assert profile.spread.shape == (1, 2, 2, 2)
    assert profile.positions_m.tolist() == [[0, 1, 2], [3, 4, 5]]
    assert profile.user_weights.tolist() == [1, 2]
    assert profile.primary_gain.tolist() == [[[1e-9, 1e-12], [1e-12, 1e-9]]]
    assert profile.secondary_gain.tolist() == [[[1e-8, 0], [0, 1e-8]]]


def test_a_profile_returns_unchanged_from_exactly_the_path_given(tmp_path):
    profile = Profile.from_site(load_site("munich"))
    save_profile(profile, tmp_path / "new" / "munich.json")
    assert [path.name for path in (tmp_path / "new").iterdir()] == ["munich.json"]
    loaded = load_profile(tmp_path / "new" / "munich.json")
    assert loaded.fixed_settings() == profile.fixed_settings()
    for name in ARRAY_AXES | RAY_AXES:
        np.testing.assert_array_equal(getattr(loaded, name), getattr(profile, name))
    assert loaded.traced and len(loaded.ray_delays) == 25


def test_a_file_that_does_not_say_is_traced_unless_it_has_draws(tmp_path):
    draws = {"primary_gain": np.ones((3, 2, 2)), "secondary_gain": np.ones((3, 2, 2))}
    assert load_profile(VERSION_1).traced and load_profile(VERSION_1).ray_delays is None
    assert not load_profile(altered(tmp_path, **draws)).traced
    assert load_profile(altered(tmp_path, {"traced": True}, **draws)).traced


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"header": {"version": 2}}, "version 2 is newer"),
        ({"header": {"format": "other"}}, "is not a profile"),
        ({"header": {"noise_dbm": None}}, "noise_dbm must be a number"),
        ({"header": {"notes": "text"}}, "must be text"),
        ({"header": {"traced": "no"}}, "traced must be true or false"),
        ({"ray_delays": np.ones(3)}, "ray_amplitudes is missing"),
        ({"channel": None}, "channel is missing"),
        ({"user_weights": np.array([1j, 1])}, "holds complex128"),
        ({"user_weights": np.array([{}, {}])}, "cannot be read as a profile"),
        ({"user_weights": np.ones(3)}, "location axis"),
    ],
)
def test_a_faulty_profile_is_refused(tmp_path, change, cause):
    with pytest.raises(InputError, match=f"altered.npz: .*{cause}"):
        load_profile(altered(tmp_path, **change))
