import json

from exactquant.cli import options as o
from exactquant.cli.output import check_outputs, print_json, print_text
from exactquant.support.text import printable
from exactquant.support.textfiles import write_text


def command(out: o.Out = None, digits: o.Digits = 40, as_json: o.Json = False) -> None:
    """Write a JSON suite of reference cases, for testing an implementation in any language.

    Without --out, the suite goes to standard output.

    \b
    Example:
      exactquant vectors --out vectors.json
    """
    from exactquant.validation import vectors

    check_outputs(out)
    suite = vectors(digits)
    if out is not None:
        write_text(out, json.dumps(suite, indent=1) + "\n")
    if out is None or as_json:
        print_json(suite)
    else:
        print_text(f"Wrote {len(suite['cases'])} cases to {printable(out)}")
