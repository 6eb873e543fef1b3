"""`hsic-fast select`: forward selection, as `HSICSelector` does it."""

import argparse
import functools
import sys
from typing import Any

import pandas as pd

from hsic_fast._results.plot import plot_path
from hsic_fast._results.wording import aligned, format_adjusted, format_pvalue, printable
from hsic_fast.compat._selection.search import Search

from ._answer import Report, Subject
from ._errors import counted
from ._inputs import Inputs
from ._options import keywords
from ._summary import page, setting
from ._ticker import ticker


def run_select(args: argparse.Namespace, inputs: Inputs) -> Report:
    x_columns, y_columns = inputs.x_and_y()
    x, y = inputs.each(inputs.files[0], x_columns), inputs.together(inputs.files[-1], y_columns)
    subject, count = Subject.of(inputs, [x, y]), args.n_features_to_select
    kernel, settings = args.one_kernel or "gaussian", keywords(inputs, [x, y])
    if y.curves is None and len(set(y.is_labels)) == 1:  # as in a screen, codes are numbers
        settings["target"] = "classes" if y.is_labels[0] else "numbers"
    with ticker("testing every column", args.progress):
        search = Search(x.data, y.data, alpha=args.alpha, kernel=kernel, **settings)
    search.choose(count, functools.partial(_show_progress, count, args.progress))
    path = search.path()
    selected = path["name"][~path["dropped"]].tolist()
    rule = f"until none was significant at {args.alpha:g}" if count is None else "as asked"
    facts = [
        *setting(subject, [f"{kernel} kernel", ""], *sorted(search.rows_used)),
        ("selected", f"{counted(len(selected), 'column')}, {rule}"),
    ]
    table = {name: column for name, column in path.items() if name != "feature"}
    return Report(
        subject,
        summary=lambda: page("HSIC forward selection", facts, _steps(path)),
        frame=lambda: pd.DataFrame(table),
        fields=lambda: (
            {"selected": selected, "alpha": args.alpha}
            | {
                name: column.tolist() if name == "name" else column
                for name, column in table.items()
            }
        ),
        plot=functools.partial(plot_path, path, args.alpha),
    )


def _steps(path: dict[str, Any]) -> list[str]:
    if not len(path["name"]):
        return []
    columns = {
        "step": [str(k + 1) for k in range(len(path["name"]))],
        "name": list(map(printable, path["name"])),
        "p-value": list(map(format_pvalue, path["pvalue"], path["log_pvalue"])),
        "adjusted": list(map(format_adjusted, path["adjusted"])),
        "correlation": [f"{each:.3f}" for each in path["correlation"]],
        "": ["dropped, as later columns made it needless" * bool(each) for each in path["dropped"]],
    }
    caution = "  Each p-value is the best of many, given earlier choices, so it is no final test."
    return [*aligned(columns, left=["name", ""]), caution]


def _show_progress(total: int | None, wanted: bool | None, chosen: int) -> None:
    """As the ticker does, it leaves the cursor where the next line will cover it."""
    if sys.stderr.isatty() if wanted is None else wanted:
        of = f" of {total:,}" if total else ""
        print(f"chosen: {chosen:,}{of}", end="\r", file=sys.stderr, flush=True)
