"""Sets up sir-xl: python install/install.py"""

import argparse
import subprocess

from environment import PROJECT, prepare

EXAMPLE = "=SIR(990,10,0,0.3,0.1,0,50,10)"


def main() -> int:
    argparse.ArgumentParser(description="Install sir-xl into .venv in this folder.").parse_args()
    python = prepare(PROJECT / ".venv", ".")
    print(f"\n{EXAMPLE}", flush=True)
    # -I keeps the source folder off the path, so that the installed copy is the one checked.
    return subprocess.run([str(python), "-I", "-m", "sir_xl", "eval", EXAMPLE]).returncode


if __name__ == "__main__":
    raise SystemExit(main())
