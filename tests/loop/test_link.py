# SPDX-License-Identifier: GPL-3.0-or-later
"""A file through the stock modems, the station and the air."""

import json
import os
from dataclasses import replace

import numpy as np
import pmt
import pytest
from gnuradio import beamshare, blocks, gr
from gnuradio.beamshare import InputError
from support.cities import CITIES
from support.process import beamshare as command
from support.streams import TIMEOUT_S, post, run

DATA = np.random.default_rng(0).bytes(30_000)
PIECE = 190  # bytes of the file in a packet, two of which fill the default burst


@pytest.fixture(scope="module")
def world():
    return beamshare.load_world(script=range(16))


def test_the_command_delivers_a_file_beside_an_unharmed_primary(tmp_path):
    size = 10_000
    (tmp_path / "in").write_bytes(DATA[:size])
    done = command("link", "munich", "--send", "in", "--out", "out", "--json", cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    assert "invalid packet" not in done.stderr
    assert (tmp_path / "out").read_bytes() == DATA[:size]
    result = json.loads(done.stdout)
    assert result["unsafe"] <= 0.01
    assert result["goodput_bps"] == pytest.approx(8 * size / (result["slots"] * 0.01))
    assert size / (2 * PIECE) <= result["slots"] <= 200
    assert sum(user["packets"] for user in result["primary_users"]) > 40
    assert 0 <= result["primary_loss_without"] <= result["primary_loss_with"] + 0.02 < 0.15


def test_always_sending_harms_the_primary_and_the_rule_does_not(world):
    careful, reckless = (
        beamshare.link(plan, DATA, slots=16, timeout_s=TIMEOUT_S).metrics
        for plan in (beamshare.plan_link(world, always_send=always) for always in (False, True))
    )
    assert careful["unsafe"] == 0 < reckless["unsafe"]
    assert reckless["outcomes"]["sent"] == 16 > careful["outcomes"]["sent"]
    assert reckless["primary_loss_with"] > careful["primary_loss_with"] + 0.02
    assert careful["primary_loss_without"] == reckless["primary_loss_without"]


def test_nothing_is_lost_at_the_ends_of_a_run(world):
    """One primary beam is on, and its best user hears it far above everything else."""
    alone = beamshare.World(world.site, world.setup, beamshare.Scenario(script=(1,)))
    gains = world.profile.primary_gain[0]
    own = gains.argmax(axis=1) == 0
    best = world.site.node_ids[world.site.locations[np.argmax(gains[:, 0] * own)]]
    plan = beamshare.LinkPlan(alone, "ue0", (best,))
    (user,) = beamshare.link(plan, DATA, slots=10, timeout_s=TIMEOUT_S).metrics["primary_users"]
    assert (user["beam"], user["packets"], user["loss_without"]) == (0, 30, 0)


def test_lost_packets_are_repeated(world):
    """The station sends in every slot, to a user whom the primary drowns in most of them."""
    profile = world.profile
    wanted = profile.secondary_gain[0].max(axis=1) / 10
    drowned = np.sort(profile.primary_gain[0], axis=1)[:, -2] > wanted / 3
    user = world.site.node_ids[world.site.locations[np.argmax(wanted * drowned)]]
    plan = beamshare.plan_link(world, user, [], always_send=True)
    delivery = beamshare.link(plan, DATA[:3000], timeout_s=TIMEOUT_S)
    assert delivery.data == DATA[:3000]
    assert delivery.metrics["slots"] > 2 * 3000 / (2 * PIECE)


@pytest.mark.parametrize("size", [0, PIECE, PIECE + 1])
def test_files_of_awkward_sizes_arrive(world, size):
    plan = beamshare.plan_link(world, primary_users=[])
    assert beamshare.link(plan, DATA[:size], timeout_s=TIMEOUT_S).data == DATA[:size]


def test_the_sender_goes_round_what_is_not_acknowledged():
    flowgraph, store = gr.top_block(), blocks.message_debug()
    sender = beamshare.file_sender(b"abcdefg", packet_bytes=18, queue=4)
    flowgraph.msg_connect(sender, "pdus", store, "store")
    for offset in (0, 4):
        post(sender, "ack", {"round": 0, "offset": offset})
    steps = [lambda: post(sender, "report", {"slot": 7, "packets": [0, 3]})]

    def advance():
        if steps and store.num_messages() == 4 and not sender.nmsgs(pmt.intern("ack")):
            steps.pop()()
        return store.num_messages() == 7

    run(flowgraph, advance)
    pieces = [bytes(pmt.u8vector_elements(pmt.cdr(store.get_message(n)))[16:]) for n in range(7)]
    assert pieces == [b"ab", b"cd", b"ef", b"g\0", b"cd", b"g\0", b"cd"]
    assert [sender.slot_of(serial) for serial in (0, 2, 3)] == [7, 7, None]


def test_a_user_who_cannot_be_served_is_refused(world):
    unreached = np.argmin(world.profile.secondary_gain[0].max(axis=1))
    with pytest.raises(InputError, match="cannot be served"):
        beamshare.plan_link(world, world.site.node_ids[world.site.locations[unreached]])
    with pytest.raises(InputError, match="no location has the id 'nobody'"):
        beamshare.plan_link(world, primary_users=["nobody"])
    with pytest.raises(InputError, match=r"no user can be served.*try ratio_db -\d+"):
        beamshare.plan_link(beamshare.load_world(ratio_db=-80))


def test_a_weak_site_gets_another_power_only_if_none_was_given():
    weak = beamshare.load_world(CITIES["etoile"], noise_dbm=-85)
    with pytest.raises(InputError, match="ratio_db -10 gives none"):
        beamshare.plan_link(weak)
    plan = beamshare.plan_link(weak, primary_users=[], choose_power=True)
    assert plan.world.settings.ratio_db > -10
    assert beamshare.link(plan, DATA[:400], give_up_slots=100).data == DATA[:400]


def test_a_user_with_long_echoes_is_passed_over():
    """A second ray 40 samples late would put half of each symbol into the next."""
    world = beamshare.load_world()
    site, best = world.site, beamshare.plan_link(world).user
    own = (site.paths["rx"] == site.node_ids.index(best)) & (site.paths["tx"] == site.secondary)
    late = site.paths[own]
    late["delay_ns"] += 40e3
    echoing = replace(site, paths=np.concatenate([site.paths, late]))
    changed = beamshare.World(echoing, beamshare.Setup.from_site(echoing))
    assert beamshare.plan_link(changed).user != best


def test_a_station_that_stays_silent_ends_the_command_and_keeps_the_old_file(tmp_path):
    for name in ("in", "out"):
        (tmp_path / name).write_text(name)
    silent = "--overwrite", "--stranger-db", 60, "--give-up-slots", 20
    done = command(
        "link", "munich", "--send", "in", "--out", "out", *silent, "--json", cwd=tmp_path
    )
    assert done.returncode == 1
    assert "nothing new arrived for 20 slots" in done.stderr
    assert "mostly as no_fit" in done.stderr
    assert json.loads(done.stdout)["outcomes"]["no_fit"] >= 20
    assert (tmp_path / "out").read_text() == "out"


def test_the_file_to_send_is_not_overwritten(tmp_path):
    (tmp_path / "in").write_text("mine")
    os.link(tmp_path / "in", tmp_path / "out")
    done = command("link", "munich", "--send", "in", "--out", "out", cwd=tmp_path)
    assert done.returncode == 2
    assert "is an input of this command" in done.stderr
