"""`gridtwin study`"""

import typer

from gridtwin.commands.study.congestion import congestion
from gridtwin.commands.study.dispatch import dispatch
from gridtwin.commands.study.sweep import sweep

study = typer.Typer(help="Planning studies on the twin's engine.", no_args_is_help=True, rich_markup_mode=None)
study.command()(congestion)
study.command()(dispatch)
study.command()(sweep)
