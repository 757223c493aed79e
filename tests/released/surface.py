"""The public surface as plain lines, so that one release's can be looked for in another's."""

import inspect
from pathlib import Path
from types import SimpleNamespace
from typing import Literal, get_args, get_origin

import pyarrow as pa
import typer
from pydantic import BaseModel

import gridtwin
from adapters.console import port
from adapters.console.board import Board, Status
from adapters.console.routes import application
from adapters.console.stream import Streams
from adapters.influx.measurements import step_points
from adapters.run.reader import RunFolder
from configs import __file__ as configs_file
from gridtwin.cli import app
from scenarios.config.schema import curtailment, models
from scenarios.config.schema.live import LiveScenario
from scenarios.config.schema.scenario import Scenario
from tests.adapters.influx.runs import points_of

_MADE_BY_GRIDTWIN = ("History",)  # users get one, and never call the class


def surface(run):
    """`run` is a finished run folder. Its tables, summary and points stand for those of any run."""
    replay_keys = set(_keys(Scenario))
    return sorted(
        {
            *(f"python {line}" for name in gridtwin.__all__ for line in _python(name, getattr(gridtwin, name))),
            *(f"command {line}" for line in _commands("gridtwin", typer.main.get_command(app))),
            *(f"scenario {line}" for line in replay_keys),
            *(f"live scenario {line}" for line in set(_keys(LiveScenario)) - replay_keys),
            *(f"model {name}" for name in models.BUILT_IN),
            *(f"strategy {name}" for name in curtailment.BUILT_IN),
            *(f"built-in {file.stem}" for file in Path(configs_file).parent.glob("*.yaml")),
            *(f"http {line}" for line in _http()),
            *(f"influx {line}" for line in _influx(run)),
            *(f"run {line}" for line in _stored(gridtwin.Run(run))),
        }
    )


def _python(name, thing):
    yield name
    if callable(thing) and name not in _MADE_BY_GRIDTWIN and not getattr(thing, "_is_protocol", False):
        for position, each in enumerate(inspect.signature(thing).parameters.values()):
            yield f"{name}({each.name}) by name"
            if each.kind is each.POSITIONAL_OR_KEYWORD:
                yield f"{name}({each.name}) at {position}"
            if each.default is not each.empty:
                yield f"{name}({each.name}) optional"
    if inspect.isclass(thing):
        for member, value in vars(thing).items():
            if not member.startswith("_"):
                yield from _python(f"{name}.{member}", value)


def _commands(name, command):
    yield name
    arguments = [each for each in command.params if each.param_type_name == "argument"]
    for each in command.params:
        for flag in [f"argument {arguments.index(each)}"] if each in arguments else each.opts:
            yield f"{name} {flag}" + " VALUE" * (each not in arguments and not each.is_flag)
            if each in arguments and not each.required:
                yield f"{name} {flag} optional"
    for word, inner in getattr(command, "commands", {}).items():
        yield from _commands(f"{name} {word}", inner)


def _keys(annotation, key=""):
    if get_origin(annotation) is Literal:
        yield from (f"{key} = {choice}" for choice in get_args(annotation))
    elif inspect.isclass(annotation) and issubclass(annotation, BaseModel):
        for name, field in annotation.model_fields.items():
            inner = f"{key}.{field.alias or name}".lstrip(".")
            yield inner
            yield from _keys(field.annotation, inner)
    else:
        for argument in get_args(annotation):
            yield from _keys(argument, key)


def _http():
    session = SimpleNamespace(board=Board(Status("recorded", "", "UTC")))
    for path, methods in application(session, Streams(session.board), "").app.openapi()["paths"].items():
        yield from (f"{method.upper()} {path}" for method in methods)
    for request in (port.PaceRequest, port.ActionRequest, port.ActionsRequest, port.WhatIfRequest):
        yield from _keys(request, request.__name__)


def _influx(run):
    as_live = RunFolder(run, RunFolder.open(run).summary | {"mode": "live"})
    of_the_present = (points for points in step_points(as_live, 0, 0, 1) if points.measurement == "next_step")
    for points in (*points_of(run), *of_the_present):
        yield f"{points.measurement} tags {','.join(sorted(points.tags))}"
        for field in points.table.schema:
            if field.name not in ("time", *points.tags):
                yield f"{points.measurement} field {field.name} {_field_type(field.type)}"


def _field_type(kind):
    if pa.types.is_integer(kind) or pa.types.is_timestamp(kind):
        return "integer"
    return "float" if pa.types.is_floating(kind) else "boolean" if pa.types.is_boolean(kind) else "string"


def _stored(run):
    yield from (f"summary {key}" for key in run.summary)
    for table in run:
        yield from (f"table {table} {column}" for column in run[table])
