"""Run the command line as ``python -m tsccomets``."""

from tsccomets.cli import main

if __name__ == "__main__":
    raise SystemExit(main())
