"""Sets up sir-xl: python install/install.py"""

import argparse
import subprocess

from environment import PROJECT, prepare

EXAMPLE = "=SIR(990,10,0,0.3,0.1,0,50,10)"


def main() -> int:
    argparse.ArgumentParser(
        description="Install sir-xl into .venv in this folder, and into the spreadsheets found."
    ).parse_args()
    python = prepare(PROJECT / ".venv", ".")
    # -I keeps the source folder off the path, so that the installed copy is the one used.
    sir_xl = [str(python), "-I", "-m", "sir_xl"]
    print(f"\n{EXAMPLE}", flush=True)
    subprocess.run([*sir_xl, "eval", EXAMPLE], check=True)
    print(f"\nThe sir-xl command is {python.with_name('sir-xl')}")
    print("Keep this folder where it is: the spreadsheets use it.\n", flush=True)
    return subprocess.run([*sir_xl, "install"]).returncode


if __name__ == "__main__":
    raise SystemExit(main())
