# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest
from gnuradio import beamshare
from gnuradio.beamshare import InputError, Profile, Settings


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"pbs_beams": 0}, "pbs_beams must be a whole number from 1 to 16, not 0"),
        ({"samples": 2.5}, "samples must be a whole number"),
        ({"samples": True}, "samples must be a whole number"),
        ({"ratio_db": float("nan")}, "ratio_db must be a number"),
        ({"detector": "best"}, "detector must be one of robust"),
        ({"risk": 0.5}, "risk must be a probability"),
        ({"risk": 0.01, "detector": "euclidean"}, "risk needs a posterior"),
        ({"power_control": True, "access": "mdba"}, "need access per-beam"),
        ({"guard_subcarriers": 8}, "leave none of the 16"),
        ({"sbs_steering_deg": "30,60"}, "describes 2 beams, but sbs_beams is 4"),
        ({"sbs_steering_deg": "30,30,60,90"}, "not linearly independent"),
        ({"pbs_axis_deg": "0,90"}, "2 values for 1 primaries"),
        ({"ratio": 3}, "did you mean ratio_db"),
        ({"script": [16]}, "allow only 0 to 15"),
    ],
)
def test_bad_settings_name_their_cause(options, cause):
    with pytest.raises(InputError, match=cause):
        beamshare.load_world(**options)


def test_the_papers_rule_has_no_risk_bound_unless_asked():
    assert Settings().risk_bound == 0.01
    assert Settings(detector="euclidean").risk_bound is None
    assert Settings(risk="off").risk_bound is None


def test_angles_and_weights_can_spell_out_the_default_beams():
    cosines = np.array([-0.75, -0.25, 0.25, 0.75])
    weights = 3j * np.exp(-1j * np.pi * np.outer(cosines, range(4)))
    default = beamshare.load_setup()
    spelt = beamshare.load_setup(
        pbs_steering_deg=np.degrees(np.arccos(cosines)), sbs_weights=weights
    )
    np.testing.assert_allclose(spelt.sensing_model.signatures(), default.sensing_model.signatures())
    assert spelt.policy.masks.tolist() == default.policy.masks.tolist()


def test_turning_the_arrays_with_the_site_changes_nothing():
    site, turned = beamshare.load_site("munich"), beamshare.load_site("munich")
    for column in ("aod_az_deg", "aoa_az_deg"):
        turned.paths[column] += 35
    before = Profile.from_site(site)
    after = Profile.from_site(turned, Settings(pbs_axis_deg=35, sbs_axis_deg=35))
    for name in ("channel", "primary_gain", "secondary_gain"):
        np.testing.assert_allclose(getattr(after, name), getattr(before, name), rtol=1e-6)


def test_flags_override_the_config_which_overrides_the_site(tmp_path):
    beamshare.save_site(beamshare.load_site("munich"), tmp_path, {"samples": 7, "theta_db": 1})
    (tmp_path / "run.yaml").write_text("theta-db: 2\nratio_db: -3\n")
    settings = beamshare.load_setup(tmp_path, tmp_path / "run.yaml", ratio_db=-4).settings
    assert (settings.samples, settings.theta_db, settings.ratio_db) == (7, 2, -4)


def test_a_profile_brings_its_model_and_refuses_another(tmp_path):
    made = beamshare.load_setup(pbs_beams=3, subcarriers=8)
    beamshare.save_profile(made.profile, tmp_path / "p")
    assert beamshare.load_setup(tmp_path / "p").policy.masks.tolist() == made.policy.masks.tolist()
    assert beamshare.load_world(profile=tmp_path / "p").pbs_beams == 3
    for change in ({"subcarriers": 16}, {"pbs_beams": 4}, {"sbs_steering_deg": "10,50,90,130"}):
        with pytest.raises(InputError, match="the profile"):
            beamshare.load_setup(tmp_path / "p", **change)
