"""Every example in the manual runs, and every link leads somewhere."""

import io
import re
import shlex
import shutil
import tomllib
from contextlib import redirect_stdout
from pathlib import Path

import pytest
from matplotlib import pyplot

import spinwind as sw

ROOT = Path(__file__).parents[1]
PAGES = [
    *sorted(ROOT.glob("*.md")),
    *sorted((ROOT / "docs").glob("*.md")),
    *sorted((ROOT / "docs" / "validation").glob("*.md")),
]
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))


def blocks(page):
    return re.findall(r"^```(\w+)\n(.*?)^```", page.read_text("utf-8"), re.MULTILINE | re.DOTALL)


def follow(page, monkeypatch, cli):
    """Do as the page says, in the current folder, and return each command's answer.

    An `output` block is what the Python before it prints. TOML that begins with a comment such as
    `# T04.toml` is saved under that name.
    """
    namespace, answers = {}, []
    for language, text in blocks(page):
        if language == "python":
            with redirect_stdout(io.StringIO()) as printed:
                exec(compile(text, page.name, "exec"), namespace)
        if language == "output":
            assert printed.getvalue().split() == text.split()
        if language == "toml":
            assert tomllib.loads(text)
            if named := re.match(r"# (\S+\.toml)\n", text):
                Path(named[1]).write_text(text, "utf-8")
        for line in text.replace("\\\n", " ").splitlines() if language == "sh" else ():
            match shlex.split(line, comments=True):
                case ["cd", folder]:
                    monkeypatch.chdir(folder)
                case ["spinwind", *arguments]:
                    answer = cli(*arguments)
                    assert answer.status == 0, f"{line}\n{answer.err}"
                    answers.append(answer)
    pyplot.close("all")
    return answers


# tests/farm follows the farm's tutorial, and checks what it shows.
@pytest.mark.parametrize(
    "page", [x for x in PAGES if x.name != "farm.md"], ids=lambda x: str(x.relative_to(ROOT))
)
@pytest.mark.filterwarnings("ignore::spinwind.SpinwindWarning")
@pytest.mark.slow
def test_examples_run(page, tmp_path, monkeypatch, cli):
    for folder in (ROOT / "tests" / "reference", ROOT / "examples"):
        shutil.copytree(folder, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    follow(page, monkeypatch, cli)


@pytest.mark.wording
@pytest.mark.slow
def test_the_tutorial_shows_what_happens_in_an_empty_folder(tmp_path, monkeypatch, cli):
    page = ROOT / "docs" / "tutorial.md"
    monkeypatch.chdir(tmp_path)
    miswired, diagnosis, _, mended = follow(page, monkeypatch, cli)
    head, warning, remedy = (text for language, text in blocks(page) if language == "text")
    assert Path("logger.csv").read_text().startswith(head)
    assert warning.removesuffix("...\n") in miswired.err
    assert remedy.strip() in diagnosis.out
    assert "warning" not in mended.err
    assert "9.03 m/s" in mended.out
    yaw = sw.read_table("statistics.csv")["yaw_misalignment_mean"].round(1)
    assert (yaw.min(), yaw.max()) == (6.8, 9.6)


def test_the_documented_turbine_file_loads(tmp_path):
    page = ROOT / "docs" / "turbine-file.md"
    (text,) = (text for language, text in blocks(page) if language == "toml")
    (tmp_path / "turbine.toml").write_text(text, "utf-8")
    turbine = sw.Turbine.load(tmp_path / "turbine.toml")
    assert turbine.spans[0].wiring != turbine.wiring


@each_page
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", linked.read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]
