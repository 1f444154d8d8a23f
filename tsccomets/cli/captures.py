"""The ``captures`` command."""

import argparse
import textwrap
from typing import Any

from tsccomets.cli._comet import add_comet_arguments, load_comet

HELP = "list a comet's temporary captures by Jupiter"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_comet_arguments(parser)


def run(args: argparse.Namespace) -> None:
    from tsccomets.cli._output import print_json

    comet = load_comet(args)
    captures = [capture._summary() for capture in comet.captures(args.start, args.stop)]
    if args.json:
        print_json(captures)
        return
    count = {0: "no capture", 1: "1 capture"}.get(len(captures), f"{len(captures)} captures")
    print(f"{comet.name} has {count} by Jupiter from {args.start} to {args.stop}.")
    if captures:
        _print_tables(captures)
    print()
    print(textwrap.fill(f"Orbit solution: {comet.solution}. Forces: {comet.forces}.", 88))


def _print_tables(captures: list[dict[str, Any]]) -> None:
    from tsccomets.cli._output import print_table

    spans, perijoves, orbits = [], [], []
    for number, capture in enumerate(captures, start=1):
        label = str(number)
        dates = [capture[key][:10] for key in ("start", "end")]
        regions = [capture[key] or "cut off" for key in ("entry", "exit")]
        spans.append([label, *dates, str(capture["type"]), *regions])
        perijoves += [
            [label, perijove["time"][:16].replace("T", " "), f"{perijove['distance_au']:.5f}"]
            for perijove in capture["perijoves"]
        ]
        orbits += [
            [label, side, *_orbit_cells(capture[side])]
            for side in ("before", "after")
            if capture[side]
        ]
    for header, rows in (
        (["capture", "start (TDB)", "end", "type", "entry", "exit"], spans),
        (["capture", "perijove (TDB)", "distance (au)"], perijoves),
        (["capture", "orbit", "epoch", "a (au)", "q (au)", "e", "i (deg)", "Tisserand"], orbits),
    ):
        if rows:
            print()
            print_table(header, rows)


def _orbit_cells(orbit: dict[str, Any]) -> list[str]:
    values = (orbit[key] for key in ("a_au", "q_au", "e", "i_deg", "tisserand"))
    return [orbit["epoch"][:10], *("inf" if v is None else f"{v:.3f}" for v in values)]
