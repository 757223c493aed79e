"""`gridtwin serve`"""

import sys

from adapters.console.address import DEFAULT_HOST, DEFAULT_PORT, Address
from adapters.signals import stop_on_signals
from gridtwin.commands.options import Host, Port, Run


def serve(run: Run, host: Host = DEFAULT_HOST, port: Port = DEFAULT_PORT) -> None:
    """Open a run in the console, read-only, with a time slider."""
    address = Address.checked(host, port)

    from adapters.run.reader import RunFolder

    folder = RunFolder.open(run)

    from adapters.console.recording import Recording
    from adapters.console.server import serving

    recording = Recording(folder)
    with stop_on_signals() as stop, serving(recording, address) as url:
        print(f"Console: {url}", flush=True)
        print("Ctrl-C stops it.", file=sys.stderr)
        while not stop.wait(0.5):  # on Windows, a wait without a limit hears no Ctrl-C
            pass
