"""The endurance tests at full size: `make soak`. With QCD_TEST_POSTGRES set, they run on that server."""

import argparse
import os
import random
import subprocess
import sys
from pathlib import Path


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--kills", type=int, default=200)
    parser.add_argument("--burst", type=int, default=10_000, help="files")
    parser.add_argument("--seed", type=int, default=random.randrange(10**6))
    sizes = vars(parser.parse_args())
    print(", ".join(f"{name} {value}" for name, value in sizes.items()), flush=True)
    return subprocess.call(
        [sys.executable, "-m", "pytest", "--quiet", "--capture=no", "tests/service/test_endurance.py"],
        cwd=Path(__file__).parents[1],
        env=os.environ | {f"QCD_SOAK_{name.upper()}": str(value) for name, value in sizes.items()},
    )


if __name__ == "__main__":
    sys.exit(main())
