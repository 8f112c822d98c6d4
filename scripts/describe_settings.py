# SPDX-License-Identifier: GPL-3.0-or-later
"""Writes what follows from the option tables: two GRC blocks, docs/settings.md and a stub.

Run it after changing a setting: scripts/run python3 scripts/describe_settings.py
"""

import textwrap
from dataclasses import fields
from pathlib import Path
from typing import Any

import yaml
from gnuradio.beamshare.model.options import Choice, Option, Range, flag, options_of
from gnuradio.beamshare.model.scenario import Scenario
from gnuradio.beamshare.model.settings import MODEL_SETTINGS, Settings

ROOT = Path(__file__).resolve().parents[1]
LICENCE = "# SPDX-License-Identifier: GPL-3.0-or-later"
NOTICE = "Written by scripts/describe_settings.py; change the option tables, not this file."

UNITS = {"db": "dB", "dbm": "dBm", "hz": "Hz", "ms": "ms", "s": "s", "deg": "deg"}
WORDS = {"pbs": "primary", "sbs": "secondary", "dc": "DC"}
LABELS = {
    "ratio_db": "Power ratio (dB)",
    "theta_db": "SINR threshold (dB)",
    "samples": "Samples per subcarrier",
    "max_harmed": "Max harmed share",
    "primary_dbm": "Primary EIRP (dBm)",
}
# The hook that blocks/_companion.py describes. Without the package, GRC must still open a file.
IMPORTS = """\
from gnuradio import beamshare<%
import contextlib
with contextlib.suppress(ImportError):
    from gnuradio.beamshare.blocks._companion import attend
    attend(id)
%>"""
LAST_SHAPE = {"id": "last_shape", "dtype": "raw", "default": "None", "hide": "all"}
ON_THE_CANVAS = ("ratio_db", "access", "detector", "samples", "seed", "channel")

SETUP_HELP = """\
The settings that all blocks of a secondary base station share. A block whose Setup field is at \
its default takes this one. The access settings may follow a GUI control while the flowgraph runs.

Site or profile: munich, a site's folder, or a file from `beamshare plan` or `learn`.
Model: "As stored" takes it from the profile, or from the site's site.yaml and the defaults.
None in any field does the same for that field."""

WORLD_HELP = """\
The truth of a simulation, for the Multipath Channel Source and the Coexistence Monitor. \
The secondary's own blocks never see it.

Site: munich, or a site's folder; empty for the site of the Setup block. It may differ from \
what the setup's profile expects."""


def label_of(name: str) -> str:
    *words, last = name.split("_")
    unit = f" ({UNITS[last]})" if words and last in UNITS else ""
    text = " ".join(WORDS.get(word, word) for word in (words if unit else [*words, last]))
    return LABELS.get(name, text[0].upper() + text[1:] + unit)


def defaults_of(cls: Any) -> dict[str, Any]:
    return {field.name: field.default for field in fields(cls)}


def parameter(name: str, option: Option, default: Any) -> dict[str, Any]:
    hide = "none" if name in ON_THE_CANVAS else "part"
    entry = {"id": name, "label": label_of(name), "dtype": "raw", "default": repr(default)}
    if isinstance(option.parse, Choice):
        # Quoted, or GRC would take a word such as beams for the user's variable of that name.
        names = list(option.parse.names)
        entry |= {"options": [repr(word) for word in names], "option_labels": names}
    elif option.parse is flag:
        entry |= {"dtype": "bool", "options": ["False", "True"], "option_labels": ["No", "Yes"]}
    if name in MODEL_SETTINGS:
        hide = "${ 'part' if set_model else 'all' }"
    tab = option.group.split()[0].capitalize()
    return entry | {"hide": hide} | ({} if tab in ("Access", "Simulator") else {"category": tab})


def assertion(name: str, option: Option) -> str | None:
    if isinstance(limits := option.parse, Range):
        return f"${{ {name} is None or {limits.low!r} <= {name} <= {limits.high!r} }}"
    return None


def mapping(names: list[str]) -> str:
    """Quoted keys, because GRC rewrites a keyword that is also a variable's name."""
    return "{" + ", ".join(f"'{name}': ${{{name}}}" for name in names) + "}"


def variable_block(key: str, cls: Any, leading: list[Any], make: str, summary: str) -> str:
    options, defaults = options_of(cls), defaults_of(cls)
    block = {
        "id": f"beamshare_{key}",
        "label": f"Beamshare {key.capitalize()}",
        "category": "[Beamshare]",
        "flags": ["show_id", "python"],
        "parameters": [
            *leading,
            *(parameter(n, o, defaults[n]) for n, o in options.items()),
            LAST_SHAPE,
        ],
        "value": "${ beamshare.blocks._companion.value_of(this_block) }",
        "asserts": [check for n, o in options.items() if (check := assertion(n, o))],
        "templates": {
            "imports": IMPORTS,
            "var_make": f"beamshare.plain_errors()\nself.${{id}} = ${{id}} = {make}",
            "callbacks": [f"self.set_${{id}}({make})"],
        },
    }
    entries = "\n".join(f"{label_of(name)}: {option.help}." for name, option in options.items())
    body = yaml.safe_dump(block, sort_keys=False, default_flow_style=None, width=100)
    help_text = textwrap.indent(f"{summary}\n\n{entries}", "  ")
    return f"# {NOTICE}\n{body}documentation: |-\n{help_text}\nfile_format: 1\n"


def setup_block() -> str:
    model = list(MODEL_SETTINGS)
    rest = [name for name in options_of(Settings) if name not in model]
    chosen = f"({mapping(model)} if ${{set_model}} else dict())"
    make = f"beamshare.load_setup(${{source}}, **{chosen}, **{mapping(rest)}).warn()"
    leading = [
        {"id": "source", "label": "Site or profile", "dtype": "string", "default": "munich"},
        {
            "id": "set_model",
            "label": "Model",
            "category": "Model",
            "dtype": "bool",
            "default": "False",
            "options": ["False", "True"],
            "option_labels": ["As stored", "Set here"],
            "hide": "part",
        },
    ]
    return variable_block("setup", Settings, leading, make, SETUP_HELP)


def world_block() -> str:
    site = "${site if site() else setup_site}"
    make = f"beamshare.load_world({site}, ${{setup}}, **{mapping(list(options_of(Scenario)))})"
    leading = [
        {"id": "site", "label": "Site", "dtype": "string", "default": ""},
        {"id": "setup_site", "dtype": "string", "default": "munich", "hide": "all"},
        {"id": "setup", "label": "Setup", "dtype": "raw", "default": "beamshare.load_setup()"},
    ]
    return variable_block("world", Scenario, leading, make, WORLD_HELP)


def allowed(option: Option) -> str:
    if isinstance(option.parse, Range):
        return f"{option.parse.low:g} to {option.parse.high:g}"
    return ", ".join(option.parse.names) if isinstance(option.parse, Choice) else ""


def settings_page() -> str:
    lines = [
        "# Settings",
        f"<!-- {NOTICE} -->",
        "",
        "Each setting has one name: `ratio_db` in Python and YAML is `--ratio-db` on the command",
        "line and a field of the Beamshare Setup or Beamshare World block in GRC. A flag or",
        "keyword overrides `--config FILE`, which overrides the site's `site.yaml`. Lists are",
        "written `1,2,3`, and a weight matrix `1,1j;1,-1j`.",
    ]
    group = ""
    for cls in (Settings, Scenario):
        for name, option in options_of(cls).items():
            if option.group != group:
                group = option.group
                lines += ["", f"## {group.capitalize()}", ""]
                lines += ["| Name | Default | Range | Meaning |", "|---|---|---|---|"]
            default = defaults_of(cls)[name]
            default = default[0] if isinstance(default, tuple) else default
            shown = f"{default:g}" if isinstance(default, float) else str(default).lower()
            lines.append(f"| `{name}` | {shown} | {allowed(option)} | {option.help} |")
    return "\n".join(lines) + "\n"


def keywords_stub() -> str:
    """What an editor offers for the settings of load_setup and load_world."""
    lines = [LICENCE, f"# {NOTICE}", "from typing import Any, TypedDict"]
    known: set[str] = set()
    for head, cls in (
        ("SetupKeywords(TypedDict", Settings),
        ("WorldKeywords(SetupKeywords", Scenario),
    ):
        lines += ["", f"class {head}, total=False):"]
        for name, option in options_of(cls).items():
            if name not in known:
                text = textwrap.wrap(f'"""{option.help}"""', 96)
                lines += [f"    {name}: {keyword_type(option)}", *(f"    {part}" for part in text)]
            known.add(name)
    return "\n".join(lines) + "\n"


def keyword_type(option: Option) -> str:
    if isinstance(option.parse, Range):
        return f"{'int' if option.parse.whole else 'float'} | str | None"
    if isinstance(option.parse, Choice):
        return "str | None"
    return "bool | None" if option.parse is flag else "Any"


def generated_files() -> dict[Path, str]:
    return {
        ROOT / "grc/beamshare_setup.block.yml": setup_block(),
        ROOT / "grc/beamshare_world.block.yml": world_block(),
        ROOT / "docs/settings.md": settings_page(),
        ROOT / "python/beamshare/files/_keywords.pyi": keywords_stub(),
    }


if __name__ == "__main__":
    for path, text in generated_files().items():
        path.write_text(text)
