"""`gridtwin study`"""

import typer

study = typer.Typer(help="Planning studies on the twin's engine.", no_args_is_help=True, rich_markup_mode=None)
