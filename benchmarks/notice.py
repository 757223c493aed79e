"""What the forecast is worth once orders need an hour's notice: the `gefcom` month by model. Needs GRIDTWIN_DATA.

python -m benchmarks.notice
"""

import tempfile

import gridtwin

MODELS = ("persistence", "rlstm", "perfect")


def main() -> None:
    print("| Model | Insecure steps | Curtailed MWh | Orders |\n|---|--:|--:|--:|")
    for model in MODELS:
        with tempfile.TemporaryDirectory() as folder:
            run = gridtwin.replay("gefcom", folder, overrides={"forecast.model": model, "curtailment.notice": "1h"})
        figures = (f"{run.summary[key]:,.0f}" for key in ("insecure_steps", "curtailed_mwh", "set_point_changes"))
        print(f"| `{model}` | {' | '.join(figures)} |", flush=True)


if __name__ == "__main__":
    main()
