"""This module starts the command `riskopt`."""

import sys

from riskopt.cli import start_up


def main() -> None:
    """Prepare the process before any library is imported, and run the command."""
    if sys.argv[1:2] in (["run"], ["check"]):  # A server runs for long, and must collect its garbage as usual.
        start_up.before_imports()
    from riskopt.cli.main import app

    app(prog_name="riskopt")


if __name__ == "__main__":
    main()
