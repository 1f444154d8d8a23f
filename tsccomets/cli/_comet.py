"""The arguments that name a comet and its dates, shared by the commands that take one."""

import argparse
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from tsccomets.comets import Comet


def add_comet_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("comet", metavar="COMET", help="a designation or a name: 39P, Oterma")
    for option, which, default in (("--start", "first", "1900"), ("--stop", "last", "2100")):
        parser.add_argument(
            option,
            metavar="DATE",
            default=f"{default}-01-01",
            help=f"{which} date to search, in TDB (default: %(default)s)",
        )
    parser.add_argument(
        "--no-nongravitational",
        action="store_true",
        help="leave out the orbit's non-gravitational terms",
    )
    parser.add_argument("--no-j2", action="store_true", help="leave out Jupiter's oblateness")


def load_comet(args: argparse.Namespace) -> "Comet":
    from tsccomets.comets import Comet

    return Comet.from_name(
        args.comet, nongravitational=not args.no_nongravitational, j2=not args.no_j2
    )
