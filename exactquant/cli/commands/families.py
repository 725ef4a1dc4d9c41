"""The `families` command."""

from exactquant.cli import options as o
from exactquant.cli.output import print_json, print_summary
from exactquant.reporting.summary import Summary

_CONSTRUCTIONS = (
    ("A mixture", "mixture([normal(-2, 0.5), normal(2, 1)], [0.4, 0.6])"),
    ("A truncation", "truncated(normal(), -1, inf)"),
    ("Shift and scale", "2*gamma(3) + 1"),
    ("Your own density", "pdf(3*x**2, 0, 1)"),
    ("Your own quantile function", "quantile(u**2)"),
    ("Other names work too", "gaussian(mean=0, var=4), t(5), expon(scale=2)"),
)


def command(as_json: o.Json = False, save: o.Save = None) -> None:
    """List the families of sources, and the ways to build others.

    \b
    Example:
      exactquant families --json
    """
    import json

    from exactquant.reporting.atomic_files import write_text
    from exactquant.sources import FAMILIES

    entries = [
        {
            "name": name,
            "usage": family.usage(),
            "parameters": list(family.symbols),
            "domain": [family.named(condition) for condition in family.domain()],
            "description": (family.__doc__ or "").partition("\n")[0],
        }
        for name, family in FAMILIES.items()
    ]
    if save is not None:
        write_text(save, json.dumps(entries, indent=1) + "\n")
    if as_json:
        print_json(entries)
    else:
        rows = [(entry["usage"], ", ".join(entry["domain"] or ()), entry["description"]) for entry in entries]
        print_summary(Summary(header=("family", "domain", "description"), rows=rows, after=_CONSTRUCTIONS))
