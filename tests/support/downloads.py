"""Each course site's download of the work that was handed in.

Moodle's names follow mod/assign/classes/downloader.php, and Canvas's lib/content_zipper.rb.
Blackboard and Brightspace publish no source, so theirs are reconstructions.
"""

import io
import re
import zipfile

SITES = ("moodle", "canvas", "blackboard", "brightspace")


def download(site, handed_in):
    """The ZIP's bytes, from (name, id, file name, bytes) for each file.

    The name is "Given Family" or "Family, Given". The id is the site's own: a number, or
    Blackboard's username.
    """
    parts = {}
    for k, (name, site_id, file_name, content) in enumerate(handed_in):
        family, given = name.split(", ") if ", " in name else name.rpartition(" ")[::-2]
        full = f"{given} {family}".strip()
        if site == "moodle":
            path = f"{full.replace('_', ' ')}_{site_id}_assignsubmission_file/{file_name}"
        elif site == "canvas":
            squashed = re.sub(r"\W", "", f"{family}{given}".lower())
            path = f"{squashed}{'_LATE' * (k % 2)}_{site_id}_{9000 + k}_{file_name}"
        elif site == "blackboard":
            attempt = f"Lab_{site_id}_attempt_2026-10-05-10-30-00"
            parts[f"{attempt}.txt"] = f"Name: {full} ({site_id})\nAssignment: Lab\n"
            path = f"{attempt}_{file_name}"
        else:
            assert site == "brightspace"
            parts["index.html"] = "<html></html>"
            path = f"{site_id}-4411 - {full} - Oct 5, 2026 1030 AM/{file_name}"
        parts[path] = content
    return zipped(parts)


def zipped(parts):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as package:
        for name, content in parts.items():
            package.writestr(name, content)
    return packed.getvalue()
