"""The time of `exactquant derive` as a whole command, for each family, beside that of `exactquant design`."""

from measure import EXACTQUANT, print_table, run

from exactquant.sources import FAMILIES

MASSES = "--p", "0.1,0.2,0.3,0.4"


def rows():
    for name, family in sorted(FAMILIES.items()):
        # Rising, and not whole: whole shapes make easy integrals.
        numeric = f"{name}({', '.join(str(n + 2.5) for n in range(len(family.symbols)))})"
        symbolic = f"{name}({', '.join(family.symbols)})"
        design, derive = (run(*EXACTQUANT, command, numeric, *MASSES).seconds for command in ("design", "derive"))
        symbols = run(*EXACTQUANT, "derive", symbolic, *MASSES).seconds
        yield f"`{numeric}`", f"{derive:.1f}", f"{derive / design:.1f}", f"{symbols:.1f}"


if __name__ == "__main__":
    print_table(("Source", "Seconds", "Times `design`", "Seconds with symbols"), rows())
