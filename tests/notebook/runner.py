"""Run a notebook's cells in order, without Jupyter: ``python runner.py NOTEBOOK``.

It imports nothing of the checkout, so that it can also try an installed package.
"""

import ast
import json
import sys
from pathlib import Path


def code_cells(path):
    cells = json.loads(Path(path).read_text(encoding="utf-8"))["cells"]
    return [cell for cell in cells if cell["cell_type"] == "code"]


def run(path):
    """Return the notebook's variables, and what Jupyter would show of each cell's last expression."""
    variables, shown = {}, []
    for number, cell in enumerate(code_cells(path), 1):
        module = ast.parse("".join(cell["source"]))
        last = module.body.pop() if isinstance(module.body[-1], ast.Expr) else None
        exec(compile(module, f"cell {number}", "exec"), variables)
        if last is not None:
            value = eval(compile(ast.Expression(last.value), f"cell {number}", "eval"), variables)
            shown.append(value._repr_html_() if hasattr(value, "_repr_html_") else repr(value))
    return variables, shown


if __name__ == "__main__":
    print(f"The notebook ran, and showed {len(run(sys.argv[1])[1])} results.")
