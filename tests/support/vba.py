"""Reading and checking VBA with tools other than the one that wrote it."""

import re

from oletools.olevba import VBA_Parser
from pyvbaanalysis import analyze_office_file


def modules(path):
    parser = VBA_Parser(str(path))
    try:
        return {
            name.rpartition(".")[0]: source.replace("\r\n", "\n")
            for _, _, name, source in parser.extract_macros()
        }
    finally:
        parser.close()


def signatures(source):
    return sorted(re.findall(r"(?m)^Function SIR.*$", source))


def compile_errors(path):
    return [
        (module, problem.code, problem.message)
        for module, problems in analyze_office_file(str(path)).items()
        for problem in problems
        if problem.severity.value == "error"
    ]


def parameters(source):
    """The names of each worksheet function's parameters."""
    return {
        name: listed.replace("Optional ", "").split(", ")
        for name, listed in re.findall(r"(?m)^Function (SIR\w*)\((.*)\)", source)
    }
