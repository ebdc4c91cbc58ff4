"""Prints the matrix of networks and senders: `python -m benchmarks.networks [PATTERN] [--seed N]`."""

import argparse
import re

from tests.support.matrix import CELLS, Score, engine_score, misses, naive_score
from tests.support.traffic import CONDITIONS


def _figures(score: Score) -> str:
    return "".join(f"{figure:7.1f}" for figure in score)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("pattern", nargs="?", default="", help="only the cells whose names match")
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    for name, meaning in CONDITIONS.items():
        print(f"{name:8} {meaning}")
    print(f"\n{'% torn, % skipped, ms of delay':30}{'Pixelspan':>21}{'naive':>21}")
    missed = 0
    cells = [cell for cell in CELLS if re.search(options.pattern, str(cell))]
    for cell in cells:
        traffic = cell.traffic(seed=options.seed)
        scores = [engine_score(traffic), naive_score(traffic)]
        found = list(misses(*scores))
        missed += bool(found)
        print(f"{cell!s:30}{''.join(map(_figures, scores))}  {', '.join(found)}".rstrip(), flush=True)
    print(f"\n{len(cells) - missed} of {len(cells)} cells meet the targets.")


if __name__ == "__main__":
    main()
