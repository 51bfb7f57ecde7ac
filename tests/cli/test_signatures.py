"""Each command has the options and the defaults of its functions."""

import inspect
import re

import pytest

import spatialstein as ss
from spatialstein._cli.main import COMMANDS, cli, load_command

# What reads the files and delivers the result, and the ways to give an argument from files.
SHARED = {"x", "y", "where", "date_order", "encoding", "scheduler", "output", "plot", "report"}
SHARED |= {"title", "label", "per", "hide_below", "overwrite", "as_json", "dated_by", "last"}
SHARED |= {"over"}
STAND_INS = {
    "intensity": {"method", "prior_points", "prior_window"},
    "heatmap": {"contours", "top", "share", "size", "zones"},
    "forecast": {"contours", "top", "share", "size", "zones"},
    "model": {"predict"},
    "zonal": {"grid", "shape", "join", "on"},
    "shrink": {"join", "on"},
    "hotspots": {"grid", "shape", "join", "on"},
    "trend": {"grid", "shape", "join", "on"},
    "ratio": {"grid", "shape", "zonal", "compare"},
    "fit": {"model"},
    "simulate": {"model"},
}
RENAMED = {
    "zonal_trend": {"layer": "points"},
    "home_range": {"fixes": "points"},
    "find_hotspots": {"layer": "points"},
    "zonal_ratio": {"zones": "window"},
}
JOBS = [name for name in COMMANDS if load_command(name).FUNCTIONS]


def options_of(command):
    return {option.name: option for option in cli.get_command(None, command).params}


def arguments_of(command):
    """Each function's name, the name of the option, and the default."""
    for function in load_command(command).FUNCTIONS:
        for name, argument in inspect.signature(getattr(ss, function)).parameters.items():
            if name != "progress":
                yield function, RENAMED.get(function, {}).get(name, name), argument.default


@pytest.mark.parametrize("command", JOBS)
def test_the_options_are_the_arguments(command):
    own = {n for n in options_of(command) if not re.search("_(layer|crs|where)$", n)} - SHARED
    arguments = {name for _, name, _ in arguments_of(command)}
    assert own == arguments - SHARED | STAND_INS.get(command, set())


@pytest.mark.parametrize("command", JOBS)
def test_a_command_that_reads_points_takes_their_dates_once(command):
    flags = [option.opts[0] for option in cli.get_command(None, command).params]
    assert flags.count("--time") == flags.count("--last") == flags.count("--x")


@pytest.mark.parametrize("command", JOBS)
def test_the_defaults_are_those_of_the_functions(command):
    options = options_of(command)
    for function, name, default in arguments_of(command):
        option, where = options[name], (function, name)
        if default is inspect.Parameter.empty:
            assert option.required or command == "ratio", where  # which can take one file for two
        elif isinstance(option.default, str | float | int):
            assert option.default == default, where
        else:  # the function's own holds, and the help says which it is
            assert not option.required, where
            parts = default if isinstance(default, tuple) else [default]
            spelled = ",".join(
                f"{part:g}" if isinstance(part, float) else str(part) for part in parts
            )
            told = re.search(r"\[default: (.*)\]", getattr(option, "help", None) or "")
            assert default in (None, False) or spelled in re.split("[; ]+|, ", told[1]), where
