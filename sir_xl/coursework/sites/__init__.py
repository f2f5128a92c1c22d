"""The course sites: their exports, their names for files, their uploads and the teacher's steps.

To add a site, add a module to this folder with a subclass of `interface.Site`, and set `SITE` in
that module to an instance of it.
"""

import importlib
import pkgutil
from collections.abc import Iterable, Mapping
from functools import cache

from sir_xl.coursework.sites.interface import Origin, Sender, Site

__all__ = ["Origin", "Sender", "Site"]


@cache
def every_site() -> tuple[Site, ...]:
    """The site of each module in this folder, in the order in which they are asked."""
    names = [module.name for module in pkgutil.iter_modules(__path__)]
    modules = [importlib.import_module(f"{__name__}.{name}") for name in names]
    sites = [module.SITE for module in modules if hasattr(module, "SITE")]
    return tuple(sorted(sites, key=lambda site: site.precedence))


def used_by(senders: Iterable[Sender]) -> list[Site]:
    """The sites that these accounts are on. A download has one, and a plain folder none."""
    names = {sender.site for sender in senders}
    return [site for site in every_site() if site.name in names]


def origin_of(path: str, receipts: Mapping[str, str]) -> Origin | None:
    """Who handed in the file at `path` in a download, and when, if a site's name for it says.

    The site names the outermost part of the path, and the student chose the rest.
    """
    for part in path.split("/"):
        for site in every_site():
            if origin := site.origin(part, receipts):
                return origin
    return None


def is_receipt(file_name: str) -> bool:
    """Whether a site wrote this file to say who handed in another."""
    return any(site.is_receipt(file_name) for site in every_site())


def is_ignored(path: str) -> bool:
    """Whether a site wrote this file, beside those that were handed in."""
    name = path.rpartition("/")[2]
    is_index = name == "index.html" and not origin_of(path, {})
    return is_index or is_receipt(name) or any(site.is_ignored(path) for site in every_site())
