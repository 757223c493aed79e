import ast
from collections import defaultdict
from pathlib import Path

ROOT = Path(__file__).parents[1]


def test_a_class_name_has_one_meaning():
    files = defaultdict(list)
    for package in ("adapters", "gridtwin", "scenarios", "sim", "twin"):
        for file in (ROOT / package).rglob("*.py"):
            for node in ast.parse(file.read_text("utf-8")).body:
                if isinstance(node, ast.ClassDef):
                    files[node.name].append(file.relative_to(ROOT).as_posix())
    assert len(files) > 100
    assert {name: found for name, found in files.items() if len(found) > 1} == {}
