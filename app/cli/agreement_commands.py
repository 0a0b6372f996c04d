"""The command that measures how well raters agree."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Exit

from app.cli import options, terminal


def agreement(
    inputs: Annotated[list[Path], Argument(metavar="INPUT...", help="Rated sessions, or folders of them.")],
    as_json: options.Json = False,
) -> None:
    """Measure how well each pair of raters agrees: weighted kappa for PAS, and ICC and frames for the edges."""
    from app.research.rater_agreement import AGREEMENT_NOTE, agreement_lead, agreement_rows, measure_agreement

    with terminal.progress("Reading") as progress:
        found = measure_agreement(inputs, progress)
    terminal.warn(found.warnings)
    for failure in found.failures:
        terminal.error(failure)
    if as_json:
        terminal.print_json(found.as_json())
    elif found.pairs:
        print(agreement_lead(found))
        for pair in found.pairs:
            print(f"\n{pair.raters[0]} and {pair.raters[1]}")
            terminal.print_table(agreement_rows(pair))
        print(f"\n{AGREEMENT_NOTE}")
    if found.sessions and not found.pairs:
        terminal.error(agreement_lead(found))
    if found.failures or not found.pairs:
        raise Exit(1)
