"""Sets up sir-xl: python install/install.py"""

import argparse
import io
import subprocess
import sys

from environment import PROJECT, prepare

EXAMPLE = "=SIR(990,10,0,0.3,0.1,0,50,10)"


def main() -> int:
    argparse.ArgumentParser(
        description="Install sir-xl into .venv in this folder, and into the spreadsheets found."
    ).parse_args()
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # the code page may lack a path's letters
    try:
        return _set_up()
    except KeyboardInterrupt:
        print("\nStopped. Run the installer again to finish.", file=sys.stderr)
        return 130
    except OSError as error:
        sys.exit(
            f"The installer could not go on: {error}\nIf Windows or an antivirus program blocked "
            "Python, allow it and run this again, or use the workbooks in workbooks/excel-lite."
        )
    except Exception as error:
        sys.exit(
            f"The installer failed unexpectedly: {error!r}\nDelete the .venv folder in the sir-xl "
            "folder and run this again. If that does not help, please report this message."
        )


def _set_up() -> int:
    # Building SciPy from source needs compilers, and would fail after a long wait.
    python = prepare(PROJECT / ".venv", "--only-binary", ":all:", ".")

    def sir_xl(*arguments: str) -> bool:
        # -I keeps the source folder off the path, so that the installed copy is the one used.
        return not subprocess.run([str(python), "-I", "-m", "sir_xl", *arguments]).returncode

    print(f"\n{EXAMPLE}", flush=True)
    installed = sir_xl("eval", EXAMPLE)
    if installed:
        print(f"\nThe sir-xl command is {python.with_name('sir-xl')}")
        print("Keep this folder where it is: the spreadsheets use it.\n", flush=True)
        installed = sir_xl("install")
    print("\nChecking the installation.", flush=True)
    if sir_xl("doctor") and installed:
        print("\nEvery check passed.")
        return 0
    print("\nsir-xl is not ready. Do what is said above, and run this again.", file=sys.stderr)
    return 1


if __name__ == "__main__":
    raise SystemExit(main())
