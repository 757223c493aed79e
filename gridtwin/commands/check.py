"""`gridtwin check`"""

import json
from typing import Annotated, Any

import typer

from adapters.errors import printable
from gridtwin.commands.messages import print_notes
from gridtwin.commands.options import Assignments, Grid

SHOWN = 10
_STATES = {
    "emergency": "A branch is overloaded as the grid stands.",
    "alert": "An outage would overload a branch.",
    "unknown": "The loadings leave out the cases that have no solution.",
    "normal": "Every case is solved, and every branch is within its limit.",
}


def check(
    grid: Grid,
    as_json: Annotated[bool, typer.Option("--json", help="Print every branch and outage, for programs.")] = False,
    assignments: Assignments = None,
) -> None:
    """One N-1 analysis of the grid as saved. --set takes the keys under power_flow, n1 and branches."""
    from adapters.grid.files.source import identify
    from scenarios.config.loading import parse_overrides

    identify(grid)
    overrides = parse_overrides(assignments or [])
    from adapters.grid.files.load import load_grid
    from scenarios.modes.check import check_grid

    result = check_grid(load_grid(grid), grid, overrides)
    print_notes(result["notes"])
    print(json.dumps(result, indent=2, allow_nan=False) if as_json else "\n".join(summary_lines(result)))


def summary_lines(result: dict[str, Any]) -> list[str]:
    """The verdict, the branches nearest to their limits, and whatever else is wrong."""
    solved = [branch for branch in result["branches"] if branch["n1_loading_percent"] is not None]
    highest = sorted(solved, key=_share_of_limit, reverse=True)
    verdict = "Secure" if result["secure"] else "Not secure"
    headline = f"{verdict} under {result['outages']} outages: {_finding(result, solved)}."
    if left_out_mw := result["left_out_load_mw"]:
        headline += f" That leaves out {left_out_mw:.1f} MW of load that has no supply in the grid as saved."
    return [
        headline,
        "",
        *_table(highest[:SHOWN]),
        f"State: {result['state']}. {_STATES[result['state']]}",
        *_troubles(result),
        "--json lists everything.",
    ]


def _share_of_limit(branch: dict[str, Any]) -> float:
    base = (branch["loading_percent"] or 0) / branch["limit_percent"]
    return float(max(base, branch["n1_loading_percent"] / branch["n1_limit_percent"]))


def _finding(result: dict[str, Any], solved: list[dict[str, Any]]) -> str:
    overloaded, really = (sum(branch[key] for branch in solved) for key in ("overloaded", "really_overloaded"))
    unsolved = result["diverged"]
    if unsolved and unsolved[0]["index"] is None:
        return "the base case has no solution" if solved else "no case converges"
    if unsolved and not overloaded:
        return "1 of them has no solution" if len(unsolved) == 1 else f"{len(unsolved)} of them have no solution"
    counted = f"{overloaded} of {len(solved)} branches are overloaded"
    return f"{counted}, {really} of them in the base case" if really else counted


def _table(branches: list[dict[str, Any]]) -> list[str]:
    names = [_one_line(branch["name"]) for branch in branches]
    width = max(map(len, ["Branch", *names]))
    rows = [
        f"{name:<{width}}  {_percent(each['loading_percent']):>6}  {each['n1_loading_percent']:6.1f}  "
        f"{_limits(each):>7}  {_one_line(each['worst_outage'])}"
        for name, each in zip(names, branches, strict=True)
    ]
    return [f"{'Branch':<{width}}  Base %   N-1 %  Limit %  Worst outage", *rows, ""] if rows else []


def _limits(branch: dict[str, Any]) -> str:
    """In the base case and, if it differs, after an outage."""
    return "/".join(dict.fromkeys(f"{branch[key]:.0f}" for key in ("limit_percent", "n1_limit_percent")))


def _troubles(result: dict[str, Any]) -> list[str]:
    lines = []
    if names := [_one_line(case["name"]) for case in result["diverged"]]:
        more = ", ..." if len(names) > SHOWN else ""
        lines.append(f"Cases that do not converge: {len(names)} ({', '.join(names[:SHOWN])}{more}).")
    if cases := result["islanding"]:
        load, generation = (max(case[key] for case in cases) for key in ("lost_load_mw", "lost_generation_mw"))
        lost = f"at most {load:.1f} MW of load and {generation:.1f} MW of generation"
        lines.append(f"Outages that cut off part of the grid: {len(cases)}, with {lost}.")
    if buses := result["voltage_violations"]:
        span = f"{min(bus['n1_min_vm_pu'] for bus in buses):.3f} to {max(bus['n1_max_vm_pu'] for bus in buses):.3f} pu"
        lines.append(f"Buses that leave their voltage limits: {len(buses)}, ranging from {span}.")
    if off := result["solved_state"]:
        lines.append(f"The base case is within {off['vm_pu']:.4f} pu{_of_currents(off)} of the file's solved state.")
    return lines


def _of_currents(off: dict[str, Any]) -> str:
    if off["i_ka"] is None:
        return ""
    return f" and {1000 * off['i_ka']:.1f} A ({off['loading_percent']:.1f} % of a line's rating)"


def _one_line(name: str) -> str:
    return printable(name).replace("\n", " ")


def _percent(value: float | None) -> str:
    return "-" if value is None else f"{value:.1f}"
