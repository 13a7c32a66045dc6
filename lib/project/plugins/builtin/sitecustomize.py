"""Makes any Python that a DevNexus check starts import the worktree's code, and not that of the user's checkout.

An interpreter that is not the worktree's own, such as Conda's or the system's, may have the project installed from the
checkout. Python runs this file at start-up, after it has read the .pth files of such installs.
"""

import os
import sys

CHECKOUT = os.environ.get("DEV_NEXUS_CHECKOUT_PATH")
WORKTREE = os.environ.get("DEV_NEXUS_WORKTREE_PATH")


def is_inside(folder, path):
    return (path + os.sep).startswith(os.path.join(os.path.realpath(folder), ""))


def in_worktree(path):
    """The worktree's counterpart of a path in the checkout. Any other path is returned as it is."""
    real = os.path.realpath(path)
    # An interpreter that lives in the checkout still needs its own library.
    is_library = any(is_inside(CHECKOUT, os.path.realpath(prefix)) and is_inside(prefix, real)
                     for prefix in (sys.prefix, sys.base_prefix))
    if is_library or is_inside(WORKTREE, real) or not is_inside(CHECKOUT, real):
        return path
    return os.path.normpath(os.path.join(WORKTREE, os.path.relpath(real, os.path.realpath(CHECKOUT))))


class WorktreeFinder:
    """Wraps the import hook of an editable install, and redirects what it finds in the checkout."""

    def __init__(self, finder):
        self.finder = finder

    def __getattr__(self, name):
        return getattr(self.finder, name)

    def find_spec(self, name, path=None, target=None):
        spec = self.finder.find_spec(name, path, target)
        if spec is None or not spec.has_location or in_worktree(spec.origin) == spec.origin:
            return spec
        from importlib.util import spec_from_file_location
        origin = in_worktree(spec.origin)
        return spec_from_file_location(name, origin) if os.path.exists(origin) else None


def installed_copies():
    """The worktree's source folders for packages that `pip install .` copied into site-packages."""
    for folder in sys.path:
        if not folder.endswith("-packages") or not os.path.isdir(folder):
            continue
        for name in os.listdir(folder):
            record = os.path.join(folder, name, "direct_url.json")
            if not name.endswith(".dist-info") or not os.path.isfile(record):
                continue
            with open(record, encoding="utf-8") as file:
                text = file.read()
            if '"dir_info"' not in text or '"editable":true' in "".join(text.split()):
                continue
            import json
            from urllib.parse import urlparse
            from urllib.request import url2pathname
            project = in_worktree(url2pathname(urlparse(json.loads(text)["url"]).path))
            if is_inside(WORKTREE, os.path.realpath(project)):
                yield folder, source_folder_of(project, os.path.join(folder, name, "RECORD"))


def source_folder_of(project, record):
    """The folder, at most one below the project's, that holds most of the modules which an install lists."""
    modules = []
    if os.path.isfile(record):
        with open(record, encoding="utf-8") as file:
            modules = [line.split(",")[0] for line in file if line.split(",")[0].endswith(".py")]
    names = sorted(os.listdir(project)) if os.path.isdir(project) else []
    folders = [os.path.join(project, name) for name in ["src", ""] + names]
    return os.path.normpath(max(
        filter(os.path.isdir, folders),
        key=lambda folder: sum(os.path.isfile(os.path.join(folder, module)) for module in modules),
        default=project,
    ))


def run_hidden_sitecustomize():
    """This file hides any other sitecustomize, which must still run."""
    from importlib.machinery import PathFinder
    own_folder = os.path.dirname(__file__)
    if own_folder in sys.path:
        sys.path.remove(own_folder)
    spec = PathFinder.find_spec("sitecustomize")
    if spec is not None and spec.loader is not None:
        from importlib.util import module_from_spec
        spec.loader.exec_module(module_from_spec(spec))


if CHECKOUT and WORKTREE:
    sys.path[:] = [in_worktree(entry) if os.path.isabs(entry) else entry for entry in sys.path]
    sys.meta_path[:] = [
        finder if getattr(finder, "__module__", "").startswith(("_frozen_importlib", "_distutils_hack", "_virtualenv"))
        or not hasattr(finder, "find_spec") else WorktreeFinder(finder)
        for finder in sys.meta_path
    ]
    for site_packages, source_folder in list(installed_copies()):
        sys.path.insert(sys.path.index(site_packages), source_folder)
run_hidden_sitecustomize()
