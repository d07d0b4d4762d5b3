"""This module starts the command `riskopt`."""

from riskopt.cli import start_up


def main() -> None:
    """Prepare the process before any library is imported, and run the command."""
    start_up.before_imports()
    from riskopt.cli.main import app

    app(prog_name="riskopt")


if __name__ == "__main__":
    main()
