"""`gridtwin report`"""

from adapters.atomic import WriteFailure
from adapters.errors import InputError
from gridtwin.commands.messages import print_notes
from gridtwin.commands.options import Run


def report(run: Run) -> None:
    """Rebuild a run's report.html, and print its path."""
    from adapters.run.layout import REPORT
    from adapters.run.reader import RunFolder

    folder = RunFolder.open(run)

    from adapters.report.page import write_report

    try:
        path = write_report(folder)
    except WriteFailure as error:
        remedy = "Make room for it, or copy the run to a folder that you may write to."
        raise InputError(run / REPORT, f"cannot write the report: {error.strerror}.", remedy) from None
    if folder.summary["status"] != "complete" and folder.summary.get("mode") != "live":
        steps, planned = folder.summary["steps"], folder.summary["planned_steps"]
        print_notes([f"the run is unfinished. The report covers {steps:,} of {planned:,} steps."])
    print(path)
