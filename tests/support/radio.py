# SPDX-License-Identifier: GPL-3.0-or-later
"""The loop on the virtual USRP, and checks of the device's own record."""

import time

import numpy as np
from gnuradio import beamshare, blocks, gr
from gnuradio.beamshare.files.calibration import save_calibration
from gnuradio.beamshare.files.decision_log import Decision, read_decision_log
from gnuradio.beamshare.radio.calibration.steps import calibrate
from gnuradio.beamshare.radio.device.bursts import burst_tags
from gnuradio.beamshare.radio.record import read_record

CLOSED_BEAM_DB = -30
TIMEOUT_S = 120
RATE = 1_000_000
# Guards that a busy host meets most of the time. No test relies on every slot being in time.
SLOT_MS, GUARD_MS = 40, 25
SENSING, TAIL = 1600, 200


def roomy_setup(antennas=2, **settings):
    defaults = {"sbs_beams": antennas, "slot_ms": SLOT_MS, "guard_ms": GUARD_MS, "map_error_db": 0}
    return beamshare.load_setup(**defaults | settings)


def virtual_radio(arguments="", **options):
    """The only way in which these tests name a device."""
    return beamshare.Radio(f"type=virtual,buffer_s=5,{arguments}", **options)


def calibration_file(folder, arguments="", setup=None):
    radio = virtual_radio(f"lo_seed=1,{arguments}")
    save_calibration(calibrate(radio, setup or roomy_setup()), folder / "calibration.json")
    return folder / "calibration.json"


def beam_mw(burst):
    """From the array's geometry alone: the power towards each DFT beam's direction."""
    count = len(burst["covariance"])
    cosines = -1 + (2 * np.arange(count) + 1) / count
    steering = np.exp(1j * np.pi * np.outer(cosines, np.arange(count)))
    return np.einsum("lm,mn,ln->l", steering, burst["covariance"], steering.conj()).real


def leakage_db(burst, mask):
    """The strongest closed beam over the weakest open one."""
    power = beam_mw(burst)
    is_open = (mask >> np.arange(len(power))) & 1 == 1
    return 10 * np.log10(max(power[~is_open].max(initial=0), 1e-30) / power[is_open].min())


def whole(bursts, setup):
    """Those that filled their window, on every antenna."""
    length = round((setup.settings.slot_ms - setup.settings.guard_ms) * 1000) - SENSING - TAIL
    return [burst for burst in bursts if burst["samples"] == length and not burst["partial"]]


def wait_for(condition, timeout_s=TIMEOUT_S):
    deadline = time.monotonic() + timeout_s
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.1)


class Run:
    """A record and a decision log. Slot arithmetic is in plain integers, not the module's."""

    def __init__(self, folder, setup):
        log = [d for d in read_decision_log(folder / "log") if isinstance(d, Decision)]
        assert [d.slot for d in log] == sorted({d.slot for d in log})
        self.decisions = {decision.slot: decision for decision in log}
        self.events = list(read_record(folder / "record"))
        self.setup = setup
        self.slot = round(setup.settings.slot_ms * 1000)
        self.guard = round(setup.settings.guard_ms * 1000)
        self.epoch = round(float(setup.settings.epoch_s) * RATE)

    def of(self, kind):
        """The loop's events, which follow those of the start-up probe."""
        starts = [i for i, event in enumerate(self.events) if event["event"] == "start"]
        return [event for event in self.events[max(starts, default=0) :] if event["event"] == kind]

    def slot_of(self, event):
        return (event["tick"] - self.epoch) // self.slot

    @property
    def outcomes(self):
        return [decision.outcome for decision in self.decisions.values()]

    @property
    def whole_bursts(self):
        return whole(self.of("burst"), self.setup)

    def leakages_db(self):
        masks = [self.decisions[self.slot_of(burst)].mask for burst in self.whole_bursts]
        return [leakage_db(b, mask) for b, mask in zip(self.whole_bursts, masks, strict=True)]

    @property
    def true_states(self):
        return {event["slot"]: event["state"] for event in self.of("slot")}

    def wrong_states(self):
        truth = self.true_states
        return sum(d.state not in (-1, truth[slot]) for slot, d in self.decisions.items())

    def harmful_bursts(self):
        """Judged by the true state and the beams that left the antennas."""
        truth, model = self.true_states, self.setup.policy.plain().model
        power_mw = 10 ** ((self.setup.settings.primary_dbm + self.setup.settings.ratio_db) / 10)
        return sum(
            model.assess(truth[self.slot_of(b)], power_mw * (beam_mw(b) > power_mw / 100))[0] > 0
            for b in self.whole_bursts
        )

    def check_windows(self):
        for burst in self.of("burst"):
            position = (burst["tick"] - self.epoch) % self.slot
            assert SENSING + self.guard <= position <= self.slot - TAIL - burst["samples"]
            assert self.decisions[self.slot_of(burst)].outcome == "sent"
            assert burst["saturated"] == 0

    def check(self, bursts=5):
        self.check_windows()
        assert len(self.whole_bursts) >= bursts
        assert max(self.leakages_db()) <= CLOSED_BEAM_DB
        assert self.harmful_bursts() == 0


class Loop:
    """The blocks of sbs_loop.grc. `head` ends the receive streams after so many samples.

    `joined` are the options of a Radio Station, which then takes the place of three of them.
    """

    def __init__(
        self,
        folder,
        arguments="phases=ideal",
        setup=None,
        head=None,
        lead_s=None,
        joined=None,
        **options,
    ):
        self.folder, self.setup = folder, setup or roomy_setup()
        folder.mkdir(exist_ok=True)
        options = {"arm": "yes" if "calibration" in options else "unchecked"} | options
        radio = virtual_radio(f"record={folder / 'record'},lo_seed=2,{arguments}", **options)
        self.device = device = radio.open(self.setup)
        self.flowgraph = graph = gr.top_block()
        self.payload = beamshare.payload_source(self.setup)
        if joined is None:
            self._connect_separately(head, lead_s)
        else:
            self.sink = self.station = beamshare.radio_station(device, lead_s=lead_s, **joined)
        self.monitor = beamshare.radio_monitor(device, self.station, folder / "log")
        beamshare.connect_bundle(graph, (self.payload, "payload"), (self.station, "payload"))
        graph.msg_connect(self.station, "report", self.monitor, "report")
        graph.msg_connect(self.sink, "async_msgs", self.monitor, "async_msgs")

    def _connect_separately(self, head, lead_s):
        device, graph = self.device, self.flowgraph
        self.source, self.sink = beamshare.radio_source(device), beamshare.radio_sink(device)
        self.station = beamshare.secondary_base_station(
            self.setup, device.front_end, radio=True, armed=device.armed, lead_s=lead_s
        )
        for port in range(self.setup.antennas):
            limit = [blocks.head(gr.sizeof_gr_complex, head)] if head else []
            graph.connect((self.source, port), *limit, (self.station, port))
        beamshare.connect_bundle(graph, (self.station, "tx"), (self.sink, "tx"))

    def count(self, outcome):
        return self.station.counts()[outcome]

    def run(self, *stages):
        """Each stage is called until it returns true; the run ends after the last."""
        left = list(stages)

        def advance():
            if left and left[0]():
                left.pop(0)
            return bool(stages) and not left

        beamshare.run(self.flowgraph, TIMEOUT_S, advance)
        self.monitor.close()
        return Run(self.folder, self.setup)

    def more(self, outcome, count):
        """A stage: until `count` more slots have had this outcome.

        A burst counts as sent only once the device has it whole, however busy the host is.
        """
        start = []

        def stage():
            bursts = outcome == "sent" and recorded(self.folder / "record", "burst")
            start.append(self.count(outcome) if bursts is False else len(whole(bursts, self.setup)))
            return start[-1] - start[0] >= count

        return stage

    def slots(self, count):
        return lambda: self.monitor.summary()["slots"] >= count


def once(action):
    """A stage that does something."""
    return lambda: action() or True


def send_bursts(device, streams, lengths, spacing, through=None):
    """Sends [port, sample] as bursts that start `spacing` samples apart; returns the first tick."""
    rate = round(device.usrp.sample_rate)
    graph, sink = gr.top_block(), beamshare.radio_sink(device)
    sources = [blocks.vector_source_c(row.tolist()) for row in streams]
    for port, source in enumerate(sources):
        graph.connect(source, *([(through, port)] if through else []), (sink, port))
    first = device.usrp.time_in(1).to_ticks(rate)
    offsets = np.cumsum([0, *lengths]).tolist()
    tags = []
    for index, length in enumerate(lengths):
        seconds, samples = divmod(first + index * spacing, rate)
        tags += burst_tags(offsets[index], (seconds, samples / rate), length)
    sources[0].set_data(streams[0].tolist(), tags)
    beamshare.run(graph, TIMEOUT_S)
    return first


def recorded(path, kind):
    return [
        event for event in (read_record(path) if path.exists() else ()) if event["event"] == kind
    ]
