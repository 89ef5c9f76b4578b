"""The reference for Python: a page for each module that has public names."""

import importlib
import inspect
import pkgutil
import re

import spinwind

INTRODUCTION = """\
# Python

After `import spinwind as sw`, the first page's names are `sw.process` and so on, and those of
the other pages are, for example, `sw.calibration.angle`.
"""
# What pydantic and the built-in types add to a class is not ours to describe.
FOREIGN_BASES = "BaseModel, BaseException, Exception, ValueError, Warning, UserWarning, str, tuple"


def public_modules(package=spinwind):
    yield package
    for found in pkgutil.iter_modules(getattr(package, "__path__", ())):
        if not found.name.startswith("_") and found.name != "cli":
            yield from public_modules(importlib.import_module(f"{package.__name__}.{found.name}"))


def public_names():
    """Each public function and class once, under the first module that offers it."""
    seen, by_module = [], {}
    for module in public_modules():
        for name in sorted(getattr(module, "__all__", ()), key=lambda n: (n[0].isupper(), n)):
            thing = getattr(module, name)
            if callable(thing) and thing not in seen:
                seen.append(thing)
                by_module.setdefault(module.__name__, {})[name] = thing
    return by_module


def keep_absolute_values(app, what, name, thing, options, lines):
    """A docstring writes |x| as `help` should show it, which Sphinx would take for markup."""
    literal_below = None  # the indentation of the line that began a block of code or mathematics
    for number, line in enumerate(lines):
        text, indent = line.strip(), len(line) - len(line.lstrip())
        if not text or (literal_below is not None and indent > literal_below):
            continue
        begins_block = text.endswith("::") or text.startswith((".. math::", ">>>"))
        literal_below = indent if begins_block else None
        if not text.startswith((".. math::", ">>>", "...")):
            lines[number] = re.sub(r"(`+[^`]+`+)|(?<!\\)\|", lambda found: found[1] or r"\|", line)


def entry(name, thing):
    if not inspect.isclass(thing):
        return f".. autofunction:: {name}\n"
    # Nobody builds a result by hand, so its constructor is left out.
    signature = "" if "Parameters\n---" in (inspect.getdoc(thing) or "") else "()"
    return (
        f".. autoclass:: {name}{signature}\n   :members:\n"
        f"   :inherited-members: {FOREIGN_BASES}\n"
        f"   :exclude-members: {', '.join(['model_config', *getattr(thing, '_fields', ())])}\n"
    )


def page(module, names):
    heading = [module, "=" * len(module), "", f".. automodule:: {module}", ""]
    summary = [".. autosummary::", "   :signatures: none", "", *(f"   {n}" for n in names), ""]
    return "\n".join([*heading, *summary, *(entry(*named) for named in names.items())])


def pages():
    return {f"{module}.rst": page(module, names) for module, names in public_names().items()}
