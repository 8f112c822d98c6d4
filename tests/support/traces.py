# SPDX-License-Identifier: GPL-3.0-or-later
"""A two-ray world, written out as each ray tracer would."""

import json

import numpy as np
from scipy.io import savemat

CARRIER_HZ = 2e9
LIGHT_M_S = 299_792_458
# By set number. The second user is indoors, and no path reaches it.
POINTS = {
    1: [(0, 0, 20)],
    2: [(80, 30, 10)],
    3: [(40, -25, 1.5), (5, 5, 1.5), (-30, 60, 1.5)],
}
NAMES = {1: "North", 2: "South mast", 3: "Street"}
LINKS = [(1, 2), (1, 3), (2, 1), (2, 3)]


def rays(tx_set, rx_set, receiver):
    """Rows of gain_db, phase_deg, delay_ns, aod_az, aod_zen, aoa_az, aoa_zen: direct, ground."""
    if (rx_set, receiver) == (3, 1):
        return np.empty((0, 7))
    tx, rx = np.array(POINTS[tx_set][0], float), np.array(POINTS[rx_set][receiver], float)
    rows = []
    for mirror, loss_db in (([1, 1, 1], 0), ([1, 1, -1], 6)):
        out, back = rx * mirror - tx, tx * mirror - rx
        metres = np.linalg.norm(out)
        cycles = metres * CARRIER_HZ / LIGHT_M_S
        row = [-20 * np.log10(4 * np.pi * cycles) - loss_db]
        row += [np.angle(np.exp(-2j * np.pi * cycles), deg=True), metres / LIGHT_M_S * 1e9]
        for x, y, z in (out, back):
            row += np.degrees([np.arctan2(y, x), np.arccos(z / metres)]).tolist()
        rows.append(row)
    return np.array(rows)


def write_insite(folder, layout="3.3", tx_dbm=0, links=LINKS, project_files=True):
    area = folder / "area"
    area.mkdir(parents=True)
    if project_files:
        (folder / "town.setup").write_text(f"CarrierFrequency {CARRIER_HZ:f}\n")
        (folder / "town.txrx").write_text(
            "".join(
                f"begin_<points> {name}\nproject_id {number}\nbegin_<transmitter> \n"
                f"power {tx_dbm:f}\nend_<transmitter>\nend_<points>\n"
                for number, name in NAMES.items()
            )
        )
    for tx, rx in links:
        stem = f"t001_{tx:02}.r{rx:03}.p2m"
        (area / f"town.paths.{stem}").write_text(_paths_text(tx, rx, layout, tx_dbm))
        listed = [f"{n} {x} {y} {z} 1 250\n" for n, (x, y, z) in enumerate(POINTS[rx], 1)]
        (area / f"town.pl.{stem}").write_text("# positions\n" + "".join(listed))
    return folder


def _paths_text(tx, rx, layout, tx_dbm):
    def numbers(*values):
        return " ".join(f"{v:16.8E}" if layout == "legacy" else f"{v:.9g}" for v in values)

    lines = ["# a heading"] * {"legacy": 1, "3.2": 18, "3.3": 19}[layout]
    if layout == "3.3":
        lines.insert(0, f"# <Transmitter Set: Tx: {tx} {NAMES[tx]} - Point 1> ")
        lines.insert(1, f"# <Receiver Set: Rx: {rx} {NAMES[rx]} > ")
    lines.append(f"{len(POINTS[rx])}")
    for receiver, point in enumerate(POINTS[rx]):
        found = rays(tx, rx, receiver)
        lines += [f"{receiver + 1} {len(found)}"] + ["-70 1e-07 1e-08"] * bool(len(found))
        for bounces, (gain, phase, delay, aod_az, aod_zen, aoa_az, aoa_zen) in enumerate(found):
            if layout == "legacy":
                aod_az, aoa_az = aod_az % 360, aoa_az % 360
            first = (gain + tx_dbm, phase) if layout == "3.3" else (gain + tx_dbm,)
            row = numbers(*first, delay * 1e-9, aoa_zen, aoa_az, aod_zen, aod_az)
            lines += [f"{bounces + 1} {bounces} {row}", f"Tx-{'R-' * bounces}Rx "]
            lines += [numbers(*p) for p in (POINTS[tx][0], *[(1, 1, 0)] * bounces, point)]
    return "\n".join(lines) + "\n"


def write_deepmimo3(folder, tx_dbm=0, variable="channels", compress=False):
    """The users are split over two files, as in large scenarios."""
    folder.mkdir(exist_ok=True)
    savemat(folder / "params.mat", {"carrier_freq": CARRIER_HZ, "transmit_power": tx_dbm})
    parts = {"BS": [(1, 0), (2, 0)], "UE_0-2": [(3, 0), (3, 1)], "UE_2-3": [(3, 2)]}
    for tx in (1, 2):
        for name, receivers in parts.items():
            cells = np.empty((1, len(receivers)), object)
            for column, (rx, receiver) in enumerate(receivers):
                found = np.empty((0, 7)) if rx == tx else rays(tx, rx, receiver)
                gain, phase, delay, aod_az, aod_zen, aoa_az, aoa_zen = found.T
                rows = [phase, delay * 1e-9, gain + tx_dbm, aoa_az, aoa_zen, aod_az, aod_zen, gain]
                cells[0, column] = {"p": np.array(rows, np.float32)}
            places = [(*POINTS[rx][receiver], 0, 0) for rx, receiver in receivers]
            content = {variable: cells, "rx_locs": places, "tx_loc": POINTS[tx]}
            savemat(folder / f"BS{tx}_{name}.mat", content, do_compression=compress)
    return folder


def write_deepmimo4(folder, suffix="npz", tracer="Remcom Wireless Insite"):
    """DeepMIMO renumbers the sets: here, in reverse."""
    folder.mkdir(parents=True, exist_ok=True)
    sets = {
        f"txrx_set_{3 - n}": {"name": name, "id": 3 - n, "id_orig": n} for n, name in NAMES.items()
    }
    params = {"rt_params": {"raytracer_name": tracer, "frequency": CARRIER_HZ}, "txrx_sets": sets}
    (folder / "params.json").write_text(json.dumps(params))
    for tx, rx in LINKS:
        padded = np.full((len(POINTS[rx]), 3, 7), np.nan)
        for receiver, slots in enumerate(padded):
            found = rays(tx, rx, receiver)
            slots[: len(found)] = found
        keys = ("power", "phase", "delay", "aod_az", "aod_el", "aoa_az", "aoa_el")
        arrays = dict(zip(keys, padded.transpose(2, 0, 1), strict=True))
        arrays |= {"delay": arrays["delay"] * 1e-9, "rx_pos": POINTS[rx], "tx_pos": POINTS[tx][0]}
        if "Sionna" in tracer:
            arrays["phase"] = arrays["phase"] * 0
        if "Aerial" in tracer:
            arrays["aod_el"], arrays["aoa_el"] = 90 - arrays["aod_el"], arrays["aoa_el"] - 90
            arrays["aoa_az"] = arrays["aoa_az"] % 360 - 180
        for key, values in arrays.items():
            path = folder / f"{key}_t{3 - tx:03}_tx000_r{3 - rx:03}.{suffix}"
            _save_array(path, key, np.array(values, np.float32))
    return folder


def _save_array(path, key, values):
    if path.suffix == ".mat":
        savemat(path, {key: values})
    elif path.suffix == ".npz":
        np.savez_compressed(path, **{key: values})
    else:
        np.save(path, values)
