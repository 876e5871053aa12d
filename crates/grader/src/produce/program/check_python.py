"""Finds what would stop a Python program at its start: a syntax error, or an import of a missing package.

On hidden data a learner is not shown why a run failed, so this is where they hear of those. It runs none of their code.
"""

import sys

# The learner's own files must not stand in for the modules that this script needs.
del sys.path[0]

import ast
import os


def parse(path: str) -> ast.Module:
    with open(path, "rb") as file:
        source = file.read()
    try:
        tree = ast.parse(source, path)
        compile(tree, path, "exec", dont_inherit=True)
    except SyntaxError as error:
        sys.exit(f"{path}:{error.lineno}: {type(error).__name__}: {error.msg}\n{error.text or ''}")
    except ValueError:
        sys.exit(f"{path} is not a text file.")
    return tree


def first_imports(tree: ast.Module) -> list[tuple[str, int]]:
    """The modules that a file imports whatever happens, each with its line."""
    found = []
    for node in tree.body:
        if isinstance(node, ast.Import):
            found += [(alias.name, node.lineno) for alias in node.names]
        elif isinstance(node, ast.ImportFrom) and node.module and not node.level:
            found.append((node.module, node.lineno))
    return found


def is_installed(name: str) -> bool:
    return name in sys.modules or any(finder.find_spec(name, None) for finder in sys.meta_path)


def own_modules(main: str) -> set[str]:
    """Those beside the main file, or in any folder if the program changes its search path."""
    entries = [os.path.join(top, name) for top, folders, files in os.walk(".") for name in folders + files]
    if not any(changes_search_path(entry) for entry in entries if entry.endswith(".py") and os.path.isfile(entry)):
        entries = os.listdir(os.path.dirname(main))
    return {os.path.basename(entry).split(".")[0] for entry in entries}


def changes_search_path(path: str) -> bool:
    with open(path, "rb") as file:
        source = file.read()
    return any(sign in source for sign in [b"sys.path", b"import path", b"addsitedir"])


def check(main: str) -> None:
    own_names = own_modules(main)
    paths = [main]
    for path in paths:
        for module, line in first_imports(parse(path)):
            own = os.path.join(os.path.dirname(main), *module.split(".")) + ".py"
            package = module.split(".")[0]
            if os.path.isfile(own) and own not in paths:
                paths.append(own)
            elif package not in own_names and not is_installed(package):
                sys.exit(f"{path}:{line}: there is no module `{package}` on the grader, or among the program's files")


check(sys.argv[1])
