"""What MkDocs adds to docs/: the README, the files that pages link to, the API and the formulas.

The Markdown is written for GitHub, so everything that only a site needs is made here.
"""

import html
import json
import posixpath
import re
from base64 import b64encode
from collections import defaultdict
from importlib import import_module
from pathlib import Path
from typing import Any

import ziamath
from mkdocs.structure.files import File, Files
from ziamath.tex import tex2mml

ROOT = Path(__file__).parents[1]
LINK = re.compile(r"(?<=\]\()(?!\w+:)[^)#]+")
FORMULA = re.compile(r'<(div|span) class="arithmatex">\s*\\[\[(](.*?)\\[\])]\s*</\1>', re.DOTALL)
STYLE = ".md-grid { max-width: 72rem }"  # room for 100 columns of code
DISPLAYED = "display: block; margin: 1em auto"
#: The pages of the API, by the package that defines a name.
CHAPTERS = {
    "Filters": ["filters", "checks"],
    "Your model": ["statespace", "exact"],
    "Built-in models": ["models"],
    "Results": ["results", "numerics", "loading"],
    "One update": ["paper", "presmoothing", "one_update"],
    "Bandwidth rules": ["rules"],
    "Estimation": ["inference"],
    "Data": ["data"],
    "Plots": ["plots"],
    "Dashboard": ["ui"],
}


def on_config(config: Any) -> None:
    """The README's table gives the pages and their order."""
    readme = (ROOT / "README.md").read_text(encoding="utf-8")
    pages = dict(re.findall(r"^\| \[(.*?)\]\(docs/(\w+\.md)\)", readme, re.MULTILINE))
    config.nav = [
        {"Start": "index.md"},
        *({title: page} for title, page in pages.items()),
        *(page.name for page in sorted(ROOT.glob("docs/*.md")) if page.name not in pages.values()),
        {"Examples": _address("examples/README.md")},
        {"API": [{title: _api_address(title)} for title in CHAPTERS]},
    ]


def on_files(files: Files, config: Any) -> Files:
    """Add the API, and every file of the project that a page leads to."""
    pages = {"style.css": STYLE} | {_api_address(title): text for title, text in _api().items()}
    waiting = {
        "README.md",
        "examples/README.md",
        *(f"docs/{p.name}" for p in ROOT.glob("docs/*.md")),
    }
    while waiting:
        path = waiting.pop()
        if _address(path) not in pages and (ROOT / path).is_file():  # MkDocs reports the others
            pages[_address(path)], targets = _page(path)
            waiting |= {target for target in targets if _address(target).endswith(".md")}
    for address, text in pages.items():
        if old := files.get_file_from_path(address):
            files.remove(old)
        files.append(File.generated(config, address, content=text))
    return files


def on_page_content(content: str, **_: Any) -> str:
    """Formulas become SVG, which needs neither a script nor a font."""

    def drawn(formula: re.Match[str]) -> str:
        tex, inline = html.unescape(formula[2]).strip(), formula[1] == "span"
        if unknown := re.search(r">(\\\w+)<", tex2mml(tex)):
            raise ValueError(f"the site cannot draw {unknown[1]} in {tex}")
        image = ziamath.Latex(tex, size=18, inline=inline)
        source = f"data:image/svg+xml;base64,{b64encode(image.svg().encode()).decode()}"
        style = f"vertical-align: {image.getyofst():.1f}px" if inline else DISPLAYED
        return f'<img style="{style}" alt="{html.escape(tex)}" src="{source}">'

    return FORMULA.sub(drawn, content)


def _address(path: str) -> str:
    """Where a file of the project is in the site."""
    if path.startswith("docs/") and not path.endswith(".py"):
        return path.removeprefix("docs/")
    return "index.md" if path == "README.md" else f"source/{path.removesuffix('.md')}.md"


def _page(path: str) -> tuple[str, list[str]]:
    """A file as Markdown with the site's links, and the files that those lead to."""
    text, targets = (ROOT / path).read_text(encoding="utf-8"), []
    if path.endswith(".ipynb"):
        cells = [(cell["cell_type"], "".join(cell["source"])) for cell in json.loads(text)["cells"]]
        text = "\n\n".join(f"```python\n{s}\n```" if kind == "code" else s for kind, s in cells)
    elif not path.endswith(".md"):
        language = "python" if path.endswith(".py") else "text"
        return f"# {path}\n\n````{language}\n{text}````\n", []

    def moved(link: re.Match[str]) -> str:
        targets.append(posixpath.normpath(posixpath.join(posixpath.dirname(path), link[0])))
        return posixpath.relpath(_address(targets[-1]), posixpath.dirname(_address(path)) or ".")

    parts = re.split(r"(^```.*?^```)", text, flags=re.MULTILINE | re.DOTALL)
    parts[::2] = [LINK.sub(moved, prose) for prose in parts[::2]]
    return "".join(parts), targets


def _api_address(title: str) -> str:
    return f"api/{title.lower().replace(' ', '-')}.md"


def _api() -> dict[str, str]:
    """A page for each chapter, with every name in an `__all__`."""
    entries: dict[str, dict[str, str]] = defaultdict(dict)
    for package in "pspf", "pspf.rules", "pspf.models", "pspf.data", "pspf.plots", "pspf.ui":
        module = import_module(package)
        for name in sorted(module.__all__, key=lambda name: (not name.startswith("PSPF"), name)):
            if callable(public := getattr(module, name)):
                # Every filter has the same methods, which are shown for the PSPFs only.
                options = {"heading": f"{package}.{name}", "toc_label": name}
                options["inherited_members"] = name.startswith("PSPF")
                source = f"{public.__module__}.{public.__name__}"
                entry = f"::: {source}\n    options: {json.dumps(options)}\n"
                entries[source.split(".")[1]].setdefault(source, entry)
    pages = {
        title: "\n".join([f"# {title}\n", *(e for p in packages for e in entries.pop(p).values())])
        for title, packages in CHAPTERS.items()
    }
    assert not entries, f"no chapter holds {list(entries)}"
    return pages
