"""Each page's examples, run in order in a new folder that holds the files which they mention."""

import re
import shlex
from contextlib import ExitStack
from pathlib import Path

import nbformat
import numpy as np
import pytest
import typer
from nbclient import NotebookClient
from PIL import Image
from scipy.io import savemat

import camera
from camera.cli import application, card, main
from hardware import SimulatedRig
from testkit.processes import running

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(r"^```(sh|python)\n(.*?)^```", re.MULTILINE | re.DOTALL)
# These run until they are stopped, or need a device or a cluster. Their options are still parsed.
NOT_RUN = re.compile(r"spc (serve|emulate)|--scheduler|serial:|projector\.toml")


def text_of(page):
    return page.read_text(encoding="utf-8")


def name_of(page):
    return page.relative_to(ROOT).as_posix()


def write_the_users_files():
    scene, random = SimulatedRig().scene((16, 16)), np.random.default_rng(0)
    photograph = np.uint8(255 * SimulatedRig().scene((96, 96)))
    Image.fromarray(photograph).save("photo.jpg")
    patch = photograph[12:60:3, 24:72:3]
    Image.fromarray(patch).save("object.png")
    clip = [Image.fromarray(np.pad(patch, [(9, 23), (2 * at, 32 - 2 * at)])) for at in range(8)]
    clip[0].save("clip.gif", save_all=True, append_images=clip[1:])

    def readings(*family, path=None, **options):
        patterns = camera.make_patterns(*family, **options)
        return camera.acquire(SimulatedRig(None, "lab"), patterns, path).readings

    readings("random", 32, path="run.spc")
    np.savetxt("readings.csv", readings("hadamard", 8, ratio=1))
    np.savetxt("log.csv", log := readings("random", 16, ratio=0.5))
    np.savetxt(
        "spectra.csv", np.outer(log, [1, 2, 3, 2]), header="400nm 450nm 500nm 550nm", comments=""
    )
    np.savetxt("scope.csv", np.pad(np.outer(log, [1] * 8 + [0] * 2).ravel(), 50))
    matrix = random.choice([-1, 1], (128, 256))
    savemat("lab.mat", {"Phi": matrix, "y": matrix @ scene.ravel("F")})
    spectrum = np.fft.fftshift(np.fft.fft2(scene)).conj()[..., None]
    np.save("grid.npy", scene.sum() + (spectrum * 1j ** np.arange(4)).real + 1)
    np.savetxt("steps.csv", readings("fourier", 16))
    np.savetxt("uv.csv", camera.make_patterns("fourier", 16).frequencies)


def run_command(line, stack):
    program, *words = shlex.split(line)
    if program != "spc":
        return
    if NOT_RUN.search(line):
        command = typer.main.get_command(application(words[:1])).commands[words[0]]
        command.make_context("spc", words[1:])
        return
    assert main(words) == 0, line
    if words == ["rigs", "led-matrix"]:  # rehearse on the emulator, as the guide says
        _, port = stack.enter_context(running("emulate", "camera", "--wiring", 6))
        rig = Path("led-matrix.toml")
        text = re.sub(r"(?m)^port = .*", f'port = "{port}"', rig.read_text())
        rig.write_text(re.sub(r"(?m)^full_scale.*", "", text))


@pytest.mark.parametrize("page", [p for p in PAGES if BLOCK.search(text_of(p))], ids=name_of)
@pytest.mark.slow
def test_the_examples_run(page, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(card, "_UNATTENDED_SECONDS", 0)
    is_guide = page.parent.name == "guides"
    if not is_guide:
        write_the_users_files()
    names = {}
    with ExitStack() as stack:
        for language, code in BLOCK.findall(text_of(page)):
            if language == "python":
                exec(code, names)
            else:
                for line in code.splitlines():
                    run_command(line, stack)
    if is_guide:  # It prints what it quotes, and ends in the pictures that it shows.
        printed = " ".join("".join(capsys.readouterr()).split())
        for quoted in re.findall(r"(?m)^    (\S.*)", BLOCK.sub("", text_of(page))):
            assert quoted in printed
        for name in set(re.findall(r'<img src="(.*?)"', text_of(page))) - {"wrong.png"}:
            made, shown = (
                np.ravel(Image.open(folder / name)) for folder in (tmp_path, page.parent)
            )
            assert np.corrcoef(made, shown)[0, 1] > 0.98


def test_the_notebook_runs_and_shows_pictures_and_a_warning(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    notebook = nbformat.read(ROOT / "docs/guides/notebook.ipynb", 4)
    NotebookClient(notebook, timeout=300).execute()
    shown = [cell.outputs[-1].data for cell in notebook.cells if cell.cell_type == "code"]
    assert "data:image/png" in shown[0]["text/html"] and "image/png" in shown[1]
    assert "Warning" in shown[3]["text/html"] and "Warning" not in shown[4]["text/html"]


def test_every_link_leads_somewhere():
    for page in PAGES:
        for link in re.findall(r'(?:\]\(|src=")([^)"]+)', BLOCK.sub("", text_of(page))):
            name, _, anchor = link.partition("#")
            target = page.parent / name if name else page
            assert target.exists(), (page, link)
            if anchor:
                headings = re.findall(r"(?m)^#+ (.*)", text_of(target).lower())
                anchors = [re.sub(r"[^\w -]", "", each).replace(" ", "-") for each in headings]
                assert anchor in anchors, (page, link)
