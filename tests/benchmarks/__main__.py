"""./run python tests/benchmarks [SECTION...]: see docs/benchmarks.md."""

import argparse
import os
import warnings
from importlib import import_module

SECTIONS = ("kernel", "peers", "optima", "reduction", "scale", "startup")

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("sections", nargs="*", metavar="SECTION", help=f"of {', '.join(SECTIONS)}")
chosen = parser.parse_args().sections or SECTIONS
if unknown := set(chosen) - set(SECTIONS):
    parser.error(f"no section {', '.join(unknown)}; choose from {', '.join(SECTIONS)}")

os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")  # read when numpy is imported
warnings.filterwarnings("error", module="entrainer")
print(import_module("timing").machine())
for section in chosen:
    print(f"\n## {section}\n\n| work | measured | ratio | goal |\n|---|---|---|---|", flush=True)
    for row in import_module(f"bench_{section}").rows():
        print(row, flush=True)
