"""`localdep demo`: two examples of the paper, and a page of findings about some wines."""

from argparse import Namespace
from pathlib import Path

from sklearn.datasets import load_wine

from localdep import explore, local_test
from localdep.cli.arguments import library_options
from localdep.cli.errors import as_flag
from localdep.cli.results import draw_offscreen, save_figure
from localdep.datasets import load_danish_fire, load_ethanol
from localdep.io.writing import save
from localdep.report import summarize
from localdep.runtime.errors import InputError

_EXAMPLES = (
    ("ethanol", "Ethanol engine: exhaust against fuel mixture", load_ethanol, "NOx ~ E"),
    (
        "danish-fire",
        "Danish fires: loss of contents against loss of building",
        load_danish_fire,
        "Contents ~ Building",
    ),
)


def run(args: Namespace) -> None:
    """Print each example's summary and save its four panels, then explore a whole table."""
    folder = Path(args.output)
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(
            f"cannot make the folder {folder} ({error.strerror}): name another with --output"
        ) from None
    draw_offscreen()
    for name, title, load, formula in _EXAMPLES:
        print(f"== {title} ({formula}) ==\n", flush=True)
        test = local_test(formula, data=load(), **library_options(args))
        print(summarize(test.result_, as_flag), flush=True)
        path = folder / f"{name}.png"
        save_figure(test.plot().figure_, str(path))
        print(f"\nFigure saved as {path}\n")
    print("== 178 wines: a whole table in one call ==\n", flush=True)
    wines = load_wine(as_frame=True).frame
    wines["cultivar"] = wines.pop("target").map(dict(enumerate("ABC")))
    report = explore(wines, n_jobs=args.n_jobs)
    report.title = "Wines"
    save(folder / "wine.html", report.to_html().encode())
    print(f"{report}\n\nPage saved as {folder / 'wine.html'}\n")
    print("Next, try a file of your own: localdep explore FILE --output report.html")
