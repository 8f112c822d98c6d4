# SPDX-License-Identifier: GPL-3.0-or-later
"""What our blocks do inside GNU Radio Companion (GRC) that a block.yml cannot say.

GRC renders a block's `imports` template whenever anything is edited, loaded or generated, and
ours call `attend` from there. It looks after every Beamshare block of the flowgraph:

- A Setup, World or Radio field that was left at its default names the flowgraph's own.
- A parameter that has no callback is refused when the generated script changes it.
- A station that is armed by its Radio follows a change of that Radio's arm.
- An invalid Setup or World is the only error, and the other blocks keep their ports.
- All of a block's parallel streams follow the switch between single ports and a bundle.
"""

import contextlib
import functools
import re
from typing import Any

import numpy as np

from ..errors import InputError
from ..files.setup import DEFAULT_SITE, load_setup, load_world
from ..model.options import options_of
from ..model.scenario import Scenario
from ..model.settings import MODEL_SETTINGS, Settings
from ..model.setup import Setup

# Field: its default, and what a plain Variable or Parameter block would hold in its place.
_SHARED = {
    "setup": ("beamshare.load_setup()", "beamshare.load_setup("),
    "world": ("beamshare.load_world()", "beamshare.load_world("),
    "radio": ("radio", "beamshare.Radio("),
}
_NO_VALUE = ("id", "name", "gui_hint")  # types of parameter that are never evaluated


def attend(template_argument: Any) -> None:
    caller = template_argument._param.parent_block
    caller.block_namespace["this_block"] = caller  # for `value_of`
    flowgraph = caller.parent_flowgraph
    # GRC would give a World the Setup as it was before this edit.
    getattr(flowgraph, "_eval_cache", {}).clear()
    ours = [block for block in flowgraph.blocks if block.key.startswith("beamshare_")]
    makers = {field: _makers(flowgraph, field) for field in _SHARED}
    variables = {b.name for b in flowgraph.blocks if b.is_variable or b.key == "parameter"}
    for block in ours:
        for field in _SHARED.keys() & block.params.keys():
            if block.params[field].dtype == "raw":  # the station's `radio` is a switch
                _fill_in(block.params[field], _with_sensors(block, makers), variables)
        if "setup_site" in block.params:
            block.params["setup_site"].set_value(_site_of(block, makers["setup"]))
        _hold_parameters(block, variables)
        _follow_arm(block)
        _hide_together(block)


def _makers(flowgraph: Any, field: str) -> list[Any]:
    return [
        block
        for block in flowgraph.iter_enabled_blocks()
        if block.key == f"beamshare_{field}"
        or (
            block.key in ("variable", "parameter")
            and block.params["value"].value.lstrip().startswith(_SHARED[field][1])
        )
    ]


def _with_sensors(block: Any, makers: dict[str, list[Any]]) -> dict[str, list[Any]]:
    """Where there is no Setup, a Sensor serves the blocks that can take one."""
    if makers["setup"] or block.key not in ("beamshare_beam_energy", "beamshare_beam_dashboard"):
        return makers
    blocks = block.parent_flowgraph.iter_enabled_blocks()
    return makers | {"setup": [each for each in blocks if each.key == "beamshare_sensor"]}


def _fill_in(param: Any, makers: dict[str, list[Any]], variables: set[str]) -> None:
    """What is filled in follows a later change of the ID, until the user types something else."""
    field, text = param.key, param.value.strip()
    if text in variables or text not in (_SHARED[field][0], getattr(param, "filled_in", None)):
        return
    # A name that nothing has is an error on this field, which is better than a guess.
    if len(makers[field]) == 1:
        param.filled_in = makers[field][0].name
    elif makers[field]:
        param.filled_in = f"choose_a_{field}"
    elif field == "world" and makers["setup"]:
        param.filled_in = "add_a_world"
    else:
        return
    param.set_value(param.filled_in)
    armed = param.parent_block.params.get("armed")
    if field == "radio" and armed and armed.value.strip() == f"{text}.armed":
        armed.set_value(f"{param.filled_in}.armed")


def _site_of(world: Any, setups: list[Any]) -> str:
    """The text of the site that a World has when its own field is empty."""
    text = world.params["setup"].value.strip()
    for setup in setups:
        if setup.name in _names_in(text) and "source" in setup.params:
            return setup.params["source"].value
    return DEFAULT_SITE if text == _SHARED["setup"][0] else ""


def _names_in(code: str) -> set[str]:
    return set(re.findall(r"[^\W\d]\w*", code))


def _hold_parameters(block: Any, variables: set[str]) -> None:
    """Adds the same call of `hold_fixed` to the block's construction and to its callbacks."""
    written = type(block).templates
    make = "var_make" if block.is_variable else "make"
    live = "".join(written["callbacks"])
    held = [
        f"'{key}': ${{{key}}}"
        for key, param in block.params.items()
        if f"${{{key}}}" in written[make]
        and f"${{{key}}}" not in live
        and param.dtype not in _NO_VALUE
        and _names_in(param.value) & variables
    ]
    block.templates.update(written)
    if held:
        # Without "self." in it, GRC would take the callback for a method of the block.
        call = f"hold_fixed(self.__dict__, '${{id}}', {{{', '.join(held)}}})"
        block.templates[make] = f"{written[make].rstrip()}\n{call}"
        block.templates["callbacks"] = [call, *written["callbacks"]]
        block.templates["imports"] += "\nfrom gnuradio.beamshare.blocks.script import hold_fixed"


def _follow_arm(block: Any) -> None:
    """GRC takes `radio.armed` for one name, but sees the variable in `(radio).armed`."""
    armed = block.params.get("armed")
    if armed and (found := re.fullmatch(r"(\w+)\.armed", armed.value.strip())):
        block.templates["callbacks"] = [
            callback.replace("${armed}", f"({found[1]}).armed")
            for callback in block.templates["callbacks"]
        ]


def _hide_together(block: Any) -> None:
    """GRC decides only once whether the further ports of a multiple port are hidden."""
    for port in block.ports():
        rule = port.master_port.get_raw("hidden") if hasattr(port, "master_port") else None
        if isinstance(rule, str) and port.stored_hidden_state is None:  # not part of a bus
            port.hidden = f"${{ {rule} }}"


def value_of(block: Any) -> Any:
    """A Setup or World block's value while editing. The script never uses it.

    GRC evaluates it once for the other blocks, and again to report an error. Were it to fail the
    first time, those blocks would shrink to one stream, and GRC would delete their wires.
    """
    is_world, flowgraph = block.key == "beamshare_world", block.parent_flowgraph
    fields = {key: param.get_evaluated() for key, param in block.params.items()}
    blames_another = not all(param.is_valid() for param in block.params.values()) or (
        is_world and getattr(fields["setup"], "stands_in", False)
    )
    if not blames_another:
        try:
            value: Any = _world(fields) if is_world else _setup(fields)
            shape = _shape_of(value.setup if is_world else value)
            block.params["last_shape"].set_value(repr(shape))
            return value
        except (InputError, OSError):
            if block.name in flowgraph.namespace:
                raise
    setup = _stand_in(**_likely_shape(fields))
    return load_world(DEFAULT_SITE, setup) if is_world else setup


def _setup(fields: dict[str, Any]) -> Setup:
    names = [n for n in options_of(Settings) if fields["set_model"] or n not in MODEL_SETTINGS]
    return load_setup(fields["source"], **{name: fields[name] for name in names})


def _world(fields: dict[str, Any]) -> Any:
    site = fields["site"] or fields["setup_site"]
    if not site:
        raise InputError("the World needs a site")
    if not isinstance(fields["setup"], Setup):
        raise InputError(f"the World needs a Setup, not {fields['setup']!r}")
    return load_world(site, fields["setup"], **{n: fields[n] for n in options_of(Scenario)})


def _shape_of(setup: Setup) -> dict[str, Any]:
    """What decides the number and the width of ports."""
    names = ("subcarriers", "inputs", "detector", "access", "drop_dc", "guard_subcarriers")
    counts = {"pbs_beams": setup.profile.pbs_beams, "sbs_beams": setup.beams}
    return {n: getattr(setup.settings, n) for n in names} | counts | {"antennas": setup.antennas}


def _likely_shape(fields: dict[str, Any]) -> dict[str, Any]:
    if isinstance(fields.get("setup"), Setup):
        return _shape_of(fields["setup"])
    if fields["last_shape"]:
        return fields["last_shape"]
    # The file was not saved by GRC with a valid value. Its model alone may still be valid.
    kept = ("source", "set_model", "inputs", *MODEL_SETTINGS)
    with contextlib.suppress(InputError, OSError, KeyError):
        return _shape_of(_setup(dict.fromkeys(options_of(Settings)) | {n: fields[n] for n in kept}))
    return _shape_of(load_setup())


class _StandIn(Setup):
    stands_in = True


@functools.lru_cache(maxsize=4)
def _stand_in(antennas: int, **options: Any) -> Setup:
    weights = np.eye(options["sbs_beams"], antennas)
    setup = load_setup(sbs_weights=weights, **options)
    return _StandIn(setup.profile, setup.settings)
